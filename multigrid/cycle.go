package multigrid

import (
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// vector is a solution or a right-hand side on one level. Its rows past the unknowns stay zero.
type vector[T batch.Float] struct {
	nodal   batch.Vector[T] // in a KKT system, the states and then the adjoints
	control []float64       // in a KKT system only; nil stands for zero in a right-hand side
}

// clear sets the rows lo to hi-1 to zero.
func (v vector[T]) clear(lo, hi int) {
	v.nodal.Slice(lo, hi).Clear()
	if v.control != nil {
		clear(v.control[lo:hi])
	}
}

// equations is what differs between the systems that the cycles solve.
type equations[T batch.Float] interface {
	// guess returns the entry that sets x to the start of a cycle on the finest level, and whether that start is zero.
	guess(x, rhs vector[T]) (start entry, zero bool)
	// sweep takes the tiles of level l through a pass, as [cycles.eachRun] does. It relaxes
	// every unknown from x into dst, which are the same for Gauss-Seidel.
	sweep(l int, dst, x, rhs vector[T], p pass)
	// residual sets dst to some rows of rhs - Kx on level l. Both dst and rhs hold only those rows, from first on.
	residual(l int, dst, rhs batch.Vector[T], x vector[T], first int, cold kernel.Cold)
	// direct solves on the coarsest level.
	direct(x, rhs vector[T])
	// exactResidual is residual for the operator that is to be solved for.
	// After all rows, negatedControl sets dst to the control's part of -Kx.
	exactResidual(dst, rhs batch.Vector[T], x vector[T], first int, cold kernel.Cold)
	negatedControl(dst []float64, x vector[T])
}

type level[T batch.Float] struct {
	*grid
	a        batch.Matrix[T]
	schedule *schedule
	transfer *transfer[T] // on all but the coarsest level
	x, rhs   vector[T]    // on all but the finest level
}

// cycles runs multigrid cycles in one precision.
type cycles[T batch.Float] struct {
	equations[T]
	options Options
	team    comm.Threads
	levels  []*level[T]
	exact   batch.Matrix[T] // the finest operator, which levels[0] may have with more diffusion
	factors *factors        // of the coarsest operator
	// upwinding has the values of Blocks.Upwinding, if there is any.
	upwinding batch.Vector[float64]

	width       int // of a vector's rows
	withControl bool
	zeros       []T               // one row
	exitBlocks  []batch.Vector[T] // for each worker
	relaxed     vector[T]         // what a Jacobi sweep finds, before damping
}

func newCycles[T batch.Float](
	h *Hierarchy, depth int, a batch.Matrix[float64], upwinding batch.Vector[float64], withControl bool, team comm.Threads,
) *cycles[T] {
	c := &cycles[T]{options: h.options, team: team, width: a.Values.Lanes, withControl: withControl, upwinding: upwinding}
	if withControl {
		c.width *= 2
	}
	c.zeros = batch.NewVector[T](1, c.width).Data
	c.exitBlocks = make([]batch.Vector[T], team.Count())
	for l, g := range h.grids[:depth] {
		lv := &level[T]{grid: g}
		c.levels = append(c.levels, lv)
		if l > 0 {
			lv.x, lv.rhs = c.newVector(l), vector[T]{nodal: batch.NewVector[T](c.levels[l-1].transfer.coarseRows(), c.width)}
		}
		if l < depth-1 {
			lv.transfer = newTransfer[T](g.prolong)
		}
	}
	c.setOperator(a)
	return c
}

// setOperator computes the operators of all levels, and the factors of the coarsest.
func (c *cycles[T]) setOperator(a batch.Matrix[float64]) {
	c.exact = batch.Matrix[T]{Pattern: a.Pattern, Values: inPrecision(c.exact.Values, a.Values, c.team)}
	c.levels[0].a = c.exact
	for l, coarse := range c.levels[1:] {
		fine := c.levels[l]
		if fine.origins != nil {
			exact := any(fine.a).(batch.Matrix[float64])
			fine.transfer.weights = newCouplings(exact, c.team).weights(fine.parents())
			coarse.a = any(fine.laneGalerkin(coarse.pattern, exact, fine.transfer.weights, c.team)).(batch.Matrix[T])
			continue
		}
		coarse.a.Pattern = coarse.pattern
		if coarse.a.Values.Data != nil { // it may have a spare diagonal
			coarse.a.Values = coarse.a.Values.Slice(0, coarse.pattern.Slots)
		}
		setGalerkinProduct(&coarse.a, batch.ConvertSparse[T](fine.galerkin), fine.a.Values, c.team)
	}
	if c.upwinding.Data != nil {
		c.stabilizeAlongFlow()
	} else {
		c.stabilizeInAllDirections()
	}
	coarsest := c.levels[len(c.levels)-1]
	c.factors = factorize(coarsest.grid, coarsest.a, c.team)
}

// inPrecision returns v itself if it has the precision T. Otherwise it converts v, into room unless that is empty.
func inPrecision[T batch.Float](room batch.Vector[T], v batch.Vector[float64], team comm.Threads) batch.Vector[T] {
	if same, ok := any(v).(batch.Vector[T]); ok {
		return same
	}
	if room.Data == nil {
		room = batch.NewVector[T](v.Rows, v.Lanes)
	}
	eachBlock(team, room, func(_, lo, hi int) { kernel.Convert(room.Slice(lo, hi), 1, v.Slice(lo, hi)) })
	return room
}

func (c *cycles[T]) newVector(l int) vector[T] {
	size := c.levels[l].pattern.Cols
	v := vector[T]{nodal: batch.NewVector[T](size, c.width)}
	if c.withControl {
		v.control = make([]float64, size)
	}
	return v
}

// eachBlock calls work for blocks of the unknowns of level l.
func (c *cycles[T]) eachBlock(l int, work func(worker, lo, hi int)) {
	eachBlock(c.team, batch.Vector[T]{Rows: c.levels[l].pattern.Rows(), Lanes: c.width}, work)
}

// precondition sets x to the result of some cycles, the first of which may be nested iteration.
// The last pass over the finest level ends with leave, unless that is nil.
func (c *cycles[T]) precondition(x, rhs vector[T], nested bool, cycles int, leave exit) {
	enter, zero := c.guess(x, rhs)
	if nested {
		enter = c.nested(0, x, rhs, enter, zero)
	}
	for range cycles - 1 {
		c.cycle(0, x, rhs, c.options.Cycle, enter, nil)
		enter = nil
	}
	c.cycle(0, x, rhs, c.options.Cycle, enter, leave)
}

// cycle improves x on level l. Its first pass over that level starts with enter, and its last ends with leave.
func (c *cycles[T]) cycle(l int, x, rhs vector[T], kind Cycle, enter entry, leave exit) {
	if l == len(c.levels)-1 {
		c.enterAll(l, enter)
		c.direct(x, rhs)
		c.leaveAll(l, leave)
		return
	}
	coarse := c.levels[l+1]
	c.run(l, x, rhs, pass{enter: enter, sweeps: c.options.PreSweeps, leave: c.restriction(l, x, rhs)})
	c.cycle(l+1, coarse.x, coarse.rhs, kind, c.coarseStart(l), nil)
	if l+2 < len(c.levels) && kind != V {
		c.cycle(l+1, coarse.x, coarse.rhs, map[Cycle]Cycle{W: W, F: V}[kind], nil, nil)
	}
	c.run(l, x, rhs, pass{enter: c.prolongation(l, x), sweeps: c.options.PostSweeps, leave: leave})
}

// nested solves on the levels below l, each by one cycle from the solution of the next. It takes the entry that starts
// x, and whether that start is zero. It returns the entry that brings x to its start plus that solution.
func (c *cycles[T]) nested(l int, x, rhs vector[T], start entry, zero bool) entry {
	if l == len(c.levels)-1 {
		return start
	}
	transfer, coarse := c.levels[l].transfer, c.levels[l+1]
	if zero { // the residual is the right-hand side, and x can wait
		c.clearCoarseRHS(l)
		c.leaveAll(l, func(_, _, lo, hi int, _ kernel.Cold) {
			transfer.addRestricted(coarse.rhs.nodal, lo, rhs.nodal.Slice(lo, hi))
		})
	} else {
		c.run(l, x, rhs, pass{enter: start, leave: c.restriction(l, x, rhs)})
	}
	c.enterAll(l+1, func(lo, hi int) { transfer.collect(coarse.rhs.nodal, lo, hi) })
	c.cycle(l+1, coarse.x, coarse.rhs, c.options.Cycle, c.nested(l+1, coarse.x, coarse.rhs, coarse.x.clear, true), nil)
	prolong := c.prolongation(l, x)
	if !zero {
		return prolong
	}
	return func(lo, hi int) {
		start(lo, hi)
		prolong(lo, hi)
	}
}

// restriction clears the right-hand side of level l+1, and returns the exit that adds the residual of level l to it.
func (c *cycles[T]) restriction(l int, x, rhs vector[T]) exit {
	transfer, coarse := c.levels[l].transfer, c.clearCoarseRHS(l)
	return func(worker, _, lo, hi int, cold kernel.Cold) {
		rows := c.exitScratch(worker, hi-lo)
		c.residual(l, rows, rhs.nodal.Slice(lo, hi), x, lo, cold)
		transfer.addRestricted(coarse, lo, rows)
	}
}

// clearCoarseRHS clears the right-hand side of level l+1, and returns it.
func (c *cycles[T]) clearCoarseRHS(l int) batch.Vector[T] {
	coarse := c.levels[l+1].rhs.nodal
	eachBlock(c.team, coarse, func(_, lo, hi int) { coarse.Slice(lo, hi).Clear() })
	return coarse
}

// coarseStart returns the entry that completes the restriction from level l, and sets the correction to zero.
func (c *cycles[T]) coarseStart(l int) entry {
	transfer, coarse := c.levels[l].transfer, c.levels[l+1]
	return func(lo, hi int) {
		transfer.collect(coarse.rhs.nodal, lo, hi)
		coarse.x.clear(lo, hi)
	}
}

// prolongation returns the entry that adds to x the correction of level l+1.
func (c *cycles[T]) prolongation(l int, x vector[T]) entry {
	fine, coarse := c.levels[l], c.levels[l+1].x
	return func(lo, hi int) {
		fine.transfer.addProlonged(x.nodal.Slice(lo, hi), lo, coarse.nodal)
		for i := lo; i < hi && c.withControl; i++ {
			x.control[i] += fine.prolong.RowDot(i, coarse.control)
		}
	}
}

// setSchedule orders the sweeps of level l, on which the given graphs couple unknowns beside the operator.
func (c *cycles[T]) setSchedule(l int, graphs ...graph) {
	pattern := c.levels[l].pattern
	graphs = append(graphs, graph{pattern.Start, pattern.Index})
	if c.options.Smoother == Jacobi {
		graphs = nil
	}
	c.levels[l].schedule = newSchedule(pattern.Rows(), graphs...)
}
