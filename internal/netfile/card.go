package netfile

import (
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/yamlfile"
	"github.com/sinlab/sinlab/services"
)

const (
	maxAttempts = 10
	// maxDigitTimeout is the highest time-out of INAP's CollectedDigits.
	maxDigitTimeout = 127 * time.Second
)

func (r *reader) readCallingCard(v yamlfile.Value) {
	f := v.Fields("access", "cards", "attempts", "follow-on", "first-digit-timeout", "inter-digit-timeout")
	plan := services.CardPlan{
		Attempts:     f.Get("attempts").Int(1, maxAttempts),
		FirstTimeout: seconds(f.Get("first-digit-timeout"), maxDigitTimeout),
		InterTimeout: seconds(f.Get("inter-digit-timeout"), maxDigitTimeout),
	}
	if key := yamlfile.OneOf(f.Get("follow-on"), "#", "*"); key != "" {
		plan.FollowOn = key[0]
	}
	access := firstSeen[number.Number]{}
	for item := range f.Need("access").Items() {
		if n := item.Number(); access.add(n, item) {
			plan.Access = append(plan.Access, n)
		}
	}
	cards := firstSeen[number.Number]{}
	for item := range f.Get("cards").Rows("number", "pin") {
		f := item.Fields("number", "pin")
		card := services.Card{Number: f.Need("number").Number(), PIN: yamlfile.As(f.Need("pin"), parsePIN)}
		if strings.Contains(string(card.Number), "#") {
			f.Get("number").Errorf("a card number cannot hold #, which ends its entry")
		}
		if cards.add(card.Number, f.Get("number")) {
			plan.Cards = append(plan.Cards, card)
		}
	}
	r.data.CallingCard, r.at.access = plan, f.Get("access").Position()
}

var pin = regexp.MustCompile(`^\d{4,12}$`)

// parsePIN does not quote the text in its error.
func parsePIN(text string) (services.Secret, error) {
	if !pin.MatchString(text) {
		return "", errors.New("a PIN has 4 to 12 digits (a spreadsheet drops leading zeros unless the column is text)")
	}
	return services.Secret(text), nil
}
