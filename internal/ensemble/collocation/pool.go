package collocation

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
)

// The nodes are chosen from a pool of the samples, so that this work does not grow with their number.
const (
	firstInPool = 4 * mostSnapshots
	mostInPool  = 2 * firstInPool
	admitted    = 128 // at a time
)

// choosePool returns distinct samples: some from all over the list, and the extremes of each variable.
func choosePool(variables table) (pool []int, whole bool) {
	samples := variables.Lanes
	count := min(samples, firstInPool)
	for k := range count {
		_, offset := math.Modf(float64(k) * math.Phi) // out of step with the axes of a tensor rule
		lo, hi := k*samples/count, (k+1)*samples/count
		pool = append(pool, lo+int(offset*float64(hi-lo)))
	}
	for variable := range variables.Rows {
		pool = append(pool, floats.MinIdx(variables.Row(variable)), floats.MaxIdx(variables.Row(variable)))
	}
	compare := func(a, b int) int {
		for variable := range variables.Rows {
			if row := variables.Row(variable); row[a] != row[b] {
				return int(math.Copysign(1, row[a]-row[b]))
			}
		}
		return 0
	}
	slices.SortStableFunc(pool, compare)
	pool = slices.CompactFunc(pool, func(a, b int) bool { return compare(a, b) == 0 })
	whole = true
	for j := 0; j < samples && whole && count < samples; j++ {
		_, whole = slices.BinarySearchFunc(pool, j, compare)
	}
	return pool, whole
}

// widenPool admits the samples at which the terms are largest. An interpolant has no hold on those unless
// some become nodes, and in the tails of a normal law its errors would then grow with its degree.
func (in *interpolation) widenPool() {
	if in.whole || in.size() == 0 || len(in.pool)+admitted > in.values.Stride {
		return
	}
	squares := make([]float64, in.variables.Lanes)
	team, termsAt := in.overSamples()
	team.Ranges(len(squares), blockWidth, func(worker, lo, hi int) {
		terms := termsAt(worker, lo, hi)
		kernel.LaneDot(squares[lo:hi], []float64{1}, terms, terms)
	})
	for _, j := range in.pool {
		squares[j] = 0
	}
	before := len(in.pool)
	for _, j := range largest(squares, admitted) {
		in.pool, in.squares = append(in.pool, j), append(in.squares, squares[j])
	}
	in.points = columnsOf(in.variables, in.pool)
	in.values.Lanes, in.hierarchical.Lanes = len(in.pool), len(in.pool)

	values := in.values.Slice(0, in.size()).SliceLanes(before, len(in.pool))
	hierarchical := in.hierarchical.SliceLanes(before, len(in.pool))
	in.evaluate(values, in.points.SliceLanes(before, len(in.pool)))
	for m, column := range in.upper {
		subtractRows(hierarchical.Row(m), values.Row(m), column[:m], hierarchical)
		floats.Scale(1/column[m], hierarchical.Row(m))
	}
}

// largest returns the places of at most so many of the largest positive values.
func largest(values []float64, count int) (places []int) {
	for j, value := range values {
		if !(value > 0) || len(places) == count && value <= values[places[count-1]] {
			continue
		}
		at, _ := slices.BinarySearchFunc(places, value, func(k int, v float64) int { return cmp.Compare(v, values[k]) })
		places = slices.Insert(places, at, j)
		places = places[:min(len(places), count)]
	}
	return places
}

// overSamples returns the threads for a pass over all samples, and a function that gives the terms at a block of them.
func (in *interpolation) overSamples() (comm.Threads, func(worker, lo, hi int) table) {
	team := in.threads.For(in.variables.Lanes * in.size())
	rooms := make([]table, team.Count())
	return team, func(worker, lo, hi int) table {
		if rooms[worker].Data == nil {
			rooms[worker] = newTable(in.size(), blockWidth)
		}
		terms := rooms[worker].SliceLanes(0, hi-lo)
		in.evaluate(terms, in.variables.SliceLanes(lo, hi))
		return terms
	}
}
