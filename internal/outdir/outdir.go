// Package outdir writes into a folder that the user named. Each file appears
// whole or not at all, and no file is replaced or removed unless sinlab wrote it
// and it has not been changed since. A ledger in the folder says which those are.
package outdir

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
)

const (
	// LedgerName is the ledger's file: a heading, then a digest and a name on each line.
	LedgerName    = ".sinlab-files"
	ledgerHeading = "# The files that sinlab wrote here, and so may replace.\n"
	// growing stands for the digest of a log.
	growing = "log"
)

// Files are contents by name. A name is a path from the folder, with slashes.
type Files map[string][]byte

type entry struct{ digest, name string }

type folder struct {
	*os.Root
	ledger map[entry]bool
}

// within opens a folder, which it creates if need be, for the time of one job.
func within(dir string, job func(*folder) error) (err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("cannot write into %s: %w", dir, err)
		}
	}()
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	f := &folder{root, map[entry]bool{}}
	if err := f.readLedger(); err != nil {
		return err
	}
	return job(f)
}

func (f *folder) readLedger() error {
	text, err := f.ReadFile(LedgerName)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	lines, ours := strings.CutPrefix(string(text), ledgerHeading)
	if !ours {
		return foreign(LedgerName)
	}
	for line := range strings.Lines(lines) {
		digest, name, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		f.ledger[entry{digest, name}] = true
	}
	return nil
}

func (f *folder) writeLedger() error {
	var lines []string
	for e := range f.ledger {
		lines = append(lines, e.digest+" "+e.name+"\n")
	}
	slices.Sort(lines)
	return f.replace(LedgerName, []byte(ledgerHeading+strings.Join(lines, "")))
}

func foreign(name string) error {
	return fmt.Errorf("sinlab did not write its %s, or it was changed since; move it, or choose another folder", name)
}

func digestOf(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:])
}

// check returns nil if a name is free or its file is ours.
func (f *folder) check(name string) error {
	info, err := f.Lstat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return foreign(name)
	case f.ledger[entry{growing, name}]:
		return nil
	}
	file, err := f.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return err
	}
	if !f.ledger[entry{hex.EncodeToString(hash.Sum(nil)), name}] {
		return foreign(name)
	}
	return nil
}

func (f *folder) checkAll(names []string) error {
	for _, name := range names {
		if err := f.check(name); err != nil {
			return err
		}
	}
	return nil
}

func (f *folder) replace(name string, content []byte) error {
	if err := f.MkdirAll(path.Dir(name), 0o777); err != nil {
		return err
	}
	temporary := path.Join(path.Dir(name), ".sinlab-"+rand.Text())
	err := f.WriteFile(temporary, content, 0o666)
	if err == nil {
		err = f.Rename(temporary, name)
	}
	if err != nil {
		_ = f.Remove(temporary) // it may never have been created
	}
	return err
}

// Check returns the error that writing files of these names would give, so that a long run need not be wasted.
func Check(dir string, names ...string) error {
	return within(dir, func(f *folder) error {
		if err := f.checkAll(names); err != nil {
			return err
		}
		return f.writeLedger()
	})
}

// Write writes files, those in subfolders first, since the others refer to them.
// It then removes the other files of ours that stale, which may be nil, selects.
func Write(dir string, files Files, stale func(name string) bool) error {
	names := slices.Sorted(maps.Keys(files))
	slices.SortStableFunc(names, func(a, b string) int { return strings.Count(b, "/") - strings.Count(a, "/") })
	return within(dir, func(f *folder) error {
		if err := f.checkAll(names); err != nil {
			return err
		}
		// Until the end the ledger has both versions of a file, so that either is known after a crash.
		written := map[entry]bool{}
		for name, content := range files {
			written[entry{digestOf(content), name}] = true
		}
		maps.Copy(f.ledger, written)
		if err := f.writeLedger(); err != nil {
			return err
		}
		for _, name := range names {
			if err := f.replace(name, files[name]); err != nil {
				return err
			}
		}
		superseded := map[entry]bool{}
		for e := range f.ledger {
			_, replaced := files[e.name]
			obsolete := !replaced && stale != nil && stale(e.name)
			superseded[e] = obsolete || replaced && !written[e]
			if obsolete && f.check(e.name) == nil {
				if err := f.Remove(e.name); err != nil && !errors.Is(err, fs.ErrNotExist) {
					return err
				}
			}
		}
		maps.DeleteFunc(f.ledger, func(e entry, _ bool) bool { return superseded[e] })
		return f.writeLedger()
	})
}

// CreateLog opens an empty file that grows while a program runs.
func CreateLog(dir, name string) (log *os.File, err error) {
	err = within(dir, func(f *folder) error {
		if err := f.check(name); err != nil {
			return err
		}
		f.ledger[entry{growing, name}] = true
		if err := f.writeLedger(); err != nil {
			return err
		}
		log, err = f.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_TRUNC|os.O_APPEND, 0o666)
		return err
	})
	return log, err
}

// WriteNew writes a file that is the user's from then on. If the path is taken, the error is [fs.ErrExist].
func WriteNew(name string, content []byte) error {
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(content)
	return errors.Join(err, f.Close())
}
