package memory

import (
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
)

func TestZerosAreZeroInUsedMemory(t *testing.T) {
	for round, n := range []int{leastLazy/8 + 3, leastLazy / 4, leastLazy/8 + 1001, leastLazy / 2, 5, leastLazy/4 - 1} {
		list := Zeros[float64](n)
		if len(list) != n || slices.ContainsFunc(list, func(v float64) bool { return v != 0 }) {
			t.Fatalf("a list of %d has %d values, or one that is not zero", n, len(list))
		}
		for i := range list {
			list[i] = 1
		}
		runtime.GC()
		if round%3 == 2 {
			debug.FreeOSMemory()
		}
	}
}
