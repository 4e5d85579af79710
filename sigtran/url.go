package sigtran

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/transport"
)

// LoopbackURL returns a URL to listen on with a free port and no privileges:
// kernel SCTP where it exists, and SCTP over UDP elsewhere.
func LoopbackURL() string {
	if transport.KernelSCTP() {
		return "sctp://127.0.0.1:0"
	}
	return "sctp+udp://127.0.0.1:0"
}

// CheckURL returns the error that Listen or Dial would find in a URL's text. It opens nothing.
func CheckURL(rawURL string) error {
	_, err := new(Config).applyURL(rawURL)
	return err
}

var (
	roles        = map[string]m3ua.Role{"ipsp": m3ua.IPSP, "ipsp-double": m3ua.DoubleIPSP, "asp": m3ua.ASP, "sgp": m3ua.SGP}
	trafficModes = map[string]m3ua.TrafficMode{"override": m3ua.Override, "loadshare": m3ua.Loadshare, "broadcast": m3ua.Broadcast}
	switches     = map[string]bool{"true": true, "false": false}
)

// parameters returns how to read each query parameter into c, or nil for those of the transport.
func (c *Config) parameters() map[string]func(string) error {
	return map[string]func(string) error{
		"opc":        into(&c.Local.PointCode, parsePointCode),
		"dpc":        into(&c.Remote.PointCode, parsePointCode),
		"ssn":        into(&c.Local.Subsystem, between[sccp.SSN](2, 255)),
		"remote-ssn": into(&c.Remote.Subsystem, between[sccp.SSN](2, 255)),
		"gt":         into(&c.Local.GlobalTitle, parseGlobalTitle),
		"remote-gt":  into(&c.Remote.GlobalTitle, parseGlobalTitle),
		"tt":         c.setTranslationType,
		"ni":         into(&c.NetworkIndicator, between[uint8](0, 3)),
		"rc":         into(&c.RoutingContext, parseOptional),
		"na":         into(&c.NetworkAppearance, parseOptional),
		"asp-id":     into(&c.ASPIdentifier, parseOptional),
		"mode":       into(&c.TrafficMode, oneOf(trafficModes)),
		"role":       into(&c.Role, oneOf(roles)),
		"register":   into(&c.Register, oneOf(switches)),
		"heartbeat":  into(&c.Heartbeat, parseHeartbeat),
		"local":      nil,
		"sctp-port":  nil,
	}
}

// applyURL sets what the URL's query gives, and returns its transport address.
func (c *Config) applyURL(rawURL string) (transport.Address, error) {
	base, rawQuery, _ := strings.Cut(rawURL, "?")
	rest, err := c.applyQuery(rawQuery)
	if err == nil {
		err = c.check()
	}
	if err != nil {
		return transport.Address{}, fmt.Errorf("SIGTRAN URL %q: %w", rawURL, err)
	}
	if len(rest) > 0 {
		base += "?" + rest.Encode()
	}
	return transport.ParseAddress(base)
}

// applyQuery returns the parameters that are the transport's.
func (c *Config) applyQuery(rawQuery string) (url.Values, error) {
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return nil, err
	}
	parameters := c.parameters()
	// In the order of the alphabet, tt follows the titles that it changes.
	for _, name := range slices.Sorted(maps.Keys(query)) {
		set, known := parameters[name]
		switch {
		case !known:
			return nil, fmt.Errorf("unknown parameter %q; there are %s", name, listKeys(parameters))
		case len(query[name]) > 1:
			return nil, fmt.Errorf("parameter %q is given twice", name)
		case set == nil:
			continue
		}
		if err := set(query.Get(name)); err != nil {
			return nil, fmt.Errorf("parameter %q: %w", name, err)
		}
		query.Del(name)
	}
	return query, nil
}

func into[T any](field *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		*field, err = parse(text)
		return err
	}
}

func listKeys[T any](m map[string]T) string { return strings.Join(slices.Sorted(maps.Keys(m)), ", ") }

func oneOf[T any](choices map[string]T) func(string) (T, error) {
	return func(text string) (T, error) {
		choice, ok := choices[text]
		if !ok {
			return choice, fmt.Errorf("%q is not one of %s", text, listKeys(choices))
		}
		return choice, nil
	}
}

func between[T ~uint8 | ~uint32](low, high uint64) func(string) (T, error) {
	return func(text string) (T, error) {
		n, err := strconv.ParseUint(text, 10, 64)
		if err != nil || n < low || n > high {
			return 0, fmt.Errorf("%q is not a number from %d to %d", text, low, high)
		}
		return T(n), nil
	}
}

func parseOptional(text string) (m3ua.Optional, error) {
	n, err := between[uint32](0, 1<<32-1)(text)
	return m3ua.Some(n), err
}

func parsePointCode(text string) (sccp.PointCode, error) {
	code, err := sccp.ParsePointCode(text)
	if err == nil && code == 0 {
		err = errors.New("point code 0 cannot be configured")
	}
	return code, err
}

func parseGlobalTitle(text string) (sccp.GlobalTitle, error) {
	const allFields, e164, international = 4, 1, 4
	// A plus sign in a query arrives as a space.
	digits := strings.TrimLeft(text, "+ ")
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		return sccp.GlobalTitle{}, fmt.Errorf("%q is not a string of digits", text)
	}
	return sccp.GlobalTitle{Indicator: allFields, NumberingPlan: e164, NatureOfAddress: international, Digits: digits}, nil
}

func (c *Config) setTranslationType(text string) error {
	translationType, err := between[uint8](0, 255)(text)
	used := false
	for _, title := range []*sccp.GlobalTitle{&c.Local.GlobalTitle, &c.Remote.GlobalTitle} {
		if title.HasTranslationType() {
			title.TranslationType, used = translationType, true
		}
	}
	if err == nil && !used {
		return errors.New("needs gt or remote-gt")
	}
	return err
}

func parseHeartbeat(text string) (time.Duration, error) {
	if text == "off" {
		return -1, nil
	}
	interval, err := time.ParseDuration(text)
	if err != nil || interval < time.Millisecond {
		return 0, fmt.Errorf(`%q is neither "off" nor a duration of at least 1ms, such as 10s`, text)
	}
	return interval, nil
}
