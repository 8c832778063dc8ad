package comm

import (
	"slices"
	"testing"
)

// The ranks take turns, and each message keeps what earlier turns put in. So from the last rank's first turn on, all are whole.
func TestRanksDivideWorkAndAllGetTheResults(t *testing.T) {
	const ranks, n, size = 3, 101, 5
	saved := world
	defer func() { world = saved }()
	counts, shares := make([]float64, ranks), make([][]float64, ranks)
	world.size = ranks
	world.sum = func(values []float64) {
		counts[world.rank] = values[world.rank]
		copy(values, counts)
	}
	world.exchange = func(words []float64, starts []int) {
		shares[world.rank] = slices.Clone(words[starts[world.rank]:starts[world.rank+1]])
		for rank, share := range shares {
			copy(words[starts[rank]:starts[rank+1]], share)
		}
	}
	worked := make([]int, n)
	for turn := range 2 * ranks {
		world.rank = turn % ranks
		whole := turn >= ranks-1
		squares, lists := make([]float64, n), make([][]int32, n)
		work := func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				squares[i], lists[i] = float64(i*i), slices.Repeat([]int32{int32(i)}, i%4)
				worked[i]++
			}
		}
		carry := func(c *Cargo, lo, hi int) {
			if c.stage == unpacking && !whole {
				return
			}
			CarryInto(c, squares[lo:hi])
			for i := lo; i < hi; i++ {
				Carry(c, &lists[i])
			}
		}
		Together(func() { Threads(2).Divide(n, size, work, carry) })
		for i := 0; i < n && whole; i++ {
			if squares[i] != float64(i*i) || !slices.Equal(lists[i], slices.Repeat([]int32{int32(i)}, i%4)) {
				t.Fatalf("rank %d has %g and %v for %d", world.rank, squares[i], lists[i], i)
			}
		}
	}
	if slices.Min(worked) != 2 || slices.Max(worked) != 2 {
		t.Errorf("two rounds worked on the rows %v times", worked)
	}
}

func TestWorkIsNotDividedInsideALoop(t *testing.T) {
	saved := world
	defer func() { world = saved }()
	world.size = 2
	rows := 0
	count := func(_, lo, hi int) { rows += hi - lo }
	Threads(1).Divide(100, 1, count, nil)
	Together(func() {
		Threads(1).Each(1, func(int, int) { Threads(1).Divide(100, 1, count, nil) })
	})
	if rows != 200 {
		t.Errorf("worked on %d rows of 200", rows)
	}
}
