package services

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/sinlab/sinlab/internal/number"
)

// The announcements of the calling-card service.
const (
	EnterCard        Announcement = 1
	EnterPIN         Announcement = 2
	EnterDestination Announcement = 3
	TryAgain         Announcement = 4
	CardRefused      Announcement = 5
)

// CardPlan provisions the calling-card service. The caller ends each entry with #.
type CardPlan struct {
	// Access lists the numbers that reach the service.
	Access []Number
	Cards  []Card
	// Attempts is how many tries the caller has at card and PIN, and at each
	// destination. Zero means 3.
	Attempts int
	// FollowOn is the key, '#' or '*', that ends one call and asks for the next. Zero means '#'.
	FollowOn byte
	// FirstTimeout and InterTimeout bound the wait for the first key of an
	// entry and for each later one. Zero means 10 s and 5 s.
	FirstTimeout, InterTimeout time.Duration
}

// Card is a calling card.
type Card struct {
	Number Number
	PIN    Secret
}

const endKey = '#'

type callingCard struct {
	access   map[Number]*Number
	cards    map[Number]*Card
	attempts int
	followOn byte
	digits   Digits
}

func newCallingCard(data *Data, _ directory) (Service, error) {
	plan := &data.CallingCard
	access, err := indexBy("access number", plan.Access, func(n *Number) Number { return *n })
	if err != nil {
		return nil, err
	}
	cards, err := indexBy("card", plan.Cards, func(c *Card) Number { return c.Number })
	if err != nil {
		return nil, err
	}
	for _, card := range plan.Cards {
		if card.PIN == "" {
			return nil, fmt.Errorf("card %s has no PIN", card.Number)
		}
	}
	return &callingCard{
		access:   access,
		cards:    cards,
		attempts: cmp.Or(plan.Attempts, 3),
		followOn: cmp.Or(plan.FollowOn, '#'),
		digits: Digits{
			Min: 1, Max: number.MaxLength, End: endKey,
			FirstTimeout: cmp.Or(plan.FirstTimeout, 10*time.Second),
			InterTimeout: cmp.Or(plan.InterTimeout, 5*time.Second),
		},
	}, nil
}

func (s *callingCard) Decide(call Call) Instruction {
	if s.access[call.Called] == nil {
		return Instruction{}
	}
	return s.authenticate(1)
}

// authenticate asks for the PIN even of an unknown card, so that a caller
// cannot learn which cards exist.
func (s *callingCard) authenticate(attempt int) Instruction {
	failed := func() Instruction { return s.retry(attempt, s.authenticate) }
	return s.ask(EnterCard, failed, func(entered Secret) Instruction {
		card := s.cards[Number(entered)]
		return s.ask(EnterPIN, failed, func(pin Secret) Instruction {
			if card == nil || !card.PIN.equal(pin) {
				return failed()
			}
			return s.dial(1)
		})
	})
}

func (s *callingCard) dial(attempt int) Instruction {
	failed := func() Instruction { return s.retry(attempt, s.dial) }
	return s.ask(EnterDestination, failed, func(entered Secret) Instruction {
		to, err := number.Parse(string(entered))
		if err != nil || s.access[to] != nil {
			return failed()
		}
		in := connect(to)
		in.Watch = []Watch{{Event: MidCall, Key: s.followOn}}
		in.Then = func(Report) Instruction { return s.dial(1) }
		return in
	})
}

// ask prompts for one entry.
func (s *callingCard) ask(prompt Announcement, failed func() Instruction, got func(Secret) Instruction) Instruction {
	return Instruction{Action: Collect, Announcement: prompt, Digits: s.digits, Then: func(r Report) Instruction {
		switch r.Event {
		case Collected:
			return got(Secret(strings.TrimSuffix(string(r.Digits), string(endKey))))
		case NoResource:
			return release(CauseResourceUnavailable)
		}
		return failed()
	}}
}

// retry follows a failed attempt at a step with the next attempt, or with the refusal.
func (s *callingCard) retry(attempt int, step func(attempt int) Instruction) Instruction {
	if attempt >= s.attempts {
		return playAndRelease(CardRefused, CauseRejected)
	}
	return Instruction{Action: Play, Announcement: TryAgain, Then: func(Report) Instruction { return step(attempt + 1) }}
}
