package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/sinlab/sinlab/internal/harness/suite"
)

// Device is a device that is ready to be tested.
type Device struct {
	Profile *Profile
	// Runner runs specs against it.
	Runner *suite.Runner

	// process is nil for a device that runs by itself.
	process *process
}

// Open points a new runner at the device, starts the device if the profile says
// how, and waits until it serves. Its output is kept as LogName in logDir, unless
// that is empty. The caller closes the Device, which closes the runner.
func (p *Profile) Open(ctx context.Context, runner *suite.Runner, logDir string) (*Device, error) {
	runner.Supports = p.Supports
	runner.Config.Network = cmp.Or(p.Network, runner.Config.Network)
	runner.Config.Patience = cmp.Or(p.Patience, runner.Config.Patience)
	d := &Device{Profile: p, Runner: runner}
	if err := d.bringUp(ctx, logDir); err != nil {
		err = d.WithLog(err)
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Device) bringUp(ctx context.Context, logDir string) (err error) {
	role := roleOf(d.Profile.Role)
	if err := role.prepare(d, ctx); err != nil {
		return err
	}
	if d.Profile.Start != nil {
		if d.process, err = startProcess(d.Profile.Start, d.Profile.Dir, logDir); err != nil {
			return err
		}
		d.Runner.Running = d.process.running
	}
	limit := d.Profile.StartTimeout
	starting, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("gave up after %v", limit))
	defer cancel()
	if err = role.reach(d, starting); err == nil {
		d.Runner.AwaitAttachment(ctx)
	}
	if d.process != nil && d.process.running.Err() != nil {
		return fmt.Errorf("%w before the first spec\nCheck the start command %q, which must stay in the foreground",
			context.Cause(d.process.running), d.Profile.Start)
	}
	return cmp.Or(ctx.Err(), err)
}

// WithLog adds the last lines of the device's output to an error.
func (d *Device) WithLog(err error) error {
	if d.process == nil {
		return err
	}
	if tail := d.process.tail(); tail != "" {
		return errors.Join(err, errors.New("The device's log ends:\n"+tail))
	}
	return err
}

// Close stops the device, if sinlab started it, and the runner. It may be called again.
func (d *Device) Close() {
	if d.process != nil {
		d.process.stop()
		d.process = nil
	}
	d.Runner.Close()
}
