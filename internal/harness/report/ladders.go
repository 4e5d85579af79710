package report

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"

	"github.com/sinlab/sinlab/internal/decode"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// Bounds on what a talkative device can put into the page. The capture has the rest.
const (
	maxRungs   = 2000
	maxLabel   = 300
	maxMessage = 16 << 10
)

// ladders is what the page's script draws for one spec.
type ladders struct {
	Sides []ladder `json:"sides"`
	// Levels pairs a rung of each side that is drawn at the same height.
	Levels [][2]int `json:"levels"`
}

type ladder struct {
	Side  string   `json:"side"`
	Lanes []string `json:"lanes"`
	Rungs []rung   `json:"rungs"`
	// Omitted counts the events beyond maxRungs.
	Omitted int `json:"omitted"`
}

type rung struct {
	Kind trace.Kind `json:"kind"`
	// From and To index the lanes, and are equal in a remark.
	From         int     `json:"from"`
	To           int     `json:"to"`
	Milliseconds float64 `json:"ms"`
	Label        string  `json:"label"`
	Message      string  `json:"message,omitempty"`
	Diverges     bool    `json:"diverges,omitempty"`
}

// divergence is the first divergence in words.
type divergence struct{ PSTN, SIP string }

// drawLadders returns a result's ladders, and for one that fell short or met a
// documented difference, where they first diverge.
func drawLadders(result *suite.Result) (drawn ladders, diverged *divergence) {
	for _, record := range result.Records {
		drawn.Sides = append(drawn.Sides, newLadder(record))
	}
	if len(result.Records) != 2 {
		return drawn, nil
	}
	pstn, sip := result.Records[0].MilestonesIn(result.Scope), result.Records[1].MilestonesIn(result.Scope)
	first, found := firstDivergence(pstn, sip)
	drawn.Levels = level(pstn, sip, first)
	if !found || result.Verdict == verdict.Error || len(result.Findings)+len(result.Differences) == 0 {
		return drawn, nil
	}
	words := [2]string{"nothing of the kind", "nothing of the kind"}
	for side, milestone := range first {
		if milestone != nil {
			words[side] = milestone.String()
			if rungs := drawn.Sides[side].Rungs; milestone.Event < len(rungs) {
				rungs[milestone.Event].Diverges = true
			}
		}
	}
	return drawn, &divergence{words[0], words[1]}
}

func newLadder(record *verdict.Record) ladder {
	events := record.Trace.Events
	events = events[:min(len(events), maxRungs)]
	l := ladder{Side: record.Side.String(), Lanes: []string{}, Rungs: []rung{}, Omitted: len(record.Trace.Events) - len(events)}
	lanes := trace.Lanes(events)
	for _, lane := range lanes {
		l.Lanes = append(l.Lanes, shown(string(lane)))
	}
	var decoder decode.Decoder
	for _, event := range events {
		r := rung{
			Kind: event.Kind, From: slices.Index(lanes, event.From), To: slices.Index(lanes, event.To),
			Milliseconds: float64(event.Time.Sub(events[0].Time).Microseconds()/100) / 10, Label: shown(shorten(event.Label, maxLabel)),
		}
		if event.To == "" {
			r.To = r.From
		}
		if len(event.Raw) > 0 {
			layer := decode.TCAP
			if event.Kind == trace.SIP {
				layer = decode.SIP
			}
			r.Message = shorten(redact(decoder.Decode(layer, event.Raw).Tree).Text(), maxMessage)
		}
		l.Rungs = append(l.Rungs, r)
	}
	return l
}

func shorten(text string, longest int) string {
	if len(text) <= longest {
		return text
	}
	return text[:longest] + "…"
}

// packer compresses ladders, which are most of the page and are seldom opened.
type packer struct{ compressor *gzip.Writer }

// pack returns JSON, in gzip, in base64.
func (p packer) pack(drawn ladders) (string, error) {
	var packed bytes.Buffer
	p.compressor.Reset(&packed)
	err := errors.Join(json.NewEncoder(p.compressor).Encode(drawn), p.compressor.Close())
	return base64.RawURLEncoding.EncodeToString(packed.Bytes()), err
}
