package spirits

import (
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/services"
)

// line is what the notifier holds for one number. It exists only while it holds something.
type line struct {
	notifier *Notifier
	number   services.Number
	// subscriptions are the active ones.
	subscriptions []*subscription
	followers     []*follower
	registration  *registration
}

func (n *Notifier) line(number services.Number) *line {
	l := n.lines[number]
	if l == nil {
		l = &line{notifier: n, number: number}
		n.lines[number] = l
		n.watched.Store(number, nil)
	}
	return l
}

// changed brings the line's calls in line with its subscriptions, and forgets a line that holds nothing.
func (l *line) changed() {
	for _, f := range l.followers {
		f.call.Arm(f.wants())
	}
	if n := l.notifier; len(l.subscriptions)+len(l.followers) == 0 && l.registration == nil && n.lines[l.number] == l {
		delete(n.lines, l.number)
		n.watched.Delete(l.number)
	}
}

func without[T comparable](list []T, item T) []T {
	return slices.DeleteFunc(list, func(other T) bool { return other == item })
}

// readings returns the numbers that a text may stand for, the likelier first.
// Both documents leave the country code out of bodies, and keep it in To.
func (n *Notifier) readings(text string) []services.Number {
	digits, err := number.Parse(text)
	switch country := n.data.Load().CountryCode; {
	case err != nil:
		return nil
	case strings.Contains(text, "+"):
		return []services.Number{digits}
	case strings.HasPrefix(string(digits), string(country)):
		return []services.Number{digits, country + digits}
	default:
		return []services.Number{country + digits, digits}
	}
}

// lineOf returns the user's line that a text names.
func (n *Notifier) lineOf(user *account, text string) (services.Number, *refusal) {
	readings := n.readings(text)
	if readings == nil {
		return "", refuse(sip.StatusBadRequest, "the line is not given as a telephone number")
	}
	if i := slices.IndexFunc(readings, user.owns); i >= 0 {
		return readings[i], nil
	}
	return "", refuse(sip.StatusForbidden, "the user may not watch this line")
}

// numberIn returns the number in a URI as it is written, or "".
func numberIn(uri sip.Uri) string {
	if _, ok := sipstack.Number(uri); !ok {
		return ""
	}
	return sipstack.User(uri)
}

// national leaves our own country code out of a number.
func (n *Notifier) national(full services.Number) string {
	return strings.TrimPrefix(string(full), string(n.data.Load().CountryCode))
}
