package yamlfile_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/sinlab/sinlab/internal/yamlfile"
)

// read reads a file with the one key "people", and returns what it understood and its problems.
func read(file string) (people, problems string) {
	var report yamlfile.Report
	keys := []string{"number", "name", "may-call"}
	var rows []string
	for row := range yamlfile.Parse("f.yaml", []byte(file), &report).Document("people").Get("people").Rows(keys...) {
		f := row.Fields(keys...)
		rows = append(rows, fmt.Sprintf("%s/%s/%v", f.Need("number").Number(), f.Get("name").Text(),
			yamlfile.ListOf(f.Get("may-call"), yamlfile.Value.Pattern)))
	}
	if err := report.Err(); err != nil {
		return "", err.Error()
	}
	return strings.Join(rows, " "), report.Warnings().Error()
}

func readTable(t *testing.T, table string) (people, problems string) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("t.csv", []byte(table), 0o600); err != nil {
		t.Fatal(err)
	}
	return read(`people: {include: .\t.csv}`)
}

const twoPeople = "007/José €/[1900* 411] 442079460000//[]"

func encode(t *testing.T, e encoding.Encoding, text string) string {
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestEncodings(t *testing.T) {
	const (
		yaml = "people:\n- number: 007\n  name: José €\n  may-call: [1900*, 411]\n- number: +442079460000\n"
		csv  = "number,name,may-call\n007,José €,1900*;411\n+442079460000,,\n"
	)
	for name, e := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE":           unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16LE with mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":           unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16BE with mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE with mark": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE":           utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			save := func(text string) string { return encode(t, e, strings.ReplaceAll(text, "\n", ending)) }
			check := func(people, problems string) {
				if people != twoPeople || strings.Contains(problems, "read as Windows-1252") != (name == "Windows-1252") {
					t.Errorf("%s, %q: got %s\n%s", name, ending, people, problems)
				}
			}
			check(read(save(yaml)))
			check(readTable(t, save(csv)))
		}
	}
}

func TestDocuments(t *testing.T) {
	for file, want := range map[string]string{
		"{\n\t\"version\": 1.0,\n\t\"people\": [{\"number\": 12, \"name\": \"\\ud83d\\ude00 \\\\ud83d\", \"may-call\": null}]\n}": `12/😀 \ud83d/[]`,
		"---\npeople: {number: 1}\n---\n":                                 "1//[]",
		"people: [&a {number: 1, name: A}, {<<: *a, number: 2}]":          "1/A/[] 2/A/[]",
		"people: [{number: 1, name: Null}, {number: !!str 2, name: 1.0}]": "1/Null/[] 2/1.0/[]",
		"people:\n- number: 1\n  name: # none yet":                        "1//[]",
	} {
		if got, problems := read(file); got != want || problems != "" {
			t.Errorf("%s\ngot  %s %s\nwant %s", file, got, problems, want)
		}
	}
}

func TestNumbers(t *testing.T) {
	for text, want := range map[string]string{
		"+1 (630) 555-1212": "16305551212", "630.555.1212": "6305551212", "0044 20 7946 0000": "00442079460000",
		"16305551212.0": "16305551212", "+1.6305551212": "16305551212", "*67*": "*67*", "#21#": "#21#", "0": "0",
		"4000 1234 5678 9010 123": "4000123456789010123",
	} {
		if got, problems := read(fmt.Sprintf("people: {number: %q}", text)); got != want+"//[]" {
			t.Errorf("%s: got %s %s, want %s", text, got, problems, want)
		}
	}
	for text, want := range map[string]string{
		"1.63056E+10": "scientific", "1,63056E+10": "scientific", "2e10": "scientific",
		"16305551212.00": "decimal", "555.12": "decimal", "16 305 551 212,00": "decimal", "16.305.551.212,00": "decimal",
		"-2396": "negative", "########": "narrow column", "+44 (0)20 7946 0000": "(0)",
		"1900* 1976*": "several numbers", "16305551212 16305551213": "several numbers",
		"1*555": "no wildcard", "0x1F": "contains 'x'", "1_000": "contains '_'",
	} {
		if _, problems := read(fmt.Sprintf("people: {number: 1, may-call: %q}", text)); !strings.Contains(problems, want) {
			t.Errorf("%s: got %q, want %s", text, problems, want)
		}
	}
}

func TestDocumentErrors(t *testing.T) {
	bomb := "people:\n- &a0 [1,1,1,1,1,1,1,1,1,1]\n"
	for i := range 30 {
		bomb += fmt.Sprintf("- &a%d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 10))
	}
	tower := "people:\n- &a0 []\n"
	for i := range 100 {
		tower += fmt.Sprintf("- &a%d [*a%d]\n", i+1, i)
	}
	for _, c := range []struct{ file, want string }{
		{" \n", "f.yaml: the file is empty"},
		{"# nothing", "f.yaml: the file has no settings"},
		{"- 1", "f.yaml:1: expected keys with values, but found a list"},
		{"poeple: []", `f.yaml:1: unknown key "poeple": did you mean "people"?`},
		{"x: []", `f.yaml:1: unknown key "x": choose from version, people`},
		{"people: []\npeople: []", "f.yaml:2: people: the key is already set on line 1"},
		{"people: []\n---\npeople: []", "f.yaml:2: a second document starts here"},
		{"people:\n- number: [1]", "f.yaml:2: number: expected a single value, but found a list"},
		{"people:\n- number: 1\n  may-call: #21\n- number: 2", "f.yaml:3: may-call: put quotes around a value that starts with #"},
		{"people:\n- number: 1\n  may-call:\n  - #21\n  - 2", "f.yaml:4: may-call: an item is empty"},
		{"people:\n- number: 1\n- number: *21", "f.yaml:3: not valid YAML: there is no anchor for the alias *21: put quotes"},
		{"people:\n- number: 1\n  may-call: [*]", "f.yaml:3: not valid YAML: did not find expected alphabetic or numeric character: put quotes"},
		{"people:\n\t- number: 1", "f.yaml:2: not valid YAML: found character that cannot start any token: indent with spaces"},
		{"people:\n- number: 1\n- {number: 2\n- number: 3", "f.yaml:3: not valid YAML: did not find expected ',' or '}'"},
		{"version:\u00a01\npeople: []", "f.yaml:1: not valid YAML: a no-break space"},
		{"{\n// people\n\"people\": []}", "f.yaml:2: not valid YAML: a comment starts with #"},
		{"people:\n- {number: 1, name: !A B}", "f.yaml:2: tags are not supported"},
		{"people: t.csv", "f.yaml:1: people: to read a table, write {include: t.csv}"},
		{"people: {include: missing.csv}", "f.yaml:1: include: cannot read missing.csv: "},
		{"people: {include: .}", "f.yaml:1: include: cannot read .: it is not a regular file"},
		{"people:\n- {name: é}\n- {name: \xe9}", "f.yaml:3: this line is not UTF-8, and the file is not Windows-1252"},
		{"people:\n- name: " + encode(t, charmap.Windows1251, "Иван"), "f.yaml:2: this line is not UTF-8, and the file is not Windows-1252"},
		{"people:\n- name: a\x00", "f.yaml:2: the character U+0000"},
		{"\xff\xfea\x00\n\x00b", "f.yaml:2: the character U+FFFD"},
		{"PK\x03\x04", "f.yaml: this is a workbook"},

		{bomb, "f.yaml:8: aliases expand to more than the limit"},
		{"people: [&a " + strings.Repeat("1", 60_000) + strings.Repeat(", *a", 3000) + "]", "f.yaml:1: aliases expand to more than the limit"},
		{"people: &a [*a]", "f.yaml:1: the alias *a is inside its own anchor"},
		{tower, "f.yaml:64: values are nested deeper than the limit of 64"},
		{"people: " + strings.Repeat("[", 100) + strings.Repeat("]", 100), "f.yaml:1: values are nested deeper"},
		{"people: " + strings.Repeat("[", 20_000), "f.yaml:1: not valid YAML: values are nested deeper"},
		{"people: " + strings.Repeat("1", 70_000), "f.yaml:1: a value is longer than the limit of 64 KiB"},
		{strings.Repeat(",", 10_000_001), "f.yaml: the file has more than the limit of 10000000 keys and items"},
	} {
		if _, got := read(c.file); !strings.HasPrefix(got, c.want) || strings.Contains(got, "\n") {
			t.Errorf("%.80s\ngot  %s\nwant %s", c.file, got, c.want)
		}
	}
}

func TestProblemsAreBounded(t *testing.T) {
	_, got := read("people:\n- number: " + strings.Repeat("x", 700) + strings.Repeat("\n- number: x", 1005))
	lines := strings.Split(got, "\n")
	if len(lines) != 1001 || lines[1000] != "f.yaml: there are more: mend these first" || len(lines[0]) > 500 {
		t.Errorf("got %d lines, from %s to %s", len(lines), lines[0], lines[len(lines)-1])
	}
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for name, table := range map[string]string{
		"semicolons":   "number;name;may-call\n007;José €;1900*,411\n+442079460000;;",
		"tabs":         "name\tnumber\tmay-call\nJosé €\t007\t1900* | 411\n\t+44 20 7946 0000\t\n",
		"headings":     " MAY CALL ,Notes,Name,NUMBER\n\"1900*\n411\",x,José €,007\n,,,442079460000\n",
		"title":        "sep=;\nName\n2026-03-02;the \"new\" list\n\nnumber;name;MayCall;\n;;;\n007;José €;\"1900*;411\";\n\n442079460000;;;\n\x1a",
		"kept as text": "number, name, may_call\n=\"007\", \"José €\", 1900*;411;\n'+442079460000, , \n",
		"margin":       ",,,\n,number,name,may-call\n,\"=\"\"007\"\"\",José €,1900*;411\n,442079460000,,\n",
	} {
		if got, problems := readTable(t, table); got != twoPeople || problems != "" {
			t.Errorf("%s: got %s\n%s", name, got, problems)
		}
	}
}

func TestTableProblems(t *testing.T) {
	for _, c := range []struct{ table, want string }{
		{"1,A\n2,B", `t.csv:1: the table needs a header row with the column "number"`},
		{"number,nome\n1,A", `t.csv:1: unknown column "nome": did you mean "name"?`},
		{"number,name,Name\n1,A,B", `t.csv:1: there are two columns for "name"`},
		{"16305551212,A\nnumber,name\n2,B", "t.csv:1: this row holds a number but stands above the header on line 2"},
		{"number,name\n1,A\n2,Smith, Bob", "t.csv:3: cell 3 has no heading"},
		{"number\n1\n1,63056E+10", "t.csv:3: cell 2 has no heading"},
		{"number,name\n1,A \"B\" C\n2,\"D\n3,E", "t.csv:3: a quoted cell is not closed"},
		{"number,name\n1,\"A\nB\"\nx,C", `t.csv:4: number: "x" is not a telephone number`},
		{"number,may-call\n1,\"19,005,551,212\"", `t.csv:2: may-call: "19,005,551,212" could be one number or several`},
		{"number;may-call\n1;1900,00", `t.csv:2: may-call: "1900,00" could be one number or several`},
		{"number,name\n1", "t.csv:2: warning: the row has 1 of the header's 2 cells"},
		{"number,name\n", "t.csv:1: warning: the table has no rows"},
		{"number\n" + strings.Repeat(",", 2<<20), "t.csv:2: the row is longer than the limit"},
		{"number\n1\n" + strings.Repeat("\"\n\",", 1<<19), "t.csv:3: the row is longer than the limit"},
	} {
		if _, got := readTable(t, c.table); !strings.HasPrefix(got, c.want) || strings.Contains(got, "\n") {
			t.Errorf("%.80s\ngot  %s\nwant %s", c.table, got, c.want)
		}
	}
}

func TestOversizeFileIsRefusedUnread(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("big.csv", nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate("big.csv", 256<<20+1); err != nil {
		t.Fatal(err)
	}
	const want = "big.csv: the file is larger than the limit of 256 MiB"
	if _, err := yamlfile.ReadFile("big.csv"); err == nil || err.Error() != want {
		t.Errorf("got %v", err)
	}
	if _, got := read("people: {include: big.csv}"); !strings.HasSuffix(got, want) {
		t.Errorf("got %s", got)
	}
}

func FuzzTable(f *testing.F) {
	f.Add("title\nnumber;name;may-call\n=\"007\";\"A\nB\";1900*,411\n")
	f.Fuzz(func(t *testing.T, table string) {
		if people, problems := readTable(t, table); people == "" && !strings.HasPrefix(problems, "t.csv") {
			t.Errorf("nothing was read, and the problems are %q", problems)
		}
	})
}
