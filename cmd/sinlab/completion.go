package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sinlab/sinlab/internal/harness/suite"
)

// Completions are read from the help, so that the two cannot disagree. A flag's choices are
// the list "a, b or c" that ends its usage; otherwise its `placeholder` says what it takes.
var (
	listedChoices = regexp.MustCompile(`(?:^|: )((?:[\w+-]+, )*[\w+-]+ or [\w+-]+)(?: \(.*\))?$`)
	listSeparator = regexp.MustCompile(`, | or `)
)

var (
	yamlFiles   = cobra.FixedCompletions([]string{"yaml", "yml", "json"}, cobra.ShellCompDirectiveFilterFileExt)
	pemFiles    = cobra.FixedCompletions([]string{"pem", "crt", "cer", "key"}, cobra.ShellCompDirectiveFilterFileExt)
	anyFile     = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	folders     = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	sipURLs     = startsOfWords("udp://", "tcp://", "tls://")
	sigtranURLs = startsOfWords("sctp://", "sctp+udp://", "tcp://")
)

// argumentCompletions are by command. The arguments of the others are not files.
var argumentCompletions = map[string]cobra.CompletionFunc{
	"check":  yamlFiles,
	"decode": anyFile,
	"diff":   cobra.FixedCompletions([]string{"json"}, cobra.ShellCompDirectiveFilterFileExt),
	"init":   folders,
}

func startsOfWords(starts ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(starts, cobra.ShellCompDirectiveNoFileComp|cobra.ShellCompDirectiveNoSpace)
}

func addCompletions(parent *cobra.Command) {
	parent.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	for _, command := range parent.Commands() {
		if complete, ok := argumentCompletions[command.Name()]; ok {
			command.ValidArgsFunction = complete
		}
		command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if complete := flagCompletion(command, flag); complete != nil {
				cobra.CheckErr(command.RegisterFlagCompletionFunc(flag.Name, complete))
			}
		})
		addCompletions(command)
	}
}

// flagCompletion returns nil for a value that cannot be guessed.
func flagCompletion(command *cobra.Command, flag *pflag.Flag) cobra.CompletionFunc {
	placeholder, usage := pflag.UnquoteUsage(flag)
	switch choices := listedChoices.FindStringSubmatch(usage); {
	case choices != nil:
		return cobra.FixedCompletions(listSeparator.Split(choices[1], -1), cobra.ShellCompDirectiveNoFileComp)
	case placeholder == "folder":
		return folders
	case strings.Contains(usage, "PEM"):
		return pemFiles
	case placeholder == "file" || placeholder == "path":
		return yamlFiles
	case placeholder == "URL":
		return urlCompletion(usage)
	case flag.Name == "label-filter":
		return fromSpecs((*suite.Spec).Labels)
	case flag.Name == "focus" && command.Name() == "run":
		return fromSpecs(func(spec *suite.Spec) []string { return []string{spec.ID} })
	}
	return nil
}

func urlCompletion(usage string) cobra.CompletionFunc {
	if strings.Contains(usage, "SIP") || strings.Contains(usage, "tls://") {
		return sipURLs
	}
	return sigtranURLs
}

func fromSpecs(wordsOf func(*suite.Spec) []string) cobra.CompletionFunc {
	return func(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
		var words []string
		for _, spec := range suite.Declared() {
			words = append(words, wordsOf(spec)...)
		}
		slices.Sort(words)
		return slices.Compact(words), cobra.ShellCompDirectiveNoFileComp
	}
}
