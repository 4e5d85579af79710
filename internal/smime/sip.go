package smime

import (
	"errors"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
)

// statusUndecipherable is that of RFC 3261 §21.4.28.
const statusUndecipherable = 493

// Of returns a message's body as it is.
func Of(m sip.Message) Entity { return Entity{sipstack.Header(m, "Content-Type"), m.Body()} }

// SetBody gives a message a body, sealed unless the link is nil.
func (l *Link) SetBody(m sip.Message, e Entity) (err error) {
	if l != nil {
		if e, err = l.Seal(e); err != nil {
			return err
		}
		m.AppendHeader(sip.NewHeader("Content-Disposition", "attachment;handling=required")) // RFC 3261 §23.3
	}
	sipstack.SetBody(m, e.Type, e.Body)
	return nil
}

// Body returns a message's body, opened unless it is empty or the link is nil.
func (l *Link) Body(m sip.Message) (Entity, error) {
	if l == nil || len(m.Body()) == 0 {
		return Of(m), nil
	}
	e, err := decoded(Of(m), sipstack.Header(m, "Content-Transfer-Encoding"))
	if err != nil {
		return Entity{}, err
	}
	return l.Open(e)
}

// Status returns the response to a request whose body was not opened.
func Status(err error) int {
	switch {
	case errors.Is(err, ErrUndecipherable):
		return statusUndecipherable
	case errors.Is(err, ErrNotFromPeer), errors.Is(err, ErrExpired):
		return sip.StatusForbidden
	case errors.Is(err, ErrTooLarge):
		return sip.StatusRequestEntityTooLarge
	}
	return sip.StatusBadRequest
}
