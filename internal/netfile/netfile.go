// Package netfile reads the network file, which provisions the SCP, the switch
// and the proxy alike. docs/network.md is its reference.
package netfile

import (
	"crypto/x509"
	"time"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/smime"
	"github.com/sinlab/sinlab/internal/yamlfile"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Network is the content of a network file.
type Network struct {
	// Data provisions the SCP. [services.New] accepts it.
	Data *services.Data
	// Switch provisions the switch and the proxy. What the file leaves out is zero.
	Switch      ssf.Provisioning
	Subscribers []Subscriber
	CallWaiting CallWaiting
	// Warnings lists likely mistakes, for the user to see.
	Warnings yamlfile.Problems
}

// Subscriber is an Internet host that may watch lines through SPIRITS.
type Subscriber struct {
	User     string
	Password services.Secret
	Lines    []number.Pattern
	// Host is the SIP URL at which a line that has dialled an ISP is offered calls, unless it registers.
	Host string
	// Certificate, if set, is the one with which the host has S/MIME.
	Certificate *x509.Certificate
}

// CallWaiting provisions Internet Call Waiting.
type CallWaiting struct {
	ISPs         []number.Pattern
	GatewayPorts []number.Number
	RingTime     time.Duration
}

// Keys are the keys at the top of a network file, besides "version".
var Keys = []string{
	"country-code", "timezone", "triggers", "switch", "service-keys", "lines", "blocked", "groups",
	"names", "forward-limit", "freephone", "ported", "calling-card", "subscribers", "call-waiting",
}

// Load reads a network file. Its error is a [yamlfile.Problems] with all that is wrong.
func Load(path string) (*Network, error) {
	data, err := yamlfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse is Load for a file in memory. Included tables are found beside name.
func Parse(name string, data []byte) (*Network, error) {
	var report yamlfile.Report
	network := Read(yamlfile.Parse(name, data, &report), &report)
	if err := report.Err(); err != nil {
		return nil, err
	}
	network.Warnings = report.Warnings()
	return network, nil
}

// Read takes a network from a parsed document. The result is of use only if report has no errors.
func Read(document yamlfile.Value, report *yamlfile.Report) *Network {
	r := reader{report: report, data: new(services.Data)}
	f := document.Document(Keys...)
	subscribers, callWaiting := r.read(f), readCallWaiting(f)
	r.warnOfLoops()
	if r.wiringIsSound {
		r.warnOfKeys()
		r.warnOfUnreached()
	}
	return &Network{Data: r.data, Switch: r.provisioning, Subscribers: subscribers, CallWaiting: callWaiting}
}

func (r *reader) read(f yamlfile.Fields) []Subscriber {
	r.data.CountryCode = yamlfile.As(f.Get("country-code"), parseCountryCode)
	r.data.Location = yamlfile.As(f.Get("timezone"), parseZone)
	r.hasZone = r.hasZone || f.Get("timezone").Present()
	r.readSwitch(f.Get("switch"))
	r.provisioning.CountryCode = r.data.CountryCode
	r.readTriggers(f.Get("triggers"))
	r.readServiceKeys(f.Get("service-keys"))
	r.readGroups(f.Get("groups"))
	r.readLines(f.Get("lines"))
	r.data.Blocked, r.at.blocked = patterns(f.Get("blocked")), f.Get("blocked").Position()
	names := f.Nested("names", "withheld", "unknown")
	r.data.Names = services.Names{Withheld: DisplayName(names.Get("withheld")), Unknown: DisplayName(names.Get("unknown"))}
	r.data.ForwardLimit = f.Get("forward-limit").Int(1, services.MaxForwardLimit)
	r.readFreephone(f.Get("freephone"))
	r.readPorted(f.Get("ported"))
	r.readCallingCard(f.Get("calling-card"))
	return readSubscribers(f.Get("subscribers"))
}

// reader holds a network as far as it has been read.
type reader struct {
	report       *yamlfile.Report
	data         *services.Data
	provisioning ssf.Provisioning
	hasZone      bool
	// wiringIsSound means that triggers and service keys were read without an
	// error, which would otherwise bring a train of false warnings.
	wiringIsSound bool
	groups        map[string]*services.Group
	lineIndex     map[number.Number]int
	// inherited are the groups of the network that the file is laid over.
	inherited []services.Group

	// at tells where things were written, for warnings. Its slices run parallel to those of the data.
	at struct {
		triggers, lines, freephone, ported []yamlfile.Position
		keys                               map[services.Key]yamlfile.Position
		blocked, access                    yamlfile.Position
	}
}

// firstSeen remembers where each key of a table was written.
type firstSeen[K ~string] map[K]yamlfile.Position

// add reports whether a key is new, and complains if not. An empty key has had its error already.
func (seen firstSeen[K]) add(key K, v yamlfile.Value) bool {
	first, duplicate := seen[key]
	if duplicate {
		listedTwice(v, key, first)
	} else if key != "" {
		seen[key] = v.Position()
	}
	return !duplicate && key != ""
}

func listedTwice[K ~string](v yamlfile.Value, key K, first yamlfile.Position) {
	v.Errorf("%s is listed twice, first at %s", key, first)
}

// patterns reads a list of patterns, which may include tables with the one column "number".
func patterns(v yamlfile.Value) []number.Pattern {
	if !v.Present() {
		return nil
	}
	var list []number.Pattern
	for item := range v.Rows("number") {
		if item.InTable() && item.IsMapping() {
			item = item.Fields("number").Get("number")
		}
		list = append(list, item.Pattern())
	}
	return list
}

func readSubscribers(list yamlfile.Value) []Subscriber {
	var subscribers []Subscriber
	keys, seen := []string{"user", "password", "lines", "host", "certificate"}, firstSeen[string]{}
	for item := range list.Rows(keys...) {
		f := item.Fields(keys...)
		s := Subscriber{
			User:     nonEmpty(f.Need("user")),
			Password: services.Secret(nonEmpty(f.Need("password"))),
			Lines:    patterns(f.Need("lines")),
			Host:     f.Get("host").Text(),
		}
		if path, text := f.Get("certificate").File(); path != "" {
			var err error
			if s.Certificate, err = smime.ParseCertificate(text); err != nil {
				f.Get("certificate").Errorf("%s: %v", path, err)
			}
		}
		if seen.add(s.User, f.Get("user")) {
			subscribers = append(subscribers, s)
		}
	}
	return subscribers
}

func readCallWaiting(network yamlfile.Fields) CallWaiting {
	f := network.Nested("call-waiting", "isps", "gateway-ports", "ring-time")
	return CallWaiting{
		ISPs:         patterns(f.Get("isps")),
		GatewayPorts: yamlfile.ListOf(f.Get("gateway-ports"), yamlfile.Value.Number),
		RingTime:     f.Get("ring-time").Duration(time.Second, 5*time.Minute),
	}
}

func nonEmpty(v yamlfile.Value) string {
	text := v.Text()
	if text == "" && v.Present() && !v.IsList() && !v.IsMapping() {
		v.Errorf("the value is empty")
	}
	return text
}
