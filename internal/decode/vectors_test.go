package decode_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/decode"
	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// vector is a message from another stack, with tshark's reading of it.
type vector struct {
	ID, Layer, Hex string
	Opcode         int32
	Wrap           struct{ AC string }
	Expect         map[string]values
}

// values is a JSON string or a list of them.
type values []string

func (v *values) UnmarshalJSON(b []byte) error {
	if b[0] == '"' {
		b = slices.Concat([]byte("["), b, []byte("]"))
	}
	return json.Unmarshal(b, (*[]string)(v))
}

func vectorFiles(t *testing.T, pattern string) []string {
	dir := os.Getenv("SINLAB_VECTORS")
	if dir == "" {
		t.Skip("SINLAB_VECTORS does not name a folder of vectors")
	}
	files := must(filepath.Glob(filepath.Join(dir, pattern)))
	if len(files) == 0 {
		t.Fatalf("%s has no %s", dir, pattern)
	}
	return files
}

func (v vector) decode() decode.Message {
	var d decode.Decoder
	data := must(hex.DecodeString(v.Hex))
	switch v.Layer {
	case "tcap-component":
		return d.Decode(decode.TCAP, data)
	case "inap-arg", "cap-arg":
		id, _ := tcap.NewTransactionID(1)
		begin := tcap.Message{
			Type: tcap.Begin, OTID: id,
			Dialogue:   tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: must(ber.ParseOID(v.Wrap.AC))},
			Components: []tcap.Component{{Type: tcap.Invoke, InvokeID: 1, Code: v.Opcode, Parameter: data}},
		}
		return d.Decode(decode.TCAP, must(begin.AppendBinary(nil)))
	}
	return d.Decode(must(decode.ParseLayer(v.Layer)), data)
}

func TestVectorsAgreeWithTshark(t *testing.T) {
	compared, unmodelled := 0, map[string]bool{}
	for _, file := range vectorFiles(t, "*.jsonl") {
		for line := range bytes.Lines(must(os.ReadFile(file))) {
			var v vector
			if err := json.Unmarshal(line, &v); err != nil {
				t.Fatalf("%s: %v", file, err)
			}
			m := v.decode()
			if m.Err != nil {
				t.Errorf("%s: %v", v.ID, m.Err)
				continue
			}
			if slices.Contains([]string{"m3ua", "sccp", "tcap"}, v.Layer) {
				if detected := new(decode.Decoder).Decode(decode.Detect, must(hex.DecodeString(v.Hex))); detected.Tree.Text() != m.Tree.Text() {
					t.Errorf("%s is not detected as %s", v.ID, v.Layer)
				}
			}
			for field, want := range v.Expect {
				if agrees(t, v.ID, m.Tree, field, want) {
					compared++
				} else {
					unmodelled[field] = true
				}
			}
		}
	}
	t.Logf("compared %d fields; not modelled in some vector: %v", compared, unmodelled)
	if compared == 0 {
		t.Error("nothing was compared")
	}
}

func TestSampleCapturesAgreeWithTshark(t *testing.T) {
	for _, file := range vectorFiles(t, "*cap*") {
		data := must(os.ReadFile(file))
		byFrame := map[string]decode.Object{}
		for _, m := range readAll(t, data) {
			if m.Err != nil {
				t.Errorf("%s: %v", file, m.Err)
			}
			frame := find(m.Tree, "frame.number")[0]
			byFrame[frame] = append(byFrame[frame], m.Tree...)
		}
		for _, p := range interop.Tshark(t, data, "-o", "camel.tcap.ssn:146,152,200") {
			frame := p.Get("frame.number")
			if _, found := byFrame[frame]; found != (p["m3ua"] != nil || p["m2ua"] != nil) {
				t.Errorf("%s: frame %s is %s, but found = %t", file, frame, p.Get("frame.protocols"), found)
			}
			for field, want := range p {
				agrees(t, file+" frame "+frame, byFrame[frame], field, want)
			}
		}
	}
}

// agrees checks one of tshark's fields, and reports whether the tree models it.
func agrees(t *testing.T, name string, tree decode.Object, field string, want []string) bool {
	t.Helper()
	got, modelled := ourReading(tree, field)
	if !modelled {
		return false
	}
	got, want = canonical(field, got), canonical(field, want)
	// Where an argument or a field is kept as octets, tshark sees values that we do not.
	kept := find(tree, "tcap.components.parameter") != nil || find(tree, "**.unknown.encoding") != nil
	if _, inArgument := argumentFields[argumentField(field)]; inArgument && kept {
		if !isSubsequence(got, want) {
			t.Errorf("%s: %s = %q, which is not among tshark's %q", name, field, got, want)
		}
		return len(got) > 0
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s: %s = %q, but tshark reads %q\n%s", name, field, got, want, tree.Text())
	}
	return true
}

func isSubsequence(part, whole []string) bool {
	for _, value := range whole {
		if len(part) > 0 && part[0] == value {
			part = part[1:]
		}
	}
	return len(part) == 0
}

// canonical removes the differences of notation.
func canonical(field string, values []string) []string {
	out := make([]string, len(values))
	for i, v := range values {
		n, err := strconv.ParseInt(v, 0, 64)
		switch {
		case strings.HasSuffix(field, "tid"), strings.HasSuffix(field, "_data"), strings.HasSuffix(field, ".digits"):
			v = strings.ReplaceAll(v, ":", "")
		case strings.HasPrefix(field, "isup."):
			v = strings.NewReplacer("*", "B", "#", "C").Replace(strings.TrimSuffix(v, "F"))
		case field == "sccp.segmentation.slr":
			v = strings.TrimPrefix(v, "0x")
		case field == "type" && strings.HasSuffix(v, ")"): // a name, then the number
			v = fmt.Sprint(must(strconv.ParseInt(v[strings.LastIndex(v, "(")+1:len(v)-1], 0, 64)))
		case err == nil && n < 0 && strings.HasSuffix(field, "eventTypeBCSM"): // tshark prints enumerations unsigned
			v = fmt.Sprint(uint8(n))
		case err == nil:
			v = fmt.Sprint(n)
		}
		out[i] = v
	}
	return out
}
