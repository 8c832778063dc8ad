package fullspace

import (
	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/multigrid"
)

// scratchBlocks is the number of blocks of rows that a worker may use at a time.
const scratchBlocks = 3

// scratch returns the k-th of a worker's own blocks of rows.
func (s *system) scratch(worker, k, rows int) batch.Vector[float64] {
	if s.blocks[worker].Data == nil {
		s.blocks[worker] = batch.NewVector[float64](scratchBlocks*s.blockRows(), s.batch.Lanes())
	}
	return s.blocks[worker].Slice(k*rows, (k+1)*rows)
}

// blockRows is the size of the blocks in which the solver visits rows.
func (s *system) blockRows() int { return comm.BlockRows(2 * s.batch.Lanes()) }

// overRows returns for each lane the sum of what work adds for blocks of the rows first to end-1.
func (s *system) overRows(first, end int, work func(sums []float64, worker, lo, hi int)) []float64 {
	sums := make([]float64, s.batch.Lanes())
	threads := s.d.Threads.For((end - first) * len(sums))
	threads.Reduce(sums, end-first, s.blockRows(), func(part []float64, worker, lo, hi int) {
		work(part, worker, first+lo, first+hi)
	})
	return sums
}

// eachBlock calls work for blocks of the first rows.
func (s *system) eachBlock(rows int, work func(worker, lo, hi int)) {
	s.d.Threads.For(rows*s.batch.Lanes()).Spans(rows, s.blockRows(), work)
}

// residual computes the system's residual and the costs. A cost is that of the exact state for the
// current control, up to second order: Q(y) - p'r, where r is the residual of the state equation.
func (s *system) residual() {
	p, minusOne := s.x.Adjoints(), []float64{-1}
	addCosts := func(sums []float64, worker, lo, hi int) {
		if s.misfits.Data == nil {
			s.addNodalCosts(sums, worker, lo, hi)
		}
		s.addCurvatureForm(sums, 0.5, s.origin, worker, lo, hi)
	}
	costs := s.kkt.Residual(s.x, s.rhs, func(sums []float64, worker, lo, hi int, r batch.Vector[float64]) {
		addCosts(sums, worker, lo, hi)
		kernel.LaneDot(sums, minusOne, p.Slice(lo, hi), r)
	})
	if s.misfits.Data != nil {
		floats.Add(costs, s.costsAtSites())
	}
	for j, fixed := range s.overRows(s.d.Free, len(s.d.Node), addCosts) {
		costs[j] = max(costs[j]+fixed, 0)
	}
	s.costs = s.samplesOf(costs)
	if s.otherCosts != nil {
		floats.Add(s.costs, s.otherCosts)
	}
}

var half = []float64{0.5}

// addNodalCosts adds the share of some rows in each lane's Q(y), where the observer's sites are the nodes.
func (s *system) addNodalCosts(sums []float64, worker, lo, hi int) {
	y, misfit, weighted := s.x.States(), s.scratch(worker, 0, hi-lo), s.scratch(worker, 1, hi-lo)
	kernel.Apply(kernel.Sub, misfit, y.Slice(lo, hi), s.batch.Target.Slice(lo, hi))
	kernel.Multiply(weighted, s.d.Observation, lo, y)
	kernel.Apply(kernel.Sub, weighted, weighted, s.observedTarget.Slice(lo, hi))
	kernel.LaneDot(sums, half, misfit, weighted)
}

// costsAtSites returns each lane's Q(y), where the observer has sites of its own.
func (s *system) costsAtSites() []float64 {
	observer := s.d.Observer
	s.eachBlock(s.misfits.Rows, func(_, lo, hi int) {
		misfit := s.misfits.Slice(lo, hi)
		kernel.Multiply(misfit, observer.Pick, lo, s.x.States())
		kernel.Apply(kernel.Sub, misfit, misfit, s.batch.AtSites.Slice(lo, hi))
	})
	return s.overRows(0, s.misfits.Rows, func(sums []float64, worker, lo, hi int) {
		weighted := s.scratch(worker, 0, hi-lo)
		kernel.Multiply(weighted, observer.Mass, lo, s.misfits)
		kernel.LaneDot(sums, half, s.misfits.Slice(lo, hi), weighted)
	})
}

// save copies the iterate to dst, which is allocated if need be.
func (s *system) save(dst *multigrid.Point) {
	if dst.Z == nil {
		*dst = s.kkt.NewPoint()
	}
	copy(dst.Z, s.x.Z)
	s.eachBlock(len(dst.Z), func(_, lo, hi int) { dst.Nodal.Slice(lo, hi).Copy(s.x.Nodal.Slice(lo, hi)) })
}

// shorten moves the iterate to from + step (x - from).
func (s *system) shorten(from multigrid.Point, step float64) {
	kept, rest := []float64{step}, []float64{1 - step}
	s.eachBlock(s.d.Free, func(_, lo, hi int) {
		rows := s.x.Nodal.Slice(lo, hi)
		if step == 0 { // the iterate may not be finite
			rows.Copy(from.Nodal.Slice(lo, hi))
			copy(s.x.Z[lo:hi], from.Z[lo:hi])
			return
		}
		kernel.Scale(rows, kept, rows)
		kernel.Axpy(rows, rest, from.Nodal.Slice(lo, hi), rows)
		for i := lo; i < hi; i++ {
			s.x.Z[i] = from.Z[i] + step*(s.x.Z[i]-from.Z[i])
		}
	})
}

// stateChange returns dy' (M + D) dy for each sample, where dy leads from a point to the iterate.
func (s *system) stateChange(from multigrid.Point) []float64 {
	y, old := s.x.States(), from.States()
	return s.samplesOf(s.overRows(0, s.d.Free, func(sums []float64, worker, lo, hi int) {
		change, weighted := s.scratch(worker, 0, hi-lo), s.scratch(worker, 1, hi-lo)
		kernel.Multiply(weighted, s.d.Observation, lo, y)
		kernel.Multiply(change, s.d.Observation, lo, old)
		kernel.Apply(kernel.Sub, weighted, weighted, change)
		kernel.Apply(kernel.Sub, change, y.Slice(lo, hi), old.Slice(lo, hi))
		kernel.LaneDot(sums, one, change, weighted)
		s.addCurvatureForm(sums, 1, old, worker, lo, hi)
	}))
}
