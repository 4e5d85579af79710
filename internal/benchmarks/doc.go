// Package benchmarks measures sinlab beside its peers, on Linux. The script "run"
// in this folder runs it, and docs/performance.md has the method and the results.
package benchmarks
