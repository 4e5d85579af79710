package device

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/outdir"
)

// LogName is the file in the report's folder that holds what the device printed.
const LogName = "device.log"

// stopPatience is how long a device has to end by itself before it is killed.
const stopPatience = 3 * time.Second

// process is a device that sinlab started, with all that it starts in turn.
type process struct {
	group group
	log   *os.File
	// keepLog is unset for a log that serves only to explain errors.
	keepLog bool
	// running ends when the process has, and its cause says how.
	running context.Context
}

func startProcess(command []string, dir, logDir string) (*process, error) {
	program, err := findProgram(command[0], dir)
	if err != nil {
		return nil, fmt.Errorf("starting the device: %w", err)
	}
	p := &process{keepLog: logDir != ""}
	if p.log, err = createLog(logDir); err != nil {
		return nil, fmt.Errorf("the device's log: %w", err)
	}
	cmd := exec.Command(program, command[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, p.log, p.log
	// A start script can then run this program, which need not be on PATH.
	if self, err := os.Executable(); err == nil {
		cmd.Env = append(cmd.Environ(), "SINLAB="+self)
	}
	var exited context.CancelCauseFunc
	p.running, exited = context.WithCancelCause(context.Background())
	started := make(chan error)
	go func() {
		// Linux sends the parent-death signal when the thread that started the process ends.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		var err error
		p.group, err = startGroup(cmd)
		if started <- err; err == nil {
			_ = cmd.Wait() // the state tells the same
		}
		exited(fmt.Errorf("the device's process ended (%v)", cmd.ProcessState))
	}()
	if err := <-started; err != nil {
		p.closeLog()
		return nil, fmt.Errorf("starting the device: %w", err)
	}
	return p, nil
}

// findProgram looks for a path in the profile's folder, and for a bare name on
// PATH. The name "sinlab" is this program, wherever it is installed.
func findProgram(name, dir string) (string, error) {
	switch name = filepath.FromSlash(name); {
	case name == "sinlab":
		return os.Executable()
	case filepath.Base(name) == name || filepath.IsAbs(name):
		return exec.LookPath(name)
	}
	path, err := filepath.Abs(filepath.Join(dir, name))
	if err != nil {
		return "", err
	}
	return exec.LookPath(path)
}

func createLog(dir string) (*os.File, error) {
	if dir == "" {
		return os.CreateTemp("", "sinlab-*-"+LogName)
	}
	return outdir.CreateLog(dir, LogName)
}

func (p *process) closeLog() {
	p.log.Close()
	if !p.keepLog {
		os.Remove(p.log.Name())
	}
}

// stop asks the whole group to end, and then kills what is left of it.
func (p *process) stop() {
	p.group.terminate()
	// No portable call waits for a process that is not our child.
	for deadline := time.Now().Add(stopPatience); p.group.alive() && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	p.group.kill()
	select {
	case <-p.running.Done():
	case <-time.After(time.Second): // it runs as another user, and ignores us
	}
	p.closeLog()
}

// The most of a log that an error shows.
const (
	tailLines = 15
	tailBytes = 4096
)

// tail returns the log's last lines, indented and safe for a terminal.
func (p *process) tail() string {
	info, err := p.log.Stat()
	if err != nil {
		return ""
	}
	data, _ := io.ReadAll(io.NewSectionReader(p.log, max(0, info.Size()-tailBytes), tailBytes)) // what could be read will do
	lines := strings.FieldsFunc(strings.ReplaceAll(string(data), "\t", " "), func(r rune) bool { return r == '\n' || r == '\r' })
	lines = lines[max(0, len(lines)-tailLines):]
	for i, line := range lines {
		lines[i] = "  | " + trace.Printable(line)
	}
	return strings.Join(lines, "\n")
}
