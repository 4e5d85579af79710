package netfile

import (
	"strings"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
)

// warnOfLoops searches the forwarding rules depth first. It keeps its own
// stack, because a chain can be as long as the table of lines.
func (r *reader) warnOfLoops() {
	const unseen, finished = 0, -1
	type step struct{ line, nextRule int }
	lines := r.data.Lines
	depth := make([]int, len(lines)) // of a line on the path, counted from 1
	var path []step
	for start := range lines {
		if depth[start] == unseen {
			path, depth[start] = append(path, step{line: start}), 1
		}
		for len(path) > 0 {
			top := &path[len(path)-1]
			targets := forwardTargets(&lines[top.line].Forward)
			if top.nextRule == len(targets) {
				path, depth[top.line] = path[:len(path)-1], finished
				continue
			}
			next, isLine := r.lineIndex[targets[top.nextRule]]
			top.nextRule++
			switch {
			case !isLine || depth[next] == finished:
			case depth[next] == unseen:
				path, depth[next] = append(path, step{line: next}), len(path)+1
			default:
				const shown = 6
				loop := path[depth[next]-1:]
				var numbers []string
				for _, s := range loop[:min(len(loop), shown)] {
					numbers = append(numbers, string(lines[s.line].Number))
				}
				if len(loop) > shown {
					numbers = append(numbers, "…")
				}
				r.report.Warnf(r.at.lines[next], "forwarding loop: %s", strings.Join(append(numbers, numbers[0]), " → "))
			}
		}
	}
}

// forwardTargets returns where a line's calls can go. An unused place is empty.
func forwardTargets(f *services.Forward) [2]number.Number {
	if f.Always != "" {
		return [2]number.Number{f.Always}
	}
	return [2]number.Number{f.Busy, f.NoAnswer}
}
