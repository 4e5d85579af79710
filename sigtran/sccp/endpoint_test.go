package sccp_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/sinlab/sinlab/sigtran/sccp"
)

var (
	scp = sccp.Address{SSN: 241}
	ssp = sccp.Address{SSN: 242, HasPointCode: true, PointCode: 4179}
)

func counting(size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(i % 251)
	}
	return data
}

func segments(size int) [][]byte {
	return must(sccp.Encode(&sccp.Message{ReturnOnError: true, Called: scp, Calling: ssp, Data: counting(size)}))
}

func TestDataOfAnySizeArrivesWhole(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := sccp.Message{
			Class: rapid.ByteMax(1).Draw(t, "class"), ReturnOnError: true, HasImportance: rapid.Bool().Draw(t, "importance"),
			Called: addresses.Draw(t, "called"), Calling: addresses.Draw(t, "calling"),
			Data: counting(rapid.OneOf(rapid.IntRange(1, 3300), rapid.IntRange(210, 260)).Draw(t, "size")),
		}
		var e sccp.Endpoint
		parts := must(sccp.Encode(&m))
		for i, part := range parts {
			if len(part) > 268 {
				t.Fatalf("a message has %d octets", len(part))
			}
			d := must(e.Receive(1, part))
			if got := d.Message; i < len(parts)-1 {
				if d.Kind != sccp.Nothing || got.Class != 1 {
					t.Fatalf("segment %d gave %+v", i, d)
				}
				clear(part) // the caller may use its buffer again
			} else if d.Kind != sccp.Unitdata || !bytes.Equal(got.Data, m.Data) || got.Class != m.Class || got.Calling != m.Calling || !got.ReturnOnError {
				t.Fatalf("got %+v", d)
			}
		}
	})
}

func TestWhereSegmentationStartsAndEnds(t *testing.T) {
	for size, want := range map[int]int{127: 1, 128: 1, 255: 1, 256: 2, 16 * 247: 16} {
		if parts := must(sccp.Encode(&sccp.Message{Called: scp, Calling: scp, Data: counting(size)})); len(parts) != want {
			t.Errorf("%d octets took %d messages, want %d", size, len(parts), want)
		}
	}
	long := sccp.Address{GlobalTitle: sccp.GlobalTitle{Indicator: 4, Digits: strings.Repeat("1", 200)}}
	for want, m := range map[string]sccp.Message{
		"3953 octets of data are more than the 3952 that fit": {Data: counting(3953)},
		"more than the 656 that fit":                          {Called: long, Calling: long, Data: counting(657)},
		"0 octets of data":                                    {},
		"not UDTS":                                            {Type: sccp.UDTS, Data: counting(1)},
	} {
		if _, err := sccp.Encode(&m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestInterleavedMessagesStayApart(t *testing.T) {
	var e sccp.Endpoint
	a, b := segments(500), segments(600)
	var sizes []int
	for i := range a {
		for _, d := range []sccp.Delivery{must(e.Receive(1, a[i])), must(e.Receive(2, a[i])), must(e.Receive(1, b[i]))} {
			if d.Kind == sccp.Unitdata && bytes.Equal(d.Message.Data, counting(len(d.Message.Data))) {
				sizes = append(sizes, len(d.Message.Data))
			}
		}
	}
	if len(sizes) != 3 || sizes[0] != 500 || sizes[1] != 500 || sizes[2] != 600 {
		t.Errorf("got %v", sizes)
	}
}

// refused checks that a segment is discarded, and the first one returned.
func refused(t *testing.T, e *sccp.Endpoint, segment []byte, cause sccp.ReturnCause, reason string) {
	t.Helper()
	d, err := e.Receive(1, segment)
	if err == nil || !strings.HasSuffix(err.Error(), reason) || d.Kind != sccp.Nothing {
		t.Fatalf("got %v, %v; want %s", d.Kind, err, reason)
	}
	back := must(new(sccp.Endpoint).Receive(2, d.Reply))
	if m := back.Message; back.Kind != sccp.Notice || m.Cause != cause || m.Called != ssp || !bytes.Equal(m.Data, counting(len(m.Data))) {
		t.Errorf("the sender gets %+v", back)
	}
}

func TestBrokenSequencesAreReturned(t *testing.T) {
	now := time.Unix(0, 0)
	e := &sccp.Endpoint{Reassembler: sccp.Reassembler{MaxPending: 1, Now: func() time.Time { return now }}}
	parts := segments(900)

	must(e.Receive(1, parts[0]))
	refused(t, e, parts[2], sccp.SegmentationFailure, "a segment is missing or repeated")
	if d, err := e.Receive(1, parts[3]); err == nil || d.Reply != nil || d.Kind != sccp.Nothing {
		t.Errorf("a segment without a first gave %+v, %v", d, err)
	}

	must(e.Receive(1, parts[0]))
	refused(t, e, segments(900)[0], sccp.CannotReassemble, "too many others are unfinished")
	now = now.Add(11 * time.Second)
	refused(t, e, parts[1], sccp.SegmentationFailure, "its segments took too long")

	must(e.Receive(1, parts[0]))
	now = now.Add(11 * time.Second)
	must(e.Receive(1, segments(900)[0])) // the stale one makes way

	e = &sccp.Endpoint{}
	long := sccp.Message{
		Type: sccp.LUDT, HopCounter: 1, ReturnOnError: true, Called: scp, Calling: ssp, Data: counting(2000),
		Segmentation: &sccp.Segmentation{First: true, Remaining: 1},
	}
	must(e.Receive(1, must(long.AppendBinary(nil))))
	long.Segmentation = &sccp.Segmentation{}
	refused(t, e, must(long.AppendBinary(nil)), sccp.SegmentationFailure, "it has more than 3952 octets")
}

func TestUnservedSubsystem(t *testing.T) {
	e := &sccp.Endpoint{Serves: func(ssn sccp.SSN) bool { return ssn == 146 }}
	refused(t, e, segments(10)[0], sccp.UnequippedUser, "subsystem 241 is not served here")
	parts := segments(600)
	refused(t, e, parts[0], sccp.UnequippedUser, "subsystem 241 is not served here")
	if d, _ := e.Receive(1, parts[1]); d.Reply != nil {
		t.Error("a message without the return option was returned")
	}
}

func TestManagement(t *testing.T) {
	e := &sccp.Endpoint{Serves: func(ssn sccp.SSN) bool { return ssn == 241 }}
	for _, c := range []struct {
		name, data, reply string
		kind              sccp.DeliveryKind
	}{
		{"test", "05 03f1531000", "09 00 030709 0443010001 024201 05 01f1531000", sccp.Nothing},
		{"test of SCCP itself", "05 0301531000", "09 00 030709 0443010001 024201 05 0101531000", sccp.Nothing},
		{"test of an unserved subsystem", "05 0392531000", "", sccp.Nothing},
		{"prohibited", "05 0292531000", "", sccp.State},
		{"out-of-service request", "05 0492531000", "", sccp.Nothing},
	} {
		d, err := e.Receive(1, unhex("09 00 030509 024201 0443010001"+c.data))
		if err != nil || d.Kind != c.kind || !bytes.Equal(d.Reply, unhex(c.reply)) || d.Management.PointCode != 4179 {
			t.Errorf("%s: got %+v, %v", c.name, d, err)
		}
	}
	if _, err := e.Receive(1, unhex("09 00 030507 024201 024201 03 03f153")); err == nil || !strings.Contains(err.Error(), "scmg: affectedPC at offset 2") {
		t.Errorf("got %v", err)
	}
}
