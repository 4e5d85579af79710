package explore

import (
	"bytes"
	"slices"

	"go.yaml.in/yaml/v3"
)

// shrink returns a scenario from which nothing more can be taken while holds stays
// true of it. It knows nothing of steps: any item or key may go, and holds turns
// down what is then no scenario.
func shrink(text []byte, holds func([]byte) bool) []byte {
	var document yaml.Node
	if yaml.Unmarshal(text, &document) != nil {
		return text
	}
	s := shrinker{root: document.Content[0], best: text, holds: holds, refused: map[string]bool{}}
	for s.prune(s.root) { // what one pass takes may free more for the next
	}
	return s.best
}

type shrinker struct {
	root  *yaml.Node
	best  []byte
	holds func([]byte) bool
	// refused saves a later pass from running the same scenario again.
	refused map[string]bool
}

// prune takes what it can from a node, last first and long runs before short ones, and then from what is left in it.
func (s *shrinker) prune(node *yaml.Node) (pruned bool) {
	width := 1
	if node.Kind == yaml.MappingNode {
		width = 2
	}
	for end := len(node.Content); end > 0; {
		// In a list, a step may only be able to go with the ones before it.
		first := 0
		if node.Kind == yaml.MappingNode {
			first = end - width
		}
		start := first
		for start < end && (isHeading(node, s.root, start) || !s.holdsWithout(node, start, end)) {
			start += width
		}
		pruned = pruned || start < end
		end = min(start, end-width)
	}
	for _, child := range slices.Backward(node.Content) {
		pruned = s.prune(child) || pruned
	}
	return pruned
}

// isHeading reports whether a key says what the file is, or how it is judged.
func isHeading(node, root *yaml.Node, at int) bool {
	return node == root && slices.Contains([]string{"version", "title", "only"}, node.Content[at].Value)
}

func (s *shrinker) holdsWithout(node *yaml.Node, start, end int) bool {
	all := node.Content
	node.Content = slices.Concat(all[:start], all[end:])
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	if encoder.Encode(s.root) == nil && encoder.Close() == nil && !s.refused[text.String()] && s.holds(text.Bytes()) {
		s.best = text.Bytes()
		return true
	}
	s.refused[text.String()], node.Content = true, all
	return false
}
