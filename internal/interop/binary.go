package interop

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// commandPatience bounds a command, with room for a loaded machine.
const commandPatience = 3 * time.Minute

// packageDir is taken at the start, since tests change directory.
var packageDir, _ = os.Getwd()

// Go returns a command of the go tool. It builds without cgo, as a release does.
func Go(ctx context.Context, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, "go", args...)
	command.Env = append(os.Environ(), "CGO_ENABLED=0")
	return command
}

// buildSinlab keeps one binary for each tested package in the user's cache, where
// the next build finds it up to date and no other package's tests replace it.
var buildSinlab = sync.OnceValues(func() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	path := filepath.Join(cache, "sinlab-test", fmt.Sprintf("%.6x", sha256.Sum256([]byte(packageDir))), "sinlab")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	build := Go(context.Background(), "build", "-o", path, "github.com/sinlab/sinlab/cmd/sinlab")
	build.Dir = packageDir
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building sinlab: %w\n%s", err, out)
	}
	return path, nil
})

// Sinlab returns the path of the sinlab binary, built from the working tree.
func Sinlab(t testing.TB) string {
	t.Helper()
	path, err := buildSinlab()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// Exit is what a command left behind.
type Exit struct {
	Status         int
	Stdout, Stderr string
}

func (e Exit) String() string {
	return fmt.Sprintf("exit status %d\n--- stdout\n%s--- stderr\n%s", e.Status, e.Stdout, e.Stderr)
}

// Run runs a program to its end, in a folder or, with "", in the current one.
func Run(t testing.TB, dir, program string, args ...string) Exit {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), commandPatience)
	defer cancel()
	command := exec.CommandContext(ctx, program, args...)
	var stdout, stderr bytes.Buffer
	command.Dir, command.Stdout, command.Stderr = dir, &stdout, &stderr
	err := command.Run()
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && (!exited || ctx.Err() != nil) {
		t.Fatalf("%s %s: %v\n%s%s", program, strings.Join(args, " "), err, &stdout, &stderr)
	}
	return Exit{command.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// Server is a sinlab server that a test started.
type Server struct {
	// Addresses are the words of its "ready" line.
	Addresses []string
	Process   *os.Process
	// Stop sends SIGTERM and waits. The end of the test calls it too.
	Stop func() Exit
}

// Serve starts a sinlab command and waits for its "ready" line.
func Serve(t testing.TB, args ...string) *Server {
	t.Helper()
	command := exec.Command(Sinlab(t), args...)
	var stderr bytes.Buffer
	command.Stderr = &stderr
	pipe, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	stdout := bufio.NewReader(pipe)
	killLater := func() *time.Timer { return time.AfterFunc(commandPatience, func() { _ = command.Process.Kill() }) }
	server := &Server{Process: command.Process, Stop: sync.OnceValue(func() Exit {
		defer killLater().Stop()
		if command.Process.Signal(syscall.SIGTERM) != nil {
			_ = command.Process.Kill() // it has ended already, or this is Windows
		}
		rest, _ := io.ReadAll(stdout)
		_ = command.Wait() // the status tells
		return Exit{command.ProcessState.ExitCode(), string(rest), stderr.String()}
	})}
	t.Cleanup(func() { server.Stop() })
	defer killLater().Stop()
	line, _ := stdout.ReadString('\n')
	words := strings.Fields(line)
	if len(words) < 2 || words[0] != "ready" {
		t.Fatalf("sinlab %s printed %q instead of being ready: %v", strings.Join(args, " "), line, server.Stop())
	}
	server.Addresses = words[1:]
	return server
}
