// Command typecheck type-checks the module, with its tests and dependencies, for each OS/ARCH
// given, without cgo. It finds what a cross-build would, short of faults in assembly or at link
// time, in a fraction of the time, because it generates no code.
package main

import (
	"fmt"
	"log"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"golang.org/x/tools/go/packages"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) < 2 {
		log.Fatal("usage: typecheck OS/ARCH...")
	}
	debug.SetGCPercent(300) // nearly all that is loaded stays in use
	for _, target := range os.Args[1:] {
		goos, goarch, _ := strings.Cut(target, "/")
		loaded, err := packages.Load(&packages.Config{
			// With NeedDeps, dependencies are read from source and not compiled.
			Mode:  packages.NeedName | packages.NeedImports | packages.NeedDeps | packages.NeedTypes | packages.NeedSyntax,
			Env:   append(os.Environ(), "CGO_ENABLED=0", "GOOS="+goos, "GOARCH="+goarch),
			Tests: true,
		}, "./...")
		if err != nil {
			log.Fatalf("%s: %v", target, err)
		}
		if packages.PrintErrors(loaded) > 0 || len(loaded) == 0 {
			log.Fatalf("%s: the module does not type-check", target)
		}
		fmt.Println(target, "type-checks")
		runtime.GC()
	}
}
