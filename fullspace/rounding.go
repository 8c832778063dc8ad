package fullspace

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// roundoff is the error of a row of a residual, relative to its diagonal term. It covers the assembly too:
// a row of the stiffness matrix does not sum to exactly zero, which acts as a reaction of about this size.
const roundoff = 8 * 0x1p-52

// rounding bounds what rounding hides in one lane.
type rounding struct {
	state, adjoint float64 // the norms of the residuals' errors
	cost           float64 // the state residual's error times the adjoint
}

// roundingErrors returns the rounding of each lane, under the given weights of rows. It takes one pass over
// the iterate, and while the adjoints are in cache also sums them with the given weights of samples.
func (s *system) roundingErrors(weights, riskWeights []float64) (errors []rounding, meanAdjoint []float64) {
	if s.exactSums.Data != nil {
		return s.differenceRoundings(weights, riskWeights)
	}
	lanes, shares := s.batch.Lanes(), s.lanesOf(riskWeights)
	meanAdjoint = make([]float64, len(s.d.Node))
	// For the state and then the adjoint v, with the diagonal d and the weights w: Σ d v² and Σ w (d v)².
	sums := make([]float64, 4*lanes)
	addBlock := func(part []float64, worker, lo, hi int) {
		diagonal, squares := s.scratch(worker, 0, hi-lo), s.scratch(worker, 1, hi-lo)
		addSums := func(part []float64) {
			kernel.LaneDot(part, one, diagonal, squares)
			kernel.Apply(kernel.Mul, squares, squares, diagonal)
			kernel.LaneDot(part[lanes:], weights[lo:hi], diagonal, squares)
		}
		s.copyDiagonal(diagonal, lo)
		y, p := s.x.States().Slice(lo, hi), s.x.Adjoints().Slice(lo, hi)

		// The other terms of a row count as the state that would balance them.
		s.setForceSizes(squares, worker, lo, hi)
		kernel.Apply(kernel.Div, squares, squares, diagonal)
		kernel.Apply(kernel.Mul, squares, squares, squares)
		kernel.MulAdd(squares, y, y, squares)
		addSums(part)

		kernel.Apply(kernel.Mul, squares, p, p)
		addSums(part[2*lanes:])
		kernel.RowDot(meanAdjoint[lo:hi], p, batch.Repeat(shares, hi-lo))
	}
	const leastTask = 32 // rows: with many lanes, a task's own sums would otherwise cost more than its rows
	block := s.blockRows()
	threads := s.d.Threads.For(s.d.Free * lanes)
	threads.Reduce(sums, s.d.Free, max(block, leastTask), func(part []float64, worker, first, end int) {
		for lo := first; lo < end; lo += block {
			addBlock(part, worker, lo, min(lo+block, end))
		}
	})
	comm.Sum(meanAdjoint)
	unit := roundoff * (1 + s.batch.Peclet) // advection adds to a row, but not to its diagonal
	errors = make([]rounding, lanes)
	for j := range errors {
		errors[j] = rounding{
			state:   unit * math.Sqrt(sums[lanes+j]),
			adjoint: unit * math.Sqrt(sums[3*lanes+j]),
			cost:    unit * math.Sqrt(sums[j]) * math.Sqrt(sums[2*lanes+j]),
		}
	}
	return errors, meanAdjoint
}

// copyDiagonal sets dst to the diagonal entries of A, from the given row on.
func (s *system) copyDiagonal(dst batch.Vector[float64], first int) {
	kernel.Multiply(dst, s.diagonalMap, first, s.batch.A.Values)
}

// setForceSizes sets dst to the size of what the control and the Dirichlet values add to the rows lo to hi-1.
func (s *system) setForceSizes(dst batch.Vector[float64], worker, lo, hi int) {
	c, forces := s.control, make([]float64, hi-lo)
	for i := lo; i < hi; i++ {
		forces[i-lo] = c.measures[i] * math.Abs(c.u[i])
	}
	dst.Copy(batch.View(forces, hi-lo, 1))
	term, given := s.scratch(worker, 2, hi-lo).Slice(0, 1), s.batch.Fixed
	s.eachDirichletEntry(lo, hi, func(i, k int, entry batch.Vector[float64]) {
		value := given.Slice(k-s.d.Free, k-s.d.Free+1)
		if value.Lanes == 1 && value.Data[0] == 0 {
			return
		}
		row := dst.Slice(i-lo, i-lo+1)
		kernel.Apply(kernel.Mul, term, entry, value)
		addPositivePart(row, term)
		kernel.Apply(kernel.Mul, term, entry, value)
		kernel.Scale(term, []float64{-1}, term)
		addPositivePart(row, term)
	})
}

// addPositivePart sets v = max(v, 0), and adds that to dst.
func addPositivePart(dst, v batch.Vector[float64]) {
	kernel.Apply(kernel.Max, v, v, batch.Repeat(zero, v.Rows))
	kernel.Apply(kernel.Add, dst, dst, v)
}

// mayBeProved reports whether the operators are well enough scaled for the residual to bound the gap.
// Rounding changes a state by about roundoff times the condition number, and the gap by the square of that.
func (s *system) mayBeProved() bool { return s.provableWith((*system).inverseBounds) }

// provableWith is mayBeProved for any estimate of each part's inverses.
func (s *system) provableWith(inverses func(part *system) []float64) bool {
	square := 0.0
	for _, part := range s.parts() {
		for j, condition := range part.samplesOf(part.conditions(inverses(part))) {
			change := roundoff * condition
			if part.exactSums.Data != nil {
				change /= differenceGain
			}
			square += math.Abs(s.d.Weights[j]) * change * change
		}
	}
	return square <= max(s.settings.Tol, defaultTol)
}

// conditions estimates each lane's condition number, from the norms of the inverses and some rows of A.
func (s *system) conditions(inverses []float64) []float64 {
	const rowsSampled = 200
	conditions, mass := make([]float64, len(inverses)), 0.0
	for i := 0; i < s.d.Free; i += 1 + s.d.Free/rowsSampled {
		for j, diagonal := range s.batch.A.Values.Row(int(s.batch.A.Diagonal[i])) {
			conditions[j] += math.Abs(diagonal) * inverses[j]
		}
		mass += s.masses[i]
	}
	floats.Scale(1/mass, conditions)
	return conditions
}
