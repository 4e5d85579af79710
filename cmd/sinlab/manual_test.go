//go:build unix

package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/sinlab/sinlab/internal/interop"
)

const repository = "../.."

// guides are the pages whose sh blocks and CI recipes are run, each page as one script in a folder of its own.
var guides = []string{"README.md", "docs/ci.md", "docs/research.md", "docs/testing-your-device.md"}

// notRun matches the lines of a guide that cannot run in such a folder. If they call sinlab,
// their flags and arguments are still checked. Every other line must succeed.
var notRun = regexp.MustCompile(strings.Join([]string{
	`^(go (test|install|build)|git clone|cd sinlab|\.ci/)`, // these need the source, and .ci/run covers them
	`docs/kamailio/`, // it has fixed ports, and a test of its own
	`\b(192\.0\.2|198\.51\.100|203\.0\.113|0\.0\.0)\.\d|example\.(com|net|org)`, // the reader's own hosts
	`# .*\(not tested\)$`, // the page says so
}, "|"))

// standIn is "sinlab" in the guides. After init it does what the reader does in an editor:
// it points the profile at a device, which here is our own B2BUA on free ports.
const standIn = `#!/bin/sh
[ "$1" = init ] || exec "$REAL_SINLAB" "$@"
"$REAL_SINLAB" "$@" && sed -i.orig -e 's/^# start:/start:/; s/^# supports:/supports:/' \
	-e "s/127.0.0.1:5060/$DEVICE_ADDRESS/g; s/127.0.0.1:2905/$SCP_ADDRESS/g" "$2/dut.yaml"
`

// prologue stops the servers that a guide leaves in the background.
const prologue = `set -euxo pipefail
trap 'for job in $(jobs -p); do kill "$job" || true; done; wait' EXIT
`

var (
	fencedBlock     = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	loopbackAddress = regexp.MustCompile(`(127\.0\.0\.1|localhost):[1-9]\d*`)
	// The recipes run as the first of their shards.
	asTested = strings.NewReplacer("\\\n", "", "go run ./cmd/sinlab", "sinlab", "./sinlab ", "sinlab ", "$EDITOR", "test -f",
		"${{ matrix.shard }}", "1", "$CI_NODE_INDEX", "1", "$CI_NODE_TOTAL", "4")
)

// recipeCommands returns what a GitHub workflow or a GitLab pipeline runs, in order.
func recipeCommands(node *yaml.Node, isCommand bool) (commands string) {
	if node.Kind == yaml.ScalarNode && isCommand {
		return node.Value + "\n"
	}
	for i, child := range node.Content {
		underKey := node.Kind == yaml.MappingNode && i%2 == 1 && slices.Contains([]string{"run", "script"}, node.Content[i-1].Value)
		commands += recipeCommands(child, isCommand || underKey)
	}
	return commands
}

func commandsOf(t *testing.T, page string) (commands string) {
	for _, block := range fencedBlock.FindAllStringSubmatch(readText(t, filepath.Join(repository, page)), -1) {
		switch block[1] {
		case "sh":
			commands += block[2]
		case "yaml":
			var recipe yaml.Node
			if err := yaml.Unmarshal([]byte(block[2]), &recipe); err != nil {
				t.Fatalf("%v in\n%s", err, block[2])
			}
			commands += recipeCommands(&recipe, false)
		}
	}
	return asTested.Replace(commands)
}

func scriptOf(t *testing.T, page string) string {
	var script string
	for line := range strings.Lines(commandsOf(t, page)) {
		if line = strings.TrimSpace(line); !notRun.MatchString(line) {
			script += line + "\n"
		} else if strings.HasPrefix(line, "sinlab ") {
			if err := parseCommandLine(line); err != nil {
				t.Errorf("%s: %v", line, err)
			}
		}
	}
	if !strings.Contains(script, "sinlab ") {
		t.Fatal("the page has no command to run")
	}
	// This stands for the report that the reader has kept.
	script = strings.Replace(script, "sinlab diff last-release", "cp -R report last-release\nsinlab diff last-release", 1)
	free := map[string]string{}
	return prologue + loopbackAddress.ReplaceAllStringFunc(script, func(address string) string {
		_, port, _ := strings.Cut(address, ":")
		if free[port] == "" {
			free[port] = interop.FreeAddr(t).String()
		}
		return free[port]
	})
}

func TestTheCommandsOfTheGuidesRun(t *testing.T) {
	bash, bin := interop.Program(t, "bash"), t.TempDir()
	if err := os.WriteFile(filepath.Join(bin, "sinlab"), []byte(standIn), 0o700); err != nil {
		t.Fatal(err)
	}
	for _, page := range guides {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			if err := os.CopyFS(filepath.Join(dir, "docs/scenarios"), os.DirFS(filepath.Join(repository, "docs/scenarios"))); err != nil {
				t.Fatal(err)
			}
			exit := interop.Run(t, dir, "env", "PATH="+bin+":"+os.Getenv("PATH"), "REAL_SINLAB="+interop.Sinlab(t),
				fmt.Sprint("DEVICE_ADDRESS=", interop.FreeAddr(t)), fmt.Sprint("SCP_ADDRESS=", interop.FreeAddr(t)), bash, "-c", scriptOf(t, page))
			if exit.Status != 0 {
				t.Error(exit)
			}
		})
	}
}

var (
	markdownLink = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading      = regexp.MustCompile(`(?m)^#+ +(.*)$`)
	notInAnchor  = regexp.MustCompile(`[^\pL\pN _-]`)
)

func proseOf(t *testing.T, path string) string {
	return fencedBlock.ReplaceAllString(readText(t, path), "")
}

// anchorsOf names a page's headings as GitHub and GitLab do.
func anchorsOf(prose string) map[string]bool {
	anchors := map[string]bool{}
	for _, match := range heading.FindAllStringSubmatch(prose, -1) {
		anchors[strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")] = true
	}
	return anchors
}

func TestEveryRelativeLinkLeadsSomewhere(t *testing.T) {
	pages := []string{filepath.Join(repository, "README.md")}
	err := filepath.WalkDir(filepath.Join(repository, "docs"), func(path string, _ os.DirEntry, err error) error {
		if filepath.Ext(path) == ".md" {
			pages = append(pages, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, page := range pages {
		for _, link := range markdownLink.FindAllStringSubmatch(proseOf(t, page), -1) {
			if strings.Contains(link[1], ":") {
				continue
			}
			file, anchor, _ := strings.Cut(link[1], "#")
			target := page
			if file != "" {
				target = filepath.Join(filepath.Dir(page), file)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s links to %s: %v", page, link[1], err)
			} else if anchor != "" {
				if anchors := anchorsOf(proseOf(t, target)); !anchors[anchor] {
					t.Errorf("%s links to %s, which has only %q", page, link[1], slices.Sorted(maps.Keys(anchors)))
				}
			}
		}
	}
}
