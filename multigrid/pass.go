package multigrid

import (
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// A sweep waits for memory longer than it computes. So what comes before and after the sweeps of a level is done
// in the same pass, while a tile is in cache. Only the rows where tiles meet need passes of their own.

// entry prepares the rows lo to hi-1 of a level. It is called once for each row, before anything reads it.
type entry func(lo, hi int)

// exit is called once for each row, when that row and its neighbours have had all their sweeps. The rows lo to hi-1
// lie in the given tile of the schedule, and are at most a block. The calls for one tile come in a fixed order.
type exit func(worker, tile, lo, hi int, cold kernel.Cold)

// pass is some sweeps of a level, with what comes before and after them. Either may be nil.
type pass struct {
	enter  entry
	sweeps int
	leave  exit
}

// run makes a pass over level l.
func (c *cycles[T]) run(l int, x, rhs vector[T], p pass) {
	tiles, team := c.levels[l].schedule.tiles, c.teamFor(l)
	if c.options.Smoother == Jacobi || p.sweeps <= 0 {
		c.enterAll(l, p.enter)
		for range p.sweeps {
			c.jacobi(l, x, rhs)
		}
		c.leaveAll(l, p.leave)
		return
	}
	if p.enter != nil {
		team.Each(len(tiles), func(_, t int) { p.enter.each(tiles[t].lent) })
	}
	c.sweep(l, x, x, rhs, p)
	if p.leave != nil {
		team.Each(len(tiles), func(worker, t int) { c.leaveSpans(p.leave, worker, t, tiles[t].pending, kernel.Warm) })
	}
}

// teamFor returns the threads that pay on level l.
func (c *cycles[T]) teamFor(l int) comm.Threads {
	return c.team.For(c.levels[l].pattern.Rows() * c.width)
}

// enterAll is a pass of an entry alone.
func (c *cycles[T]) enterAll(l int, enter entry) {
	if enter != nil {
		c.eachBlock(l, func(_, lo, hi int) { enter(lo, hi) })
	}
}

// leaveAll is a pass of an exit alone.
func (c *cycles[T]) leaveAll(l int, leave exit) {
	if leave == nil {
		return
	}
	tiles := c.levels[l].schedule.tiles
	c.teamFor(l).Each(len(tiles), func(worker, t int) {
		c.leaveSpans(leave, worker, t, []span{tiles[t].rows()}, kernel.AllCold)
	})
}

func (enter entry) each(spans []span) {
	if enter == nil {
		return
	}
	for _, s := range spans {
		enter(int(s.lo), int(s.hi))
	}
}

func (c *cycles[T]) leaveSpans(leave exit, worker, tile int, spans []span, cold kernel.Cold) {
	if leave == nil {
		return
	}
	block := c.exitRows()
	for _, s := range spans {
		for lo := int(s.lo); lo < int(s.hi); lo += block {
			leave(worker, tile, lo, min(lo+block, int(s.hi)), cold)
		}
	}
}

// exitRows returns the most rows that an exit sees at a time. They fit in the first cache.
func (c *cycles[T]) exitRows() int { return comm.BlockRows(4 * c.width) }

// exitScratch returns a worker's own rows for an exit.
func (c *cycles[T]) exitScratch(worker, rows int) batch.Vector[T] {
	if c.exitBlocks[worker].Data == nil {
		c.exitBlocks[worker] = batch.NewVector[T](c.exitRows(), c.width)
	}
	return c.exitBlocks[worker].Slice(0, rows)
}

// cold returns what the given sweep of a pass finds outside the caches.
func (p pass) cold(sweep int) kernel.Cold {
	switch {
	case sweep > 0:
		return kernel.Warm
	case p.enter != nil:
		return kernel.ColdRHS | kernel.ColdA
	}
	return kernel.AllCold
}

// eachRun takes each tile of level l through a pass, in the schedule's order as far as that matters.
func (c *cycles[T]) eachRun(l int, p pass, relax func(lo, hi int, cold kernel.Cold)) {
	s := c.levels[l].schedule
	c.teamFor(l).Ordered(s.before, func(worker, at int) {
		t := &s.tiles[at]
		p.enter.each(t.unread)
		for sweep := range p.sweeps {
			for r := range len(t.runs) - 1 {
				lo, hi := t.run(r)
				relax(lo, hi, p.cold(sweep))
			}
		}
		c.leaveSpans(p.leave, worker, at, t.settled, kernel.Warm)
	})
}

// jacobi makes one damped sweep.
func (c *cycles[T]) jacobi(l int, x, rhs vector[T]) {
	if c.relaxed.nodal.Data == nil {
		c.relaxed = c.newVector(0)
	}
	c.sweep(l, c.relaxed, x, rhs, pass{sweeps: 1})
	damping := c.options.Damping
	c.eachBlock(l, func(_, lo, hi int) {
		own := x.nodal.Slice(lo, hi)
		kernel.Scale(own, []T{T(1 - damping)}, own)
		kernel.Axpy(own, []T{T(damping)}, c.relaxed.nodal.Slice(lo, hi), own)
		for i := lo; i < hi && c.withControl; i++ {
			x.control[i] += damping * (c.relaxed.control[i] - x.control[i])
		}
	})
}
