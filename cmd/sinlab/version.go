package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is set by .ci/release. Other builds have what the go command stamped on them.
var version string

// describeVersion returns what a bug report or a paper needs to name this binary.
func describeVersion() string {
	var stamped, commit string
	if info, ok := debug.ReadBuildInfo(); ok {
		stamped = info.Main.Version
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				commit = fmt.Sprintf("commit %.12s, ", setting.Value)
			}
		}
	}
	return fmt.Sprintf("%s (%s%s, %s/%s)", cmp.Or(version, stamped, "(devel)"), commit, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
