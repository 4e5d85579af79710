package table

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/netfile"
)

// requireRows compares each row's service, call and verdict.
func requireRows(t *testing.T, network *netfile.Network, want ...string) {
	t.Helper()
	runner := suite.NewRunner()
	runner.Config.Network = network
	table, err := Build(t.Context(), runner)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, row := range table.Rows {
		got = append(got, fmt.Sprint(row.Service, " ", row.From, " ", row.To, " ", row.Equivalent))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the rows are\n%q, want\n%q", got, want)
	}
}

func TestARowHoldsIfAndOnlyIfItsOwnServiceActs(t *testing.T) {
	for name, want := range map[string][]string{
		"allow-list":        {"OCS 16305551001 16305551002 true", "AD 16305551001 22 true", "CNAM 16305551001 16305551003 true"},
		"unfit-neighbours":  {"CNAM 16305551002 16305551005 true", "CF 16305551001 16305551004 true"},
		"restricted-caller": {"OCS 16305551002 449095501000 true", "CF 16305551002 16305551003 true", "Freephone 13125550100 18005550001 true"},
		"announcement":      {"Freephone 16305551001 18005550001 true"},

		"screening-not-freephone":    {"OCS 16305551001 18005550100 true", "Freephone 15555550100 18005550001 false"},
		"freephone-not-screening":    {"OCS 16305551001 18005550001 false", "Freephone 13125550100 18005550001 true"},
		"portability-not-forwarding": {"CF 16305551001 16305551002 false"},
	} {
		t.Run(name, func(t *testing.T) {
			network, err := netfile.Load("testdata/" + name + ".yaml")
			if err != nil {
				t.Fatal(err)
			}
			requireRows(t, network, want...)
		})
	}
}

func TestTheOnlySubscriberMayBeTheLastOfThousands(t *testing.T) {
	var text strings.Builder
	text.WriteString("version: 1\ntriggers: [{point: termAttemptAuthorized, called: '16305552999', key: 3}]\nservice-keys: {3: [cnam]}\nlines:\n")
	for i := range 3000 {
		fmt.Fprintf(&text, "  - {number: '1630555%04d', name: LINE %d}\n", i, i)
	}
	network, err := netfile.Parse("large.yaml", []byte(text.String()))
	if err != nil {
		t.Fatal(err)
	}
	requireRows(t, network, "CNAM 16305550000 16305552999 true")
}
