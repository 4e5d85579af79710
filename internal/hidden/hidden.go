// Package hidden keeps a part of an exported type out of its API. The type embeds a
// [Field] under an unexported alias, and only this module can then reach the value.
package hidden

// Field holds the value.
type Field[T any] struct{ value T }

func (f *Field[T]) hidden() *T { return &f.value }

type holder[T any] interface{ hidden() *T }

// Of returns the value that a struct hides, to be read or set.
func Of[T any](h holder[T]) *T { return h.hidden() }

// In returns a struct of type H that hides the value.
func In[H, T any, P interface {
	*H
	holder[T]
}](value T) (h H) {
	*P(&h).hidden() = value
	return h
}
