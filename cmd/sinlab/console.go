package main

import (
	"io"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"
)

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// wantsColour follows no-color.org. Of Windows' consoles, only those that say so understand the codes.
func wantsColour(w io.Writer) bool {
	return isTerminal(w) && os.Getenv("NO_COLOR") == "" && (runtime.GOOS != "windows" || os.Getenv("WT_SESSION") != "")
}

// newProgress returns a bar that shows on a terminal only, and leaves nothing behind.
func newProgress(w io.Writer, total int) *progressbar.ProgressBar {
	if !isTerminal(w) {
		w = io.Discard
	}
	return progressbar.NewOptions(total, progressbar.OptionSetWriter(w), progressbar.OptionShowCount(),
		progressbar.OptionSetWidth(16), progressbar.OptionSetPredictTime(false), progressbar.OptionShowDescriptionAtLineEnd(),
		progressbar.OptionClearOnFinish())
}

// program returns the words with which the user started sinlab.
func program() []string {
	if strings.Contains(os.Args[0], "go-build") {
		return []string{"go", "run", "github.com/sinlab/sinlab/cmd/sinlab"}
	}
	return []string{os.Args[0]}
}

// rerunCommand returns what to type to run one spec as this command ran it. It
// leaves out --out, so that the rerun does not replace the whole run's report.
func rerunCommand(command *cobra.Command) func(id string) string {
	words := append(program(), command.Name())
	command.Flags().Visit(func(flag *pflag.Flag) {
		if slices.Contains([]string{"focus", "label-filter", "shard", "seed", "out"}, flag.Name) {
			return
		}
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for _, value := range values {
			if flag.NoOptDefVal == "" {
				words = append(words, "--"+flag.Name, value)
			} else if value == flag.NoOptDefVal {
				words = append(words, "--"+flag.Name)
			}
		}
	})
	return func(id string) string {
		return shellLine(slices.Concat(words, []string{"--focus", "^" + regexp.QuoteMeta(id) + "$"})...)
	}
}

var plainWord = regexp.MustCompile(`^[\w./:+-]+$`)

// shellLine quotes words for a POSIX shell or, on Windows, for PowerShell.
func shellLine(words ...string) string {
	quote, lead := `'\''`, ""
	if runtime.GOOS == "windows" {
		quote, lead = "''", "& "
	}
	quoted := slices.Clone(words)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", quote) + "'"
		}
	}
	return lead + strings.Join(quoted, " ")
}
