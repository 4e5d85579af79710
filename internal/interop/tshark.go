package interop

import (
	"bytes"
	"encoding/xml"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Packet is tshark's reading of one packet: for each field name, its values in
// order, as "tshark -T fields" shows them. A protocol is a field with an empty value.
type Packet map[string][]string

// Get returns a field's values, joined by commas.
func (p Packet) Get(field string) string { return strings.Join(p[field], ",") }

// Complaints returns tshark's expert messages, which include malformed packets.
func (p Packet) Complaints() []string {
	// tshark takes a whole SIP message for text, and so remarks on the zero octets of any binary body.
	return slices.DeleteFunc(slices.Clone(p["_ws.expert.message"]), func(text string) bool {
		return text == "Trailing stray characters" && p["cms.contentType"] != nil
	})
}

type pdmlField struct {
	Name   string      `xml:"name,attr"`
	Show   string      `xml:"show,attr"`
	Fields []pdmlField `xml:",any"`
}

func (p Packet) add(fields []pdmlField) {
	for _, f := range fields {
		if f.Name != "" {
			p[f.Name] = append(p[f.Name], f.Show)
		}
		p.add(f.Fields)
	}
}

// Tshark has tshark read a capture, with default preferences but for the options
// given. It takes a second to start, so put many packets in one capture.
func Tshark(t testing.TB, capture []byte, options ...string) []Packet {
	t.Helper()
	dir := t.TempDir()
	path := filepath.Join(dir, "capture")
	if err := os.WriteFile(path, capture, 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), Program(t, "tshark"), append([]string{"-n", "-r", path, "-T", "pdml"}, options...)...)
	cmd.Env = append(os.Environ(), "WIRESHARK_CONFIG_DIR="+dir)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark: %v\n%s", err, &stderr)
	}
	var pdml struct {
		Packets []pdmlField `xml:"packet"`
	}
	if err := xml.Unmarshal(out, &pdml); err != nil {
		t.Fatalf("tshark's output: %v", err)
	}
	packets := make([]Packet, len(pdml.Packets))
	for i, p := range pdml.Packets {
		packets[i] = Packet{}
		packets[i].add(p.Fields)
	}
	return packets
}
