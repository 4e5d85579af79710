package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// maxFileSize bounds each file.
const maxFileSize = 256 << 20

var errTooLarge = fmt.Errorf("the file is larger than the limit of %d MiB", maxFileSize>>20)

// ReadFile reads a file of at most 256 MiB. Its error is a [Problems].
func ReadFile(path string) ([]byte, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, Problems{{Position: Position{File: path}, Text: withoutPath(err).Error()}}
	}
	return data, nil
}

func readFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > maxFileSize {
		return nil, errTooLarge
	}
	// A pipe has no size, so the limit is applied to the reading as well.
	data := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(f, maxFileSize+1)); err != nil {
		return nil, err
	}
	if data.Len() > maxFileSize {
		return nil, errTooLarge
	}
	return data.Bytes(), nil
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// decodeText turns a file as it was saved into UTF-8 with line feeds.
func decodeText(name string, data []byte, report *Report) (text []byte, ok bool) {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		report.Errorf(Position{File: name}, "this is a workbook or an archive, not text: save the sheet as CSV")
		return nil, false
	}
	text = data
	if wide := wideEncoding(data); wide != nil {
		// These decoders do not fail: they mark damage with U+FFFD, which is refused below.
		text, _ = wide.NewDecoder().Bytes(data)
	}
	text = bytes.TrimSuffix(text, []byte("\x1a")) // the end-of-file mark of DOS
	if bytes.IndexByte(text, '\r') >= 0 {
		for _, ending := range []string{"\r\r\n", "\r\n", "\r"} {
			text = bytes.ReplaceAll(text, []byte(ending), []byte("\n"))
		}
	}
	at := func(offset int) Position { return Position{name, lineOf(text, offset)} }

	if !utf8.Valid(text) {
		first := at(bytes.IndexRune(text, utf8.RuneError))
		if !couldBeWestern(text) {
			report.Errorf(first, "this line is not UTF-8, and the file is not Windows-1252 either: save it as UTF-8")
			return nil, false
		}
		report.Warnf(first, "this line is not UTF-8, so the file is read as Windows-1252: if that is wrong, save it as UTF-8")
		text, _ = charmap.Windows1252.NewDecoder().Bytes(text)
	}
	if i := bytes.IndexFunc(text, isDamage); i >= 0 {
		r, _ := utf8.DecodeRune(text[i:])
		report.Errorf(at(i), "the character %U does not belong in text: the file is damaged, or needs saving as UTF-8", r)
		return nil, false
	}
	// Joining files leaves byte-order marks in the middle too.
	if mark := []byte("\ufeff"); bytes.Contains(text, mark) {
		text = bytes.ReplaceAll(text, mark, nil)
	}
	if len(bytes.TrimSpace(text)) == 0 {
		report.Errorf(Position{File: name}, "the file is empty")
		return nil, false
	}
	return text, true
}

func lineOf(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

// couldBeWestern rules out damaged UTF-8, which has some whole characters, and
// the code pages of other scripts, in which whole words lie outside ASCII.
func couldBeWestern(text []byte) bool {
	const longestRun = 3
	run := 0
	return !bytes.ContainsFunc(text, func(r rune) bool {
		if r < utf8.RuneSelf {
			run = 0
			return false
		}
		run++
		return r != utf8.RuneError || run > longestRun
	})
}

func isDamage(r rune) bool {
	return r == utf8.RuneError || unicode.IsControl(r) && r != '\n' && r != '\t'
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark or by the
// zeros around a first character in ASCII, as YAML 1.2 §5.2 does.
func wideEncoding(data []byte) encoding.Encoding {
	if len(data) < 4 {
		return nil
	}
	switch start := string(data[:4]); {
	case start == "\x00\x00\xfe\xff", start[:3] == "\x00\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case start == "\xff\xfe\x00\x00", start[1:] == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case start[:2] == "\xfe\xff", start[0] == 0:
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	case start[:2] == "\xff\xfe", start[1] == 0:
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	}
	return nil
}
