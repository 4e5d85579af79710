package outdir

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func requireContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q (%v), want %q", path, got, err, want)
	}
}

func everything(string) bool { return true }

func TestAReaderNeverSeesHalfAFile(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "folder")
	check(t, Write(dir, Files{"a": []byte("old")}, nil))
	reader, err := os.Open(filepath.Join(dir, "a"))
	check(t, err)
	defer reader.Close()
	check(t, Write(dir, Files{"a": []byte("new")}, nil))
	if got, _ := io.ReadAll(reader); string(got) != "old" {
		t.Errorf("the open file became %q", got)
	}
	requireContent(t, filepath.Join(dir, "a"), "new")
	if left, _ := os.ReadDir(dir); len(left) != 2 {
		t.Errorf("the folder has %v", left)
	}
}

func TestAChangedFileIsTheUsers(t *testing.T) {
	dir := t.TempDir()
	check(t, Write(dir, Files{"a": []byte("ours"), "b": []byte("ours")}, nil))
	check(t, os.WriteFile(filepath.Join(dir, "b"), []byte("annotated"), 0o666))
	_, logErr := CreateLog(dir, "b")
	for _, err := range []error{Check(dir, "b"), Write(dir, Files{"a": nil, "b": nil}, nil), logErr} {
		if err == nil || !strings.Contains(err.Error(), "sinlab did not write its b") {
			t.Errorf("got %v", err)
		}
	}
	requireContent(t, filepath.Join(dir, "a"), "ours")

	check(t, Write(dir, nil, everything))
	requireContent(t, filepath.Join(dir, "b"), "annotated")
	if _, err := os.Stat(filepath.Join(dir, "a")); err == nil {
		t.Error("a stale file is left")
	}
}

func TestNothingOutsideTheFolderIsTouched(t *testing.T) {
	outside := t.TempDir()
	dir, precious := filepath.Join(outside, "out"), filepath.Join(outside, "precious")
	check(t, os.WriteFile(precious, []byte("mine"), 0o666))
	check(t, os.Mkdir(dir, 0o777))
	check(t, os.Symlink(precious, filepath.Join(dir, "link")))
	check(t, os.Symlink(outside, filepath.Join(dir, "pcap")))
	check(t, os.WriteFile(filepath.Join(dir, LedgerName), []byte(ledgerHeading+"log ../precious\nlog link\nlog pcap/precious\n"), 0o666))
	for _, name := range []string{"link", "pcap/precious", "pcap/new"} {
		if Check(dir, name) == nil || Write(dir, Files{name: nil}, nil) == nil {
			t.Errorf("%s may be written", name)
		}
	}
	check(t, Write(dir, nil, everything))
	requireContent(t, precious, "mine")
}

func TestAFileIsNoFolder(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(file, []byte("mine"), 0o666))
	if err := Check(file); err == nil || !strings.Contains(err.Error(), file) {
		t.Errorf("got %v", err)
	}
	requireContent(t, file, "mine")
}

func TestALogStartsAfresh(t *testing.T) {
	dir := t.TempDir()
	for _, text := range []string{"a long first run", "second"} {
		log, err := CreateLog(dir, "device.log")
		check(t, err)
		_, err = log.WriteString(text)
		check(t, err)
		check(t, log.Close())
		requireContent(t, filepath.Join(dir, "device.log"), text)
	}
}
