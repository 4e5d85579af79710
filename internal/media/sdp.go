package media

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
)

// SDPType is the Content-Type of a session description.
const SDPType = "application/sdp"

const (
	noEvents      = -1
	offeredEvents = 101
)

// Direction is a stream's direction attribute (RFC 3264 §5.1).
type Direction string

// The directions.
const (
	SendRecv Direction = "sendrecv"
	SendOnly Direction = "sendonly"
	RecvOnly Direction = "recvonly"
	Inactive Direction = "inactive"
)

// Reverse returns the direction that answers d.
func (d Direction) Reverse() Direction {
	switch d {
	case SendOnly:
		return RecvOnly
	case RecvOnly:
		return SendOnly
	}
	return d
}

// description is what the peer's SDP says.
type description struct {
	addr      netip.AddrPort
	law       law
	events    int // payload type
	direction Direction
	streams   []sdp.MediaName // all of them, since an answer has a line for each
	audio     int             // the one that we take
}

func parseDescription(body []byte) (description, error) {
	var session sdp.SessionDescription
	if err := session.Unmarshal(append(slices.Clone(body), "\r\n"...)); err != nil {
		return description{}, fmt.Errorf("cannot read the SDP: %w", err)
	}
	for i, m := range session.MediaDescriptions {
		if d, ok := audioOf(&session, m); ok {
			d.audio = i
			for _, m := range session.MediaDescriptions {
				d.streams = append(d.streams, m.MediaName)
			}
			return d, nil
		}
	}
	return description{}, errors.New("the SDP has no G.711 audio over RTP/AVP at an IP address")
}

func audioOf(session *sdp.SessionDescription, m *sdp.MediaDescription) (d description, ok bool) {
	name, connection := m.MediaName, cmp.Or(m.ConnectionInformation, session.ConnectionInformation)
	g711 := slices.IndexFunc(name.Formats, func(f string) bool { return f == "0" || f == "8" })
	if name.Media != "audio" || name.Port.Value == 0 || strings.Join(name.Protos, "/") != "RTP/AVP" ||
		g711 < 0 || connection == nil || connection.Address == nil {
		return d, false
	}
	ip, err := netip.ParseAddr(connection.Address.Address)
	if err != nil || ip.IsMulticast() {
		return d, false
	}
	d = description{addr: netip.AddrPortFrom(ip.Unmap(), uint16(name.Port.Value)), events: noEvents, direction: SendRecv}
	if name.Formats[g711] == "8" {
		d.law = aLaw
	}
	for _, a := range slices.Concat(session.Attributes, m.Attributes) {
		switch direction := Direction(a.Key); direction {
		case SendRecv, SendOnly, RecvOnly, Inactive:
			d.direction = direction
		}
		format, encoding, _ := strings.Cut(a.Value, " ")
		if a.Key == "rtpmap" && strings.HasPrefix(strings.ToLower(encoding), "telephone-event/8000") {
			if n, err := strconv.ParseUint(format, 10, 7); err == nil {
				d.events = int(n)
			}
		}
	}
	return d, true
}

// Check says why SetRemote would refuse a session description, or returns nil.
func Check(body []byte) error {
	_, err := parseDescription(body)
	return err
}

// SetRemote takes the peer's offer or answer, and returns the direction in it.
// Host names are not looked up. After an error nothing has changed.
func (s *Session) SetRemote(body []byte) (Direction, error) {
	d, err := parseDescription(body)
	if err == nil {
		s.remote = d
	}
	return d.direction, err
}

// SDP describes this end. Before SetRemote it offers both G.711 laws and
// telephone events. After that it has what was agreed, as an answer or a new offer.
func (s *Session) SDP(direction Direction) []byte {
	laws, events, streams := []law{muLaw, aLaw}, offeredEvents, []sdp.MediaName{{}}
	if s.remote.addr.IsValid() {
		laws, events, streams = []law{s.remote.law}, s.remote.events, s.remote.streams
	}
	audio := &sdp.MediaDescription{MediaName: sdp.MediaName{
		Media: "audio", Port: sdp.RangedPort{Value: int(s.local.Port())}, Protos: []string{"RTP", "AVP"},
	}}
	for _, l := range laws {
		audio.WithCodec(uint8(l), l.name(), sampleRate, 0, "")
	}
	if events != noEvents {
		audio.WithCodec(uint8(events), "telephone-event", sampleRate, 0, "0-15")
	}
	audio.WithPropertyAttribute(string(direction))

	host, family := cmp.Or(s.cfg.Advertise, s.local.Addr().String()), "IP4"
	if strings.Contains(host, ":") {
		family = "IP6"
	}
	s.version++
	session := sdp.SessionDescription{
		Origin: sdp.Origin{
			Username: "-", SessionID: uint64(s.ssrc), SessionVersion: s.version,
			NetworkType: "IN", AddressType: family, UnicastAddress: host,
		},
		SessionName:           "-",
		ConnectionInformation: &sdp.ConnectionInformation{NetworkType: "IN", AddressType: family, Address: &sdp.Address{Address: host}},
		TimeDescriptions:      []sdp.TimeDescription{{}},
	}
	for _, declined := range streams {
		declined.Port = sdp.RangedPort{}
		session.WithMedia(&sdp.MediaDescription{MediaName: declined})
	}
	session.MediaDescriptions[s.remote.audio] = audio
	body, _ := session.Marshal() // it has no failing path
	return body
}
