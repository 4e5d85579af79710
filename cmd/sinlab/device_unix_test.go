//go:build unix

package main

import (
	"bufio"
	"bytes"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/interop"
)

// runAnd runs the suite, and calls act once its specs have begun.
func (b *bench) runAnd(wantStatus int, act func(run *os.Process)) interop.Exit {
	b.Helper()
	command := exec.CommandContext(b.Context(), interop.Sinlab(b), b.runArgs()...)
	var stdout bytes.Buffer
	command.Stdout = &stdout
	pipe, err := command.StderrPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		b.Fatal(err)
	}
	stderr := bufio.NewReader(pipe)
	line, _ := stderr.ReadString('\n')
	if strings.HasPrefix(line, "Running") {
		act(command.Process)
	}
	rest, _ := io.ReadAll(stderr)
	_ = command.Wait() // the status tells
	exit := interop.Exit{Status: command.ProcessState.ExitCode(), Stdout: stdout.String(), Stderr: line + string(rest)}
	if exit.Status != wantStatus || strings.Contains(exit.String(), "goroutine") {
		b.Fatalf("want status %d and no stack trace, got %v", wantStatus, exit)
	}
	return exit
}

// startScript has the profile start a shell script, which ends by becoming the proxy.
func (b *bench) startScript(lines ...string) {
	proxy := shellLine("exec", interop.Sinlab(b), "proxy", "--sip", "udp://SIP", "--scp", "tcp://SCP")
	b.write("device.sh", append(append([]string{"#!/bin/sh"}, lines...), proxy)...)
	b.must(os.Chmod(b.path("device.sh"), 0o700))
	b.write("dut.yaml", proxyProfile, "start: [./device.sh]")
}

func (b *bench) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bench) expectOneCauseOfErrors(exit interop.Exit, cause string) {
	b.Helper()
	if summary := b.report().Summary; summary[verdict.Error] < 100 || summary[verdict.Fail] > 0 {
		b.Errorf("the verdicts are %v; want errors and no failure", summary)
	}
	if n := strings.Count(exit.Stdout, "ERROR "); n != 1 {
		b.Errorf("%d errors are explained; want 1:\n%s", n, exit.Stdout)
	}
	b.mentions(exit.Stdout, cause)
}

func TestAStartedDeviceThatDiesGivesErrors(t *testing.T) {
	b := newBench(t)
	b.startScript("echo $$ > pid")
	exit := b.runAnd(2, func(*os.Process) {
		pid, err := strconv.Atoi(strings.TrimSpace(readText(t, b.path("pid"))))
		b.must(err)
		b.must(syscall.Kill(pid, syscall.SIGKILL))
	})
	b.expectOneCauseOfErrors(exit, "process ended (signal: killed)")
	b.mentions(exit.Stderr, "  | ready udp://SIP")
}

func TestARunningDeviceThatDiesGivesErrors(t *testing.T) {
	b := newBench(t)
	proxy := interop.Serve(t, "proxy", "--sip", b.fill("udp://SIP"), "--scp", b.fill("tcp://SCP"))
	b.write("dut.yaml", proxyProfile, "patience: 2s")
	b.expectOneCauseOfErrors(b.runAnd(2, func(*os.Process) { b.must(proxy.Process.Kill()) }), "stopped answering")
}

func TestCtrlCWritesTheReportAndStopsTheWholeDevice(t *testing.T) {
	for name, again := range map[string]bool{"once": false, "repeatedly": true} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			// The pipe ends when the device's last process has, even one that ignores SIGTERM.
			b.must(syscall.Mkfifo(b.path("alive"), 0o600))
			ended := make(chan error, 1)
			go func() { _, err := os.ReadFile(b.path("alive")); ended <- err }()
			child := "sleep 600 &"
			if again {
				child = "(trap '' TERM; exec sleep 600) &"
			}
			b.startScript("exec 3> alive", child)
			b.runAnd(130, func(run *os.Process) {
				b.must(run.Signal(os.Interrupt))
				// Signals that are sent faster than they are taken merge, so it takes many to be sure of a second.
				for i := 0; again && i < 10_000; i++ {
					_ = run.Signal(os.Interrupt) // it may have ended
				}
			})
			b.must(<-ended)
			if report := b.report(); !report.Interrupted || report.Summary[verdict.Fail]+report.Summary[verdict.Error] > 0 {
				t.Errorf("want an interrupted report that blames nobody, got %+v", report)
			}
		})
	}
}

func TestTheRerunCommandRunsThatSpecAlone(t *testing.T) {
	b := newBench(t)
	b.write("dut.yaml", proxyProfile, startProxy, "known-failures: [rfc3976/5.1/busy]")
	first := b.run(1, "--strict", "--transport=tcp", "--focus", "5.1/busy", "--shard", "1/1")
	line := regexp.MustCompile(`rerun +(.*)`).FindStringSubmatch(first.Stdout)
	if line == nil {
		t.Fatalf("there is no rerun command in %v", first)
	}
	b.mentions(line[1], "--strict --transport tcp")
	b.mentions(interop.Run(t, "", "sh", "-c", line[1]).Stdout, "FAIL rfc3976/5.1/busy:", line[0], "\n1 spec in")
}
