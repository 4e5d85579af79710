package device

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/yamlfile"
)

func (p *Profile) readNotifier(f yamlfile.Fields) {
	p.readSCP(f)
	p.Notifier = &lab.ForeignNotifier{VLR: cmp.Or(yamlfile.As(f.Get("vlr"), parseSigtranURL), p.SCP)}
	p.readSIP(f, &p.Notifier.Access)
}

func (d *Device) reachNotifier(ctx context.Context) error {
	if err := d.Runner.Reach(ctx); err != nil {
		return fmt.Errorf("%w\nCheck that the device runs, that it takes M3UA at scp and SIP at sip, "+
			"and that its answers can reach this host (phones, firewalls)", err)
	}
	return nil
}
