package netfile

import (
	"math"
	"strconv"
	"time"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/yamlfile"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/ssp/bcsm"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// maxTriggers bounds the triggers, which the switch tries one by one.
const maxTriggers = 1000

func (r *reader) readSwitch(v yamlfile.Value) {
	f := v.Fields("tssf", "no-answer", "default-handling", "mapping",
		"number-lengths", "denied-origination", "no-route", "restricted", "denied-termination")
	r.provisioning = ssf.Provisioning{
		Tssf:            f.Get("tssf").Duration(time.Millisecond, time.Hour),
		NoAnswer:        f.Get("no-answer").Duration(time.Millisecond, time.Hour),
		DefaultHandling: handling(f),
		Mapping:         yamlfile.As(f.Get("mapping"), bcsm.ParseMapping),
		NumberLengths: yamlfile.ListOf(f.Get("number-lengths"), func(v yamlfile.Value) ssf.NumberLength {
			f := v.Fields("numbers", "digits")
			return ssf.NumberLength{Numbers: f.Need("numbers").Pattern(), Digits: f.Need("digits").Int(1, number.MaxLength)}
		}),
		DeniedOrigination: patterns(f.Get("denied-origination")),
		NoRoute:           patterns(f.Get("no-route")),
		Restricted: yamlfile.ListOf(f.Get("restricted"), func(v yamlfile.Value) ssf.Criteria {
			return criteria(v.Fields("calling", "called"))
		}),
		DeniedTermination: patterns(f.Get("denied-termination")),
	}
}

func handling(f yamlfile.Fields) ssf.Handling {
	return yamlfile.OneOf(f.Get("default-handling"), ssf.ReleaseCall, ssf.ContinueCall)
}

func criteria(f yamlfile.Fields) ssf.Criteria {
	return ssf.Criteria{Calling: f.Get("calling").Pattern(), Called: f.Get("called").Pattern()}
}

func serviceKey(v yamlfile.Value) int32 { return int32(v.Int(0, math.MaxInt32)) }

func (r *reader) readTriggers(list yamlfile.Value) {
	for item := range list.Items() {
		if len(r.provisioning.Triggers) == maxTriggers {
			item.Errorf("there are more than the limit of %d: select ranges of numbers with patterns", maxTriggers)
			return
		}
		f := item.Fields("point", "calling", "called", "key", "mode", "default-handling")
		r.provisioning.Triggers = append(r.provisioning.Triggers, ssf.Trigger{
			Point:           yamlfile.OneOf(f.Need("point"), ssf.Points()...),
			Criteria:        criteria(f),
			Key:             serviceKey(f.Need("key")),
			Notify:          yamlfile.OneOf(f.Get("mode"), "request", "notification") == "notification",
			DefaultHandling: handling(f),
		})
		r.at.triggers = append(r.at.triggers, item.Position())
	}
}

func (r *reader) readServiceKeys(v yamlfile.Value) {
	r.data.Keys, r.at.keys = map[services.Key][]services.Name{}, map[services.Key]yamlfile.Position{}
	builtIn := services.BuiltIn()
	for k, names := range v.Entries() {
		key := services.Key(serviceKey(k))
		if first, duplicate := r.at.keys[key]; duplicate {
			listedTwice(k, strconv.Itoa(int(key)), first)
		}
		r.at.keys[key] = k.Position()
		seen := firstSeen[services.Name]{}
		r.data.Keys[key] = nil
		for item := range names.Items() {
			if name := yamlfile.OneOf(item, builtIn...); seen.add(name, item) {
				r.data.Keys[key] = append(r.data.Keys[key], name)
			}
		}
	}
	r.wiringIsSound = r.report.Err() == nil
}
