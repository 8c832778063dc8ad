package multigrid

import (
	"math"
	"slices"
	"unsafe"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
)

// Under MPI a sweep needs one sum over ranks for each wavefront: the r-th runs of a group of tiles of one colour.
// Large groups need few sums, and small ones stay in cache from sweep to sweep. The results are the same.

// groupBytes is about what a group may take of the last cache.
const groupBytes = 4 << 20

// groupSizes returns for each level the most tiles in a group. There is no limit between machines, where sums
// are dear, nor for several threads a rank, which would wait for each other at every run.
func (c *collective[T]) groupSizes() []int {
	sizes := slices.Repeat([]int{math.MaxInt32}, len(c.levels))
	if comm.Size() == 1 || !comm.OnOneMachine() || comm.Any(c.team.Count() > 1) {
		return sizes
	}
	width := int(comm.Max(float64(c.width)))
	for l, lv := range c.levels {
		rows := lv.pattern.Rows()
		rowBytes := width * int(unsafe.Sizeof(T(0))) * (4 + lv.pattern.Slots/rows) / 2
		sizes[l] = max(groupBytes/(rowBytes*tileRows(rows)), 1)
	}
	return sizes
}

// sweepRanks takes the tiles of level l through a pass, as [cycles.eachRun] does on one rank.
func (c *collective[T]) sweepRanks(l int, p pass, solveSamples func(lo, hi int, cold kernel.Cold), solveControl func(lo, hi int)) {
	s := c.levels[l].schedule
	var front []float64
	sweepGroup := func(first int, tiles []tile) {
		team, steps := c.team.For(len(tiles)*32*c.width), 0
		for t := range tiles {
			steps = max(steps, len(tiles[t].runs))
		}
		team.Each(len(tiles), func(_, t int) { p.enter.each(tiles[t].unread) })
		for step := range p.sweeps * steps {
			r := step % steps
			team.Each(len(tiles), func(_, t int) {
				solveControl(tiles[t].run(r - 1))
				lo, hi := tiles[t].run(r)
				solveSamples(lo, hi, p.cold(step/steps))
			})
			front = sumRuns(front[:0], c.blocks[l].total, tiles, r)
		}
		team.Each(len(tiles), func(worker, t int) { c.leaveSpans(p.leave, worker, first+t, tiles[t].settled, kernel.Warm) })
	}
	for colour, first := range s.colours[:len(s.colours)-1] {
		for tiles := range slices.Chunk(s.tiles[first:s.colours[colour+1]], c.groups[l]) {
			sweepGroup(first, tiles)
			first += len(tiles)
		}
	}
}

// sumRuns sums over all ranks the values in the r-th runs of some tiles, in one message, which it returns.
func sumRuns(message, values []float64, tiles []tile, r int) []float64 {
	for t := range tiles {
		lo, hi := tiles[t].run(r)
		message = append(message, values[lo:hi]...)
	}
	if len(message) > 0 {
		comm.Sum(message)
	}
	rest := message
	for t := range tiles {
		lo, hi := tiles[t].run(r)
		rest = rest[copy(values[lo:hi], rest):]
	}
	return message
}
