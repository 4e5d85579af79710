package scenario

import _ "embed"

//go:embed starter.yaml
var starter []byte

// Starter returns the commented scenario that "sinlab init" writes.
func Starter() []byte { return starter }
