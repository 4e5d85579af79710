package yamlfile

import (
	"fmt"
	"strings"
)

// Suggest says what to write in place of a word: the choice that it is a slip
// for or, failing that, all the choices.
func Suggest[T ~string](word string, choices []T) string {
	word = strings.ToLower(word)
	best, least := "", 1+max(1, min(len(word)/3, 3))
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
		if len(word) >= len(choice)+least {
			continue
		}
		if d := editDistance(word, strings.ToLower(names[i])); d < least {
			best, least = names[i], d
		}
	}
	if best != "" {
		return fmt.Sprintf("did you mean %q?", best)
	}
	return "choose from " + strings.Join(names, ", ")
}

// editDistance counts the letters to add, drop, change or swap to turn a into b.
func editDistance(a, b string) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range len(b) {
			row[j+1] = 1 + min(previous[j], previous[j+1], row[j])
			if a[i] == b[j] {
				row[j+1] = previous[j]
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
