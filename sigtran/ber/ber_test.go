package ber_test

import (
	"bytes"
	"encoding/asn1"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/sinlab/sinlab/sigtran/ber"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// show reads an element by its tag, and all that is inside it.
func show(e ber.Element) string {
	switch {
	case e.Tag == ber.Integer:
		return fmt.Sprint(e.Int("n"))
	case e.Tag == ber.Boolean:
		return fmt.Sprint(e.Bool("b"))
	case e.Tag == ber.ObjectIdentifier:
		return e.OID("o").String()
	case e.Tag == ber.Null:
		e.Null("z")
		return "null"
	case e.Tag == ber.Application+1:
		return "explicit " + show(e.Explicit("x"))
	case e.Tag == ber.OctetString || !e.Constructed && e.Tag != ber.Sequence:
		return fmt.Sprintf("%v %x", e.Tag, e.Octets("s"))
	}
	var inner []string
	for c := e.Open("seq"); c.Next(); {
		inner = append(inner, show(c.Element))
	}
	return "{" + strings.Join(inner, ", ") + "}"
}

func TestEveryLegalFormIsRead(t *testing.T) {
	for input, want := range map[string]string{
		"30 03 020105":                         "{5}",
		"30 8103 020105":                       "{5}",
		"30 86 000000000003 020105":            "{5}",
		"30 80 020105 0000":                    "{5}",
		"30 80 3080 0402 0000 0000 0500 0000":  "{{[UNIVERSAL 4] 0000}, null}",
		"24 80 0401aa 2406 0401bb 0401cc 0000": "[UNIVERSAL 4] aabbcc",
		"9f1f 01 aa":                           "[31] aa",
		"df ffffff7f 00":                       "[PRIVATE 268435455] ",
		"02 02 ff7f":                           "-129",
		"02 08 8000000000000000":               "-9223372036854775808",
		"01 01 01":                             "true",
		"61 04 06028837":                       "explicit 2.999",
		strings.Repeat("3080", 31) + "0500" + strings.Repeat("0000", 31): strings.Repeat("{", 31) + "null" + strings.Repeat("}", 31),
	} {
		d := ber.Decoder{Layer: "test"}
		if got := show(d.Parse("top", unhex(input))); got != want || d.Err() != nil || d.Deviations != nil {
			t.Errorf("%s: got %s, %v, %v; want %s", input, got, d.Err(), d.Deviations, want)
		}
	}
}

func TestDeviationsAreReadAndReported(t *testing.T) {
	for _, c := range []struct{ input, value, deviation string }{
		{"3005 0203 000005", "{5}", "n at offset 2: the integer is not in its shortest form"},
		{"020a ffffffffffffffffff80", "-128", "n at offset 0: the integer is not in its shortest form"},
		{"9f05 01aa", "[5] aa", "top at offset 0: tag [5] is not in its shortest form"},
		{"9f8020 01aa", "[32] aa", "top at offset 0: tag [32] is not in its shortest form"},
		{"020105 ffff", "5", "top at offset 3: 2 octets follow the element"},
		{"050100", "null", "z at offset 0: a null must be primitive and empty"},
		{"6106 020101 020102", "explicit 1", "x at offset 0: [APPLICATION 1] holds more than one value"},
	} {
		d := ber.Decoder{Layer: "test"}
		got := show(d.Parse("top", unhex(c.input)))
		if got != c.value || d.Err() != nil || len(d.Deviations) != 1 || !strings.HasPrefix(d.Deviations[0].String(), "test: "+c.deviation) {
			t.Errorf("%s: got %s, %v, %v; want %s and %s", c.input, got, d.Err(), d.Deviations, c.value, c.deviation)
		}
	}
}

func TestErrorsNameFieldAndOffset(t *testing.T) {
	for input, want := range map[string]string{
		"":                              "top at offset 0: there is no element",
		"30":                            "top at offset 0: the input ends before the length",
		"9f81":                          "top at offset 0: the input ends inside a tag",
		"9f8181818101 00":               "top at offset 0: the tag number has more than 28 bits",
		"3082 01":                       "top at offset 0: the input ends inside a length",
		"30ff":                          "top at offset 0: the length octet FF is reserved",
		"3088 ffffffffffffffff":         "top at offset 0: the length has more than 31 bits",
		"3084 7fffffff":                 "top at offset 0: [UNIVERSAL 16] has length 2147483647 but only 0 octets remain",
		"3005 0500 0402aa":              "seq at offset 4: [UNIVERSAL 4] has length 2 but only 1 octets remain",
		"0480 0000":                     "top at offset 0: a primitive element has an indefinite length",
		"3080 0500":                     "top at offset 0: [UNIVERSAL 16] has an indefinite length but no end-of-contents",
		"3080 3080 0405 0000":           "top at offset 4: [UNIVERSAL 4] has length 5",
		"1000":                          "seq at offset 0: [UNIVERSAL 16] is primitive but must be constructed",
		"3002 0200":                     "n at offset 2: [UNIVERSAL 2] is empty",
		"2203 020101":                   "n at offset 0: [UNIVERSAL 2] is constructed but must be primitive",
		"0209 010000000000000000":       "n at offset 0: the integer has more than 64 bits",
		"0102 0000":                     "b at offset 0: a boolean has one octet, not 2",
		"2403 020101":                   "s at offset 2: a part of a constructed string has tag [UNIVERSAL 2]",
		"0602 2a81":                     "o at offset 0: 2a81 is not an object identifier",
		"0603 2a8001":                   "o at offset 0: 2a8001 is not an object identifier",
		"6100":                          "x at offset 0: [APPLICATION 1] is empty",
		strings.Repeat("3080", 100_000): "top at offset 64: elements nest more than 32 deep",
	} {
		d := ber.Decoder{Layer: "test"}
		show(d.Parse("top", unhex(input)))
		if err, ok := errors.AsType[*ber.Error](d.Err()); !ok || !strings.HasPrefix(err.Error(), "test: "+want) {
			t.Errorf("%.40s: got %v, want %s", input, d.Err(), want)
		}
	}
}

func TestDefiniteNestingIsBoundedToo(t *testing.T) {
	encoded := []byte{0x05, 0}
	for range ber.MaxDepth {
		encoded = append([]byte{0x30, byte(len(encoded))}, encoded...)
	}
	var d ber.Decoder
	show(d.Parse("top", encoded))
	if err := d.Err(); err == nil || !strings.Contains(err.Error(), "nest more than 32 deep") {
		t.Errorf("got %v", err)
	}
}

func TestTakeAndNeedLeaveOtherFields(t *testing.T) {
	d := ber.Decoder{Layer: "test"}
	c := d.Cursor("fields", unhex("8101aa 8201bb"))
	if c.Take(ber.Context) || !c.Take(ber.Context+1) || c.Content[0] != 0xaa || c.Need("third", ber.Context+3) {
		t.Fatal("the cursor took the wrong fields")
	}
	if err := d.Recover(); err == nil || err.Error() != "test: third at offset 3: the mandatory field [3] is missing" {
		t.Errorf("got %v", err)
	}
	if !c.Next() || c.Content[0] != 0xbb {
		t.Error("reading does not go on after Recover")
	}
}

// DER is the shortest definite BER, so the standard library must write what we write.
func TestBuilderAgreesWithEncodingASN1(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, flag := rapid.Int64().Draw(t, "n"), rapid.Bool().Draw(t, "flag")
		class, number := rapid.IntRange(1, 3).Draw(t, "class"), rapid.IntRange(2, 1<<28-1).Draw(t, "number")
		size := rapid.OneOf(rapid.IntRange(100, 270), rapid.SampledFrom([]int{0, 127, 128, 255, 256, 65535, 65536})).Draw(t, "size")
		oid := append(asn1.ObjectIdentifier{rapid.IntRange(0, 2).Draw(t, "root"), rapid.IntRange(0, 39).Draw(t, "second")},
			rapid.SliceOfN(rapid.IntRange(0, 1<<30), 0, 8).Draw(t, "arcs")...)
		content := bytes.Repeat([]byte{0x5a}, size)
		want, err := asn1.Marshal([]any{n, flag, oid, []asn1.RawValue{{Class: class, Tag: number, Bytes: content}}, asn1.NullRawValue})
		if err != nil {
			t.Fatal(err)
		}
		ours, err := ber.ParseOID(oid.String())
		if err != nil {
			t.Fatal(err)
		}
		tag := []ber.Tag{ber.Universal, ber.Application, ber.Context, ber.Private}[class] + ber.Tag(number)
		var b ber.Builder
		outer := b.Open(ber.Sequence)
		b.Int(ber.Integer, n)
		b.Bool(ber.Boolean, flag)
		b.OID(ber.ObjectIdentifier, ours)
		inner := b.Open(ber.Sequence)
		b.Octets(tag, content)
		b.Close(inner)
		b.Null(ber.Null)
		b.Close(outer)
		if !bytes.Equal(b.Bytes, want) {
			t.Fatalf("wrote %.64x, want %.64x", b.Bytes, want)
		}
		var d ber.Decoder
		if got := show(d.Parse("top", want)); got != fmt.Sprintf("{%d, %t, %v, {%v %x}, null}", n, flag, oid, tag, content) || d.Deviations != nil {
			t.Fatalf("read %.200s, %v, %v", got, d.Err(), d.Deviations)
		}
	})
}

func TestParseOIDRefusesNonsense(t *testing.T) {
	for _, dotted := range []string{"", "1", "3.1", "0.40", "1..2", "1.2.x", "1.2.-3", "1.2.99999999999999999999"} {
		if o, err := ber.ParseOID(dotted); err == nil {
			t.Errorf("%q was read as %v", dotted, o)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	for _, seed := range []string{"3080 3080 0402 0000 0000 0500 0000", "2480 0401aa 2403 0401bb 0000", "6104 06028837", "bf8100 06 020105 0101ff"} {
		f.Add(unhex(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var d ber.Decoder
		e := d.Parse("top", data)
		if whole := d.Err() == nil && len(e.Raw) == len(data); whole != ber.IsElement(data) || whole && !ber.IsSeries(data) {
			t.Fatalf("Parse and IsElement disagree: %v", d.Err())
		}
		show(e)
		if err, ok := errors.AsType[*ber.Error](d.Err()); ok && (err.Offset < 0 || err.Offset > len(data)) {
			t.Fatalf("the offset is outside the input: %v", err)
		}
	})
}
