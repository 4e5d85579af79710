package device

import (
	"context"
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/internal/yamlfile"
)

// Role is the part that a device plays. Its values are part of the interface.
type Role string

// The roles.
const (
	SINProxy Role = "sin-proxy"
	SCP      Role = "scp"
	Notifier Role = "spirits-notifier"
)

// role is all that depends on a Role.
type role struct {
	name Role
	// keys are those of a profile that only some roles have, and read reads them.
	keys []string
	read func(*Profile, yamlfile.Fields)
	// prepare configures the runner, and starts whatever must listen before the device does.
	prepare func(*Device, context.Context) error
	// reach returns once the device serves, or else with what to check when the context ends.
	reach func(*Device, context.Context) error
}

var roles = []role{
	{
		name: SINProxy, keys: []string{"sip", "scp-listen", "domain", "phones", "credentials", "tls-roots", "timers"},
		read: (*Profile).readProxy, prepare: (*Device).prepareProxy, reach: (*Device).reachProxy,
	},
	{
		name: SCP, keys: []string{"scp"},
		read: (*Profile).readSCP, prepare: (*Device).prepareSCP, reach: (*Device).reachSCP,
	},
	{
		name: Notifier, keys: []string{"sip", "scp", "vlr", "domain", "phones", "tls-roots"},
		read: (*Profile).readNotifier, prepare: (*Device).prepareSCP, reach: (*Device).reachNotifier,
	},
}

func roleNames() (names []Role) {
	for _, r := range roles {
		names = append(names, r.name)
	}
	return names
}

func roleOf(name Role) *role {
	if i := slices.IndexFunc(roles, func(r role) bool { return r.name == name }); i >= 0 {
		return &roles[i]
	}
	return nil
}

func (d *Device) prepareProxy(ctx context.Context) error {
	d.Runner.Config.Proxy = d.Profile.Proxy
	if err := d.Runner.Listen(ctx); err != nil {
		return fmt.Errorf("%w\nCheck that scp-listen (%s) is an address of this host, and that nothing else listens there", err, d.Profile.Proxy.SCPListen)
	}
	return nil
}

func (d *Device) reachProxy(ctx context.Context) error {
	if err := d.Runner.Reach(ctx); err != nil {
		return fmt.Errorf("%w\nCheck that the device runs and takes SIP at that address, that it accepts REGISTER for the network's lines "+
			"(the profile's domain and credentials), and that its answers can reach this host (phones, firewalls)", err)
	}
	return nil
}

func (p *Profile) readSCP(f yamlfile.Fields) {
	p.SCP = yamlfile.As(f.Need("scp"), parseSigtranURL)
}

func (d *Device) prepareSCP(context.Context) error {
	d.Runner.Config.SCP, d.Runner.Config.Notifier = d.Profile.SCP, d.Profile.Notifier
	return nil
}

func (d *Device) reachSCP(ctx context.Context) error {
	if err := d.Runner.Reach(ctx); err != nil {
		return fmt.Errorf("%w\nCheck that the device runs and takes M3UA at that address over that transport, "+
			"and that the URL gives the routing context and point codes that it expects", err)
	}
	return nil
}
