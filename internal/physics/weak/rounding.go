package weak

import (
	"math"
	"math/rand/v2"

	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/physics"
)

// Refine implements [physics.Refinable]. A stationary linear form then takes Newton steps for as long as they shrink.
func (e *equation) Refine() { e.refined = e.d.Problem.Time == nil }

// Rounding goes by the largest term of each row of J·y, against which the others and the loads cancel, and by the input.
// That costs no solve, but is far too much for a slender body, so a refined equation measures its errors.
func (t linearized) Rounding(w *physics.Worker, dst, y physics.Vec, inputSizes []float64) bool {
	t.Force(w, dst, inputSizes)
	if t.refined {
		kernel.Scale(dst, []float64{4 * physics.Epsilon}, dst)
		t.addMeasuredErrors(w, dst, y)
		t.addAdjointErrors(w, dst, y)
		return false
	}
	t.raiseToTerms(dst, y)
	kernel.Scale(dst, []float64{4 * physics.Epsilon}, dst)
	return false
}

// raiseToTerms sets each free row of dst to the largest size of its own value and of the terms of J·y there.
func (s *system) raiseToTerms(dst, y physics.Vec) {
	j := s.jacobian
	for i := range j.Rows() {
		sizes := dst.Row(i)
		for lane, own := range sizes {
			sizes[lane] = math.Abs(own)
		}
		for e := j.Start[i]; e < j.Start[i+1]; e++ {
			entry, state := j.Values.Row(int(j.Slot[e])), y.Row(int(j.Index[e]))
			for lane := range sizes {
				if term := math.Abs(entry[lane] * state[lane]); term > sizes[lane] {
					sizes[lane] = term
				}
			}
		}
	}
}

// addMeasuredErrors adds a multiple of the defect that would move y the furthest, of those at a few states next to it.
// Each is rounded differently, and holds the error of y itself too. The defect comes from the form and not from J,
// so its errors are mostly forces in balance, which move a body far less than forces of one sign.
func (s *system) addMeasuredErrors(w *physics.Worker, dst, y physics.Vec) {
	// The errors count as safety times the longest Newton step from so many states, which differ from y in their last digits.
	const probes, safety = 4, 32
	defect, step, worst := w.Borrow(y.Rows), w.Borrow(y.Rows), w.Borrow(y.Rows)
	defer w.Return(defect, step, worst)
	worst.Clear()
	longest := make([]float64, y.Lanes)
	for probe := range uint64(probes) {
		s.defectNextTo(w, defect, y, rand.New(rand.NewPCG(probe, 0)))
		copy(step.Data, defect.Data)
		s.solveFree(w, step, false)
		for lane, length := range physics.Norms(s.freeRows(step)) {
			if length <= longest[lane] {
				continue
			}
			longest[lane] = length
			for i := range s.layout.Free {
				worst.Row(i)[lane] = safety * defect.Row(i)[lane]
			}
		}
	}
	kernel.Apply(kernel.Add, dst, dst, worst)
}

// defectNextTo sets dst to the defect at y, as predicted from that at a state whose last digits differ.
func (s *system) defectNextTo(w *physics.Worker, dst, y physics.Vec, random *rand.Rand) {
	next := w.Borrow(y.Rows)
	defer w.Return(next)
	copy(next.Data, y.Data)
	for i := range s.layout.Free {
		factor := 1 + 256*physics.Epsilon*(2*random.Float64()-1)
		for lane := range next.Row(i) {
			next.Row(i)[lane] *= factor
		}
	}
	s.defect(w, dst, next)
	kernel.Apply(kernel.Sub, next, y, next)
	kernel.Residual(s.freeRows(dst), s.freeRows(dst), s.jacobian, 0, next)
}

// addAdjointErrors stands for the errors of the adjoints, which are solved with the factors alone. If those are off by a share ρ,
// so is the gradient, and the optimum by ρ². So it adds a multiple of the force that would change y by that share.
func (s *system) addAdjointErrors(w *physics.Worker, dst, y physics.Vec) {
	const stretch, safety = 0x1p-20, 4
	force, next := w.Borrow(y.Rows), w.Borrow(y.Rows)
	defer w.Return(force, next)
	copy(next.Data, y.Data)
	kernel.Scale(s.freeRows(next), []float64{1 + stretch}, s.freeRows(y))
	s.defect(w, force, next)
	s.defect(w, next, y)
	kernel.Apply(kernel.Sub, force, next, force)
	kernel.Scale(force, []float64{1 / stretch}, force)

	copy(next.Data, force.Data)
	s.solveFree(w, next, false)
	kernel.Apply(kernel.Sub, next, next, y)
	misses, sizes := physics.Norms(s.freeRows(next)), physics.Norms(s.freeRows(y))
	for lane, size := range sizes {
		if size == 0 {
			continue
		}
		share := misses[lane] / size
		for i := range s.layout.Free {
			dst.Row(i)[lane] += safety * share * share * force.Row(i)[lane]
		}
	}
}
