package multigrid

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// gridPattern returns the five-point pattern on a square of nodes, which falls into many tiles.
func gridPattern(t *testing.T, side int32) *batch.Pattern {
	n := side * side
	b := batch.NewBuilder(int(n), 0, 0)
	for i := range n {
		for _, k := range []int32{i - side, i - 1, i, i + 1, i + side} {
			if k >= 0 && k < n && (k/side == i/side || k%side == i%side) {
				b.Add(k, 1)
			}
		}
		b.EndRow()
	}
	p, err := batch.NewPattern(b.Matrix().Start, b.Matrix().Index, int(n), true)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// counting is equations whose sweeps only call relax.
type counting struct {
	equations[float32]
	c     *cycles[float32]
	relax func(lo, hi int, cold kernel.Cold)
}

func (e counting) sweep(l int, _, _, _ vector[float32], p pass) { e.c.eachRun(l, p, e.relax) }

func TestAPassEntersBeforeAndLeavesAfterAllSweepsNearby(t *testing.T) {
	const sweeps = 2
	pattern := gridPattern(t, 45)
	c := &cycles[float32]{team: 3, width: 256, levels: []*level[float32]{{grid: &grid{pattern: pattern}}}}
	c.setSchedule(0)
	n := pattern.Rows()
	entered, swept, left := make([]int, n), make([]int, n), make([]int, n)
	count := func(counts, earlier []int, want, lo, hi int) {
		for i := lo; i < hi; i++ {
			counts[i]++
			for _, k := range pattern.Columns(i) {
				if earlier != nil && earlier[k] != want {
					t.Errorf("row %d meets row %d after %d calls, not %d", i, k, earlier[k], want)
				}
			}
		}
	}
	c.equations = counting{c: c, relax: func(lo, hi int, _ kernel.Cold) { count(swept, entered, 1, lo, hi) }}
	c.run(0, vector[float32]{}, vector[float32]{}, pass{
		enter:  func(lo, hi int) { count(entered, nil, 0, lo, hi) },
		sweeps: sweeps,
		leave:  func(_, _, lo, hi int, _ kernel.Cold) { count(left, swept, sweeps, lo, hi) },
	})
	for i := range n {
		if entered[i] != 1 || swept[i] != sweeps || left[i] != 1 {
			t.Fatalf("row %d was entered %d times, swept %d times and left %d times", i, entered[i], swept[i], left[i])
		}
	}
}

func TestRestrictionByTilesIsTheTransposeOfProlongation(t *testing.T) {
	const rows, columns = 700, 150
	random := rand.New(rand.NewPCG(1, 2))
	b, fine, want := batch.NewBuilder(columns, 0, 0), batch.NewVector[float64](rows, 1), make([]float64, columns)
	for i := range rows {
		fine.Data[i] = random.Float64()
		for range i % 4 {
			k, weight := random.Int32N(columns), random.Float64()
			b.Add(k, weight)
			want[k] += weight * fine.Data[i]
		}
		b.EndRow()
	}
	transfer := newTransfer[float64](b.Matrix())
	coarse := batch.NewVector[float64](transfer.coarseRows(), 1)
	transfer.addRestricted(coarse, 0, fine)
	transfer.collect(coarse, 0, columns)
	for k := range want {
		if math.Abs(coarse.Data[k]-want[k]) > 1e-13 {
			t.Errorf("row %d is %g, want %g", k, coarse.Data[k], want[k])
		}
	}
}
