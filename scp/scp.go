// Package scp is a service control point: it turns INAP and CAP dialogues into
// calls of [services], and their instructions into operations.
//
// An [SCP] opens no socket. Give its [SCP.Accept] to a signalling endpoint, and
// close that endpoint to stop it. It answers each dialogue in the variant that
// the peer proposed, and nothing in it depends on who is asking.
//
// # Dialogues
//
// Most calls take one message each way: InitialDP, then an End with Continue,
// Connect or ReleaseCall. A dialogue stays open only while a service watches
// the call or talks to the caller. Beside the watched events, the SCP arms as
// notifications those that would end the watch, so it need not be told of the
// end in any other way. It runs no goroutine for a dialogue, and probes an idle
// one with ActivityTest.
//
// A name for the called party goes in ContinueWithArgument, or in Connect if
// the call is rerouted; CS-1 and CAP have no place for it. CAP has no mid-call
// event, and a CS-1 report does not name the key, so there any key counts.
//
// # Refusals
//
//	unknown application context     abort that names a supported one
//	unknown service key             error missingCustomerRecord
//	no service key or called number error missingParameter
//	operation out of turn           error unexpectedComponentSequence
//	a service fails or panics       error systemFailure, or an abort later in the call
//	unreadable argument             reject mistypedParameter
//	operation that is not an SCP's  reject unrecognizedOperation
package scp

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/scp/internal/monitor"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// DefaultProbeAfter is how long a dialogue may be idle unless Config says otherwise.
const DefaultProbeAfter = 5 * time.Minute

// Config sets up an SCP. Only Data is needed.
type Config struct {
	// Data provisions the services. It must not change afterwards; see [SCP.SetData].
	Data *services.Data
	// Services are added to the custom services of Data, and of any that replaces it.
	Services map[services.Name]services.Service
	// Monitor is that of a SPIRITS notifier, which then follows the calls of the
	// lines that it serves, and takes the VLRs' reports. See package spirits.
	Monitor Monitor
	// ProbeAfter is how long a dialogue may be idle before ActivityTest asks
	// whether the switch still knows it.
	ProbeAfter time.Duration
	// Now stands in for time.Now, in time-of-day rules.
	Now func() time.Time
	// AfterFunc stands in for time.AfterFunc, for ProbeAfter.
	AfterFunc func(time.Duration, func()) tcap.Timer
	// Logger gets refusals and deviations, and each query at debug level. It
	// never gets keys that a caller pressed. Nil logs nothing.
	Logger *slog.Logger
}

// Monitor is how a SPIRITS notifier follows an SCP's calls. The zero value follows none.
type Monitor struct{ hiddenMonitor }

type hiddenMonitor = hidden.Field[monitor.Monitor]

// SCP answers dialogues. Its methods are safe for concurrent use.
type SCP struct {
	config       Config
	monitor      monitor.Monitor // nil without a notifier
	provisioning atomic.Pointer[provisioning]

	open                                              atomic.Int64
	queries, continued, connected, released, prompted atomic.Uint64
	refused, aborted, deviations                      atomic.Uint64
}

// provisioning is one edition of the data.
type provisioning struct {
	data  *services.Data
	logic *services.Logic
}

// New returns an SCP, or says what is wrong with the configuration.
func New(config Config) (*SCP, error) {
	if config.ProbeAfter < 0 {
		return nil, fmt.Errorf("scp: ProbeAfter is negative: %v", config.ProbeAfter)
	}
	config.ProbeAfter = cmp.Or(config.ProbeAfter, DefaultProbeAfter)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	config.Services = maps.Clone(config.Services)
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.AfterFunc == nil {
		config.AfterFunc = func(d time.Duration, f func()) tcap.Timer { return time.AfterFunc(d, f) }
	}
	s := &SCP{config: config, monitor: *hidden.Of(&config.Monitor)}
	s.config.Data = nil // so that replaced data can be freed
	if err := s.SetData(config.Data); err != nil {
		return nil, err
	}
	return s, nil
}

// SetData replaces the data in one step. Calls in progress keep the data that
// they began with, and after an error so does the SCP.
func (s *SCP) SetData(data *services.Data) error {
	if data == nil {
		return errors.New("scp: there is no data for the services")
	}
	extended := *data
	extended.Custom = map[services.Name]services.Service{}
	maps.Copy(extended.Custom, data.Custom)
	maps.Copy(extended.Custom, s.config.Services)
	logic, err := services.New(&extended)
	if err != nil {
		return fmt.Errorf("scp: %w", err)
	}
	s.provisioning.Store(&provisioning{&extended, logic})
	return nil
}

// Accept takes an incoming dialogue, or refuses it and returns nil. It is the
// Accept of a sigtran.Config or a [tcap.Config].
func (s *SCP) Accept(d *tcap.Dialogue) tcap.Handler {
	context := d.Context()
	variant, known := inap.VariantOf(context)
	if known && (context == "" || context == variant.Context()) {
		c := &call{scp: s, dialogue: d, variant: variant}
		return c.handle
	}
	if s.monitor != nil {
		if handler := s.monitor.Accept(d); handler != nil {
			return handler
		}
	}
	s.refused.Add(1)
	s.config.Logger.Warn("application context refused", "context", context.String())
	_ = d.Refuse(alternativeTo(context)) // an unreachable peer needs no refusal
	return nil
}

// alternativeTo returns the supported context that is nearest to one that is not.
func alternativeTo(context ber.OID) ber.OID {
	const mobileDomain = "\x04\x00\x00\x01" // 0.4.0.0.1, where every phase of CAP is
	if strings.HasPrefix(string(context), mobileDomain) {
		return inap.CAP2.Context()
	}
	if variant, known := inap.VariantOf(context); known {
		return variant.Context()
	}
	return inap.CS2.Context()
}

// Dialogues returns how many the SCP holds. One that it answers
// with an End at once is never held.
func (s *SCP) Dialogues() int { return int(s.open.Load()) }

// Counters are totals since the SCP was made.
type Counters struct {
	// Queries counts the InitialDP operations that could be read.
	Queries uint64
	// Continued, Connected, Released and Prompted count the services' instructions.
	Continued, Connected, Released, Prompted uint64
	// Refused counts the contexts and operations that the SCP refused.
	Refused uint64
	// Aborted counts the dialogues that either end aborted.
	Aborted uint64
	// Deviations counts the breaches of INAP or CAP that were read anyway.
	Deviations uint64
}

// Counters returns the present totals.
func (s *SCP) Counters() Counters {
	return Counters{
		Queries:   s.queries.Load(),
		Continued: s.continued.Load(), Connected: s.connected.Load(), Released: s.released.Load(), Prompted: s.prompted.Load(),
		Refused: s.refused.Load(), Aborted: s.aborted.Load(), Deviations: s.deviations.Load(),
	}
}
