// Package testsize tells tests whether to run their largest cases. Those are left out by
// default, so that a first "go test ./..." takes a few minutes. The script .ci/run runs them.
package testsize

import (
	"os"
	"testing"
)

const variable = "RISKGRID_LARGE_TESTS"

// Large reports whether the environment asks for the largest cases. The flag -short overrides it.
func Large() bool { return os.Getenv(variable) != "" && !testing.Short() }

// SkipUnlessLarge skips a test unless [Large] holds.
func SkipUnlessLarge(t *testing.T) {
	t.Helper()
	if !Large() {
		t.Skipf("a large case: set %s=1, without -short", variable)
	}
}

// Levels returns the mesh levels from first to last. A default run leaves out the two finest, and -short keeps only the first.
func Levels(first, last int) (levels []int) {
	switch {
	case testing.Short():
		last = first
	case !Large():
		last = max(first, last-2)
	}
	for level := first; level <= last; level++ {
		levels = append(levels, level)
	}
	return levels
}
