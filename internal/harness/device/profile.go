// Package device puts a vendor's device under test: it reads the profile, starts
// and stops the device's process, and sets a runner up for it.
package device

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/yamlfile"
	"github.com/sinlab/sinlab/sigtran"
)

// Profile describes a device under test.
type Profile struct {
	Name string
	Role Role
	// Dir is the profile's folder, to which its paths are relative.
	Dir string
	// Start is the command that runs the device, if sinlab is to run it.
	Start []string
	// StartTimeout is how long the device has to answer at first.
	StartTimeout time.Duration
	Patience     time.Duration
	// Network is nil for the built-in one.
	Network *netfile.Network
	// Supports is nil if the profile does not say.
	Supports      []suite.Feature
	KnownFailures suite.KnownFailures
	// Proxy is set for the role sin-proxy, and SCP for the role scp.
	Proxy *lab.ForeignProxy
	SCP   string
	// Notifier is set, with SCP, for the role spirits-notifier.
	Notifier *lab.ForeignNotifier
	// Warnings are the likely mistakes in the profile and its network.
	Warnings yamlfile.Problems
}

// defaultStartTimeout leaves time to stop a silent device and still report it within 15 s.
const defaultStartTimeout = 10 * time.Second

var commonKeys = []string{"name", "role", "start", "start-timeout", "patience", "network", "supports", "known-failures"}

// Keys returns the keys at the top of a profile, for any role.
func Keys() []string {
	keys := slices.Clone(commonKeys)
	for _, role := range roles {
		for _, key := range role.keys {
			if !slices.Contains(keys, key) {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

// Load reads a profile and the files that it names.
func Load(path string) (*Profile, error) {
	data, err := yamlfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var report yamlfile.Report
	profile := Read(yamlfile.Parse(path, data, &report), &report)
	if err := report.Err(); err != nil {
		return nil, err
	}
	profile.Warnings = report.Warnings()
	return profile, nil
}

// Read reads a parsed profile. The result is of use only if the report has no errors.
func Read(document yamlfile.Value, report *yamlfile.Report) *Profile {
	f := document.Document(Keys()...)
	file := document.Position().File
	p := &Profile{
		Name:          f.Get("name").Text(),
		Role:          yamlfile.OneOf(f.Need("role"), roleNames()...),
		Dir:           filepath.Dir(file),
		Start:         readCommand(f.Get("start")),
		StartTimeout:  f.Get("start-timeout").Duration(100*time.Millisecond, time.Hour),
		Patience:      f.Get("patience").Duration(100*time.Millisecond, time.Hour),
		Supports:      readFeatures(f.Get("supports")),
		KnownFailures: yamlfile.ListOf(f.Get("known-failures"), func(v yamlfile.Value) string { return v.Text() }),
	}
	if p.Name == "" {
		p.Name = filepath.Base(file)
	}
	if p.StartTimeout == 0 {
		p.StartTimeout = defaultStartTimeout
	}
	if path, data := f.Get("network").File(); path != "" {
		p.Network = netfile.Read(yamlfile.Parse(path, data, report), report)
	}
	if role := roleOf(p.Role); role != nil {
		for _, key := range Keys() {
			if f.Has(key) && !slices.Contains(commonKeys, key) && !slices.Contains(role.keys, key) {
				f.Get(key).Errorf("the role %s has no use for it", p.Role)
			}
		}
		role.read(p, f)
	}
	return p
}

func readCommand(v yamlfile.Value) []string {
	command := yamlfile.ListOf(v, yamlfile.Value.Text)
	switch {
	case !v.Present():
	case len(command) == 0 || command[0] == "":
		v.Errorf("it names no program")
	case !v.IsList() && strings.Contains(command[0], " "):
		v.Errorf("no shell reads it, so write a list: [%s]", strings.Join(strings.Fields(command[0]), ", "))
	}
	return command
}

func readFeatures(v yamlfile.Value) []suite.Feature {
	if !v.Present() {
		return nil
	}
	// An empty list declines every feature, so it must not be nil.
	features := []suite.Feature{}
	for item := range v.Items() {
		features = append(features, yamlfile.OneOf(item, suite.Features()...))
	}
	return features
}

func (p *Profile) readProxy(f yamlfile.Fields) {
	timers := f.Nested("timers", "tssf", "no-answer")
	p.Proxy = &lab.ForeignProxy{
		SCPListen: yamlfile.As(f.Need("scp-listen"), parseSigtranURL),
		Tssf:      timers.Get("tssf").Duration(time.Millisecond, time.Hour),
		NoAnswer:  timers.Get("no-answer").Duration(time.Millisecond, time.Hour),
	}
	p.readSIP(f, p.Proxy)
}

// readSIP reads how phones reach the device, and it them.
func (p *Profile) readSIP(f yamlfile.Fields, proxy *lab.ForeignProxy) {
	phones := f.Nested("phones", "listen", "advertise")
	proxy.SIP = yamlfile.As(f.Need("sip"), parseSIPURL)
	proxy.Domain = yamlfile.As(f.Get("domain"), parseHost)
	proxy.PhoneIP = yamlfile.As(phones.Get("listen"), parsePhoneIP)
	proxy.Advertise = yamlfile.As(phones.Get("advertise"), parseHost)
	if v := f.Get("credentials"); v.Present() {
		credentials := v.Fields("user", "password")
		user, password := credentials.Get("user").Text(), credentials.Need("password").Text()
		if user == "" {
			user = numberPlaceholder
		}
		proxy.Credentials = func(n number.Number) sipstack.Credentials {
			fill := strings.NewReplacer(numberPlaceholder, string(n))
			return sipstack.Credentials{User: fill.Replace(user), Password: fill.Replace(password)}
		}
	}
	if path, pem := f.Get("tls-roots").File(); path != "" {
		proxy.TLS = &tls.Config{RootCAs: x509.NewCertPool()}
		if !proxy.TLS.RootCAs.AppendCertsFromPEM(pem) {
			f.Get("tls-roots").Errorf("%s holds no PEM certificate", path)
		}
	}
}

// numberPlaceholder stands for each phone's own number in the credentials.
const numberPlaceholder = "$NUMBER"

var errNoPort = errors.New("both ends must know the port, so it cannot be 0")

func parseSIPURL(text string) (sipstack.Addr, error) {
	addr, err := sipstack.ParseURL(text)
	switch {
	case err != nil:
	case addr.AddrPort.Port() == 0:
		err = errNoPort
	case addr.AddrPort.Addr().IsUnspecified():
		err = fmt.Errorf("give an address at which the device is reached, such as 127.0.0.1, in place of %v", addr.AddrPort.Addr())
	}
	return addr, err
}

func parseSigtranURL(text string) (string, error) {
	if err := sigtran.CheckURL(text); err != nil {
		return "", err
	}
	if u, err := url.Parse(text); err == nil && u.Port() == "0" {
		return "", errNoPort
	}
	return text, nil
}

func parsePhoneIP(text string) (netip.Addr, error) {
	ip, err := netip.ParseAddr(text)
	if err != nil || ip.IsUnspecified() {
		return netip.Addr{}, fmt.Errorf("%q is not one IP address of this host; each phone picks its own port", text)
	}
	return ip, nil
}

func parseHost(text string) (string, error) {
	if ip, err := netip.ParseAddr(strings.Trim(text, "[]")); err == nil {
		if ip.Is6() {
			return "[" + ip.String() + "]", nil
		}
		return text, nil
	}
	const letters = "abcdefghijklmnopqrstuvwxyz0123456789-."
	if text == "" || strings.Trim(strings.ToLower(text), letters) != "" {
		return "", fmt.Errorf("%q is not a host name or an IP address, without a port", text)
	}
	return text, nil
}
