package multigrid

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"gonum.org/v1/gonum/floats"
)

// Solver solves the independent systems A_j x_j = b_j of a batch, or their transposes.
// It is not safe for concurrent use, and never talks to other ranks.
type Solver struct {
	hierarchy *Hierarchy
	a         batch.Matrix[float64]
	threads   comm.Threads
	rows      []float64 // the weights of a residual's rows
	double    bool
	maxCycles int

	corrector corrector
	transpose func(bool)
}

// NewSolver prepares the cycles for a, which it keeps. Zero threads means all cores.
func (h *Hierarchy) NewSolver(a batch.Matrix[float64], threads int) (*Solver, error) {
	if a.Pattern != h.grids[0].pattern {
		return nil, errors.New("multigrid: the matrix does not have the hierarchy's pattern")
	}
	h = h.adaptedTo(a, thisRank, comm.Threads(threads))
	return h.newSolver(a, comm.Threads(threads), h.options.Precision == Double || len(h.grids) > maxSingleLevels), nil
}

func (h *Hierarchy) newSolver(a batch.Matrix[float64], threads comm.Threads, double bool) *Solver {
	s := &Solver{hierarchy: h, a: a, threads: threads, double: double, maxCycles: 300}
	s.rows = rowWeights(h.meanDiagonal, slices.Repeat([]float64{1}, a.Rows()))
	if double {
		useCycles[float64](s)
	} else {
		useCycles[float32](s)
	}
	return s
}

func useCycles[T batch.Float](s *Solver) {
	e := &independent[T]{cycles: newCycles[T](s.hierarchy, len(s.hierarchy.grids), s.a, batch.Vector[float64]{}, false, s.threads)}
	e.equations = e
	for l := range e.levels {
		e.setSchedule(l)
	}
	s.corrector, s.transpose = newRefiner(e.cycles, s.rows), func(transposed bool) { e.transposed = transposed }
}

// Solve improves x, which has a row for each column of A, until in every lane the residual is at
// most tol times that of zero, or as small as rounding lets it be. The rows of x past those of A
// are given values, and must be zero for the transpose. It returns the number of cycles.
func (s *Solver) Solve(ctx context.Context, x, b batch.Vector[float64], transposed bool, tol float64) (cycles int, err error) {
	a, lanes := s.a, x.Lanes
	if transposed {
		a.Pattern = a.Transpose()
	}
	scale, previous := 1.0, math.Inf(1)
	for first := true; ; first = false {
		squares, sizes, floors := s.residual(a, x, b, scale)
		// Each lane counts in units of what it may keep.
		weights, worst, total := make([]float64, lanes), 0.0, 0.0
		for j := range weights {
			if allowed := max(tol*tol*sizes[j], floors[j]); allowed > 0 {
				weights[j] = 1 / allowed
			}
			worst, total = max(worst, weights[j]*squares[j]), total+weights[j]*squares[j]
		}
		if worst <= 1 {
			return cycles, nil
		}
		if ctx.Err() != nil {
			return cycles, ctx.Err()
		}
		stalled := !(total < previous/4) && s.hierarchy.options.Krylov == GMRES
		if cycles >= s.maxCycles || math.IsNaN(total) || stalled && s.double {
			return cycles, fmt.Errorf("multigrid does not converge: after %d cycles a residual is still %.3g times the tolerance", cycles, math.Sqrt(worst))
		}
		size := math.Sqrt(slices.Max(squares))
		if stalled || size*scale < 1e-10 || size*scale > 1e6 {
			if stalled {
				s.double = true
				useCycles[float64](s)
			}
			scale = 1 / size
			s.residual(a, x, b, scale)
		}
		s.transpose(transposed)
		nested := first && !s.hierarchy.options.NoNesting
		g := goal{norm: math.Sqrt(total), reduction: 0.5 / math.Sqrt(worst), cycles: s.maxCycles - cycles, nested: nested}
		done := s.corrector.correct(ctx, vector[float64]{nodal: x}, nil, scale, metric{rows: s.rows, lanes: weights}, g) // a breakdown shows as a stall
		if cycles += done.cycles; !g.nested {
			previous = total
		}
	}
}

// residual loads b - Ax, and returns for each lane the squared norms of it, of what it is for zero
// unknowns, and of its rounding errors.
func (s *Solver) residual(a batch.Matrix[float64], x, b batch.Vector[float64], scale float64) (squares, sizes, floors []float64) {
	n, lanes := a.Rows(), x.Lanes
	sums, scratch := make([]float64, 3*lanes), make([]batch.Vector[float64], s.threads.Count())
	s.threads.For(n*lanes).Reduce(sums, n, comm.BlockRows(lanes), func(part []float64, worker, lo, hi int) {
		if scratch[worker].Data == nil {
			scratch[worker] = batch.NewVector[float64](comm.BlockRows(lanes), lanes)
		}
		rows, weights := scratch[worker].Slice(0, hi-lo), s.rows[lo:hi]
		kernel.Residual(rows, b.Slice(lo, hi), a, lo, x)
		kernel.LaneDot(part, weights, rows, rows)
		s.corrector.load(lo, scale, rows)

		rows.Copy(b.Slice(lo, hi))
		for i := lo; i < hi; i++ {
			row := rows.Row(i - lo)
			for e := a.Start[i+1] - 1; int(a.Index[e]) >= n; e-- {
				for j, given := range x.Row(int(a.Index[e])) {
					row[j] -= a.Values.Row(int(a.Slot[e]))[j] * given
				}
			}
		}
		kernel.LaneDot(part[lanes:], weights, rows, rows)
		for i := lo; i < hi; i++ {
			kernel.Apply(kernel.Mul, rows.Slice(i-lo, i-lo+1), x.Slice(i, i+1), a.Values.Slice(int(a.Diagonal[i]), a.Slots))
		}
		kernel.LaneDot(part[2*lanes:], weights, rows, rows)
	})
	floats.Scale(roundingFloor*roundingFloor, sums[2*lanes:])
	return sums[:lanes], sums[lanes : 2*lanes], sums[2*lanes:]
}

// independent is the equations A_j x_j = b_j on every level.
type independent[T batch.Float] struct {
	*cycles[T]
	transposed bool
}

func (e *independent[T]) oriented(a batch.Matrix[T]) batch.Matrix[T] {
	if e.transposed && !a.Symmetric {
		a.Pattern = a.Transpose()
	}
	return a
}

func (*independent[T]) guess(x, _ vector[T]) (start entry, zero bool) { return x.clear, true }

func (e *independent[T]) sweep(l int, dst, x, rhs vector[T], p pass) {
	a := e.oriented(e.levels[l].a)
	e.eachRun(l, p, func(lo, hi int, _ kernel.Cold) {
		kernel.Relax(dst.nodal.Slice(lo, hi), rhs.nodal.Slice(lo, hi), a, lo, x.nodal)
	})
}

func (e *independent[T]) residual(l int, dst, rhs batch.Vector[T], x vector[T], first int, _ kernel.Cold) {
	kernel.Residual(dst, rhs, e.oriented(e.levels[l].a), first, x.nodal)
}

func (e *independent[T]) exactResidual(dst, rhs batch.Vector[T], x vector[T], first int, _ kernel.Cold) {
	kernel.Residual(dst, rhs, e.oriented(e.exact), first, x.nodal)
}

func (*independent[T]) negatedControl([]float64, vector[T]) {}

func (e *independent[T]) direct(x, rhs vector[T]) {
	e.factors.eachChunk(func(c chunk, lo, hi int) {
		solution := c.a.Slice(0, e.factors.n)
		kernel.Accumulate(solution, 1, rhs.nodal.SliceLanes(lo, hi))
		c.Solve(solution, factor.System{Transposed: e.transposed}, nil)
		kernel.Convert(x.nodal.Slice(0, solution.Rows).SliceLanes(lo, hi), 1, solution)
	})
}
