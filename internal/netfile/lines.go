package netfile

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/yamlfile"
	"github.com/sinlab/sinlab/services"
)

const (
	// maxName is the size of INAP's DisplayInformation.
	maxName = 80
	// maxRingTime is the highest value of INAP's ApplicationTimer.
	maxRingTime = 2047 * time.Second
)

var (
	lineKeys    = []string{"number", "name", "withheld", "blocked", "allowed", "curfews", "abbreviations", "group", "forward"}
	forwardKeys = []string{"always", "busy", "no-answer", "ring-time"}
	lineColumns = []string{"number", "name", "withheld", "blocked", "allowed", "abbreviations", "group",
		"forward-always", "forward-busy", "forward-no-answer", "forward-ring-time"}
)

func (r *reader) readLines(list yamlfile.Value) {
	r.lineIndex = map[number.Number]int{}
	for item := range list.Rows(lineColumns...) {
		f := item.Fields(lineKeys...)
		line := services.Line{
			Number:        f.Need("number").Number(),
			Name:          DisplayName(f.Get("name")),
			Withheld:      f.Get("withheld").Bool(),
			Blocked:       patterns(f.Get("blocked")),
			Allowed:       allowList(f.Get("allowed")),
			Curfews:       yamlfile.ListOf(f.Get("curfews"), r.curfew),
			Abbreviations: abbreviations(f.Get("abbreviations")),
			Group:         r.groupOf(f.Get("group")),
			Forward:       forward(f.Nested("forward", forwardKeys...)),
		}
		if first, duplicate := r.lineIndex[line.Number]; duplicate {
			listedTwice(f.Get("number"), line.Number, r.at.lines[first])
		} else if line.Number != "" {
			r.lineIndex[line.Number] = len(r.data.Lines)
			r.data.Lines = appendDoubling(r.data.Lines, line)
			r.at.lines = appendDoubling(r.at.lines, item.Position())
		}
	}
}

// appendDoubling is append for long tables, which append would copy at every quarter of growth.
func appendDoubling[T any](list []T, item T) []T {
	if len(list) == cap(list) {
		list = slices.Grow(list, len(list))
	}
	return append(list, item)
}

func allowList(v yamlfile.Value) []number.Pattern {
	list := patterns(v)
	if v.Present() && len(list) == 0 {
		v.Warnf(`an empty list restricts nothing: to bar every call, write blocked: ["*"]`)
	}
	return list
}

func (r *reader) curfew(v yamlfile.Value) services.Curfew {
	f := v.Fields("blocked", "days", "hours")
	curfew := services.Curfew{Blocked: patterns(f.Get("blocked")), When: r.schedule(f)}
	if f.Get("blocked").Present() && len(curfew.Blocked) == 0 {
		f.Get("blocked").Errorf("the list is empty: leave it out to bar every number")
	}
	if v.IsMapping() && !f.Get("days").Present() && !f.Get("hours").Present() {
		v.Errorf(`a curfew needs "days" or "hours"`)
	}
	return curfew
}

func forward(f yamlfile.Fields) services.Forward {
	rule := services.Forward{
		Always:   f.Get("always").Number(),
		Busy:     f.Get("busy").Number(),
		NoAnswer: f.Get("no-answer").Number(),
		RingTime: seconds(f.Get("ring-time"), maxRingTime),
	}
	if rule.RingTime != 0 && !f.Get("no-answer").Present() {
		f.Get("ring-time").Warnf("it has no effect without forwarding on no answer")
	}
	return rule
}

// seconds reads a time that INAP carries in whole seconds.
func seconds(v yamlfile.Value, limit time.Duration) time.Duration {
	d := v.Duration(time.Second, limit)
	if d%time.Second != 0 {
		v.Errorf("%q is not a whole number of seconds", v.Text())
	}
	return d
}

func abbreviations(v yamlfile.Value) map[number.Number]number.Number {
	if !v.Present() {
		return nil
	}
	table, seen := map[number.Number]number.Number{}, firstSeen[number.Number]{}
	for key, value := range v.Entries() {
		if code, to := key.Number(), value.Number(); seen.add(code, key) {
			table[code] = to
		}
	}
	return table
}

func (r *reader) readGroups(list yamlfile.Value) {
	keys, seen := []string{"name", "abbreviations"}, firstSeen[string]{}
	r.groups = map[string]*services.Group{}
	for i, group := range r.inherited {
		r.groups[group.Name] = &r.inherited[i]
	}
	for item := range list.Rows(keys...) {
		f := item.Fields(keys...)
		group := services.Group{Name: nonEmpty(f.Need("name")), Abbreviations: abbreviations(f.Get("abbreviations"))}
		if seen.add(group.Name, f.Get("name")) {
			r.data.Groups = append(r.data.Groups, group)
			r.groups[group.Name] = &group
		}
	}
}

func (r *reader) groupOf(v yamlfile.Value) string {
	const fewEnoughToSuggest = 20
	switch name := v.Text(); {
	case name == "" || r.groups[name] != nil:
		return name
	case len(r.groups) == 0 || len(r.groups) > fewEnoughToSuggest:
		v.Errorf("%q is not among the file's groups", name)
	default:
		v.Errorf("%q is not among the file's groups: %s", name, yamlfile.Suggest(name, slices.Sorted(maps.Keys(r.groups))))
	}
	return ""
}

var spreadsheetError = regexp.MustCompile(`^#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL)!)$`)

// DisplayName reads a name that INAP can carry to a phone's display.
func DisplayName(v yamlfile.Value) string {
	return yamlfile.As(v, func(text string) (string, error) {
		name := strings.Map(plainSpace, norm.NFC.String(text))
		switch {
		case strings.ContainsFunc(name, unicode.IsControl):
			return "", errors.New("a name cannot hold a line break, a tab or another control character")
		case len(name) > maxName:
			return "", fmt.Errorf("a name has at most %d bytes in UTF-8", maxName)
		case strings.HasPrefix(name, "#") && spreadsheetError.MatchString(name):
			return "", fmt.Errorf("%q is a spreadsheet's error, not a name", name)
		}
		return name, nil
	})
}

// plainSpace replaces the no-break spaces of text copied from a web page.
func plainSpace(r rune) rune {
	if r > unicode.MaxASCII && unicode.Is(unicode.Zs, r) {
		return ' '
	}
	return r
}

var countryCode = regexp.MustCompile(`^\+?([1-9]\d{0,2})$`)

func parseCountryCode(text string) (number.Number, error) {
	m := countryCode.FindStringSubmatch(text)
	if m == nil {
		return "", fmt.Errorf("%q is not a country code, such as 1 or 44", text)
	}
	return number.Number(m[1]), nil
}
