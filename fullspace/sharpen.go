package fullspace

import (
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// This file has two refinements of the proof, which only badly scaled operators need, and only they pay for.
// Residuals in differences remove the rounding of the diagonal. A solve replaces the estimate of the inverse's norm.

const (
	// Residuals are in differences if the rounding of the diagonal may move the states by this share of tol.
	roundingShare = 0.05
	// differenceGain is about by how much they lower the rounding of the residual's norm.
	differenceGain = 30
	// looseBound is the ratio of a bound on the inverse to the coarsest level's estimate, from which it costs many cycles.
	looseBound = 1e3
)

// sharpening is what a system keeps for the refinements.
type sharpening struct {
	exactSums batch.Vector[float64] // of the rows of A, if residuals are in differences
	measured  measuredCoercivity
}

// measuredCoercivity is what [multigrid.KKT.Coercivity] has returned for the present operator.
type measuredCoercivity struct {
	tried             bool
	weights, inverses []float64 // nil unless it has succeeded
}

// chooseResiduals makes the residuals of a linear equation those in differences, if it needs them.
func (s *system) chooseResiduals() error {
	s.sharpening = sharpening{}
	if s.d.Nonlinear != nil {
		return nil
	}
	conditions := s.samplesOf(s.conditions(s.kkt.CoarseInverses()))
	if !(roundoff*slices.Max(conditions) > roundingShare*max(s.settings.Tol, defaultTol/100)) {
		return nil
	}
	const chunk = 16 // lanes
	lanes := s.batch.Lanes()
	rowSums, scratch := s.d.NewRowSums(), new(discrete.Scratch)
	s.exactSums = batch.NewVector[float64](s.d.Free, lanes)
	for lo := 0; lo < lanes; lo += chunk {
		hi := min(lo+chunk, lanes)
		draws := s.d.Draw(s.d.Samples, s.batch.Samples[lo:hi], hi-lo)
		if err := rowSums.Fill(s.exactSums.SliceLanes(lo, hi), draws, scratch); err != nil {
			return err
		}
	}
	s.kkt.SetRowSums(s.exactSums)
	return nil
}

// measureCoercivity replaces the estimates of the inverses by solves, unless even the coarsest level shows
// that no proof is within reach. It reports whether that has changed anything.
func (s *system) measureCoercivity() (changed bool) {
	if !s.provableWith(func(part *system) []float64 { return part.kkt.CoarseInverses() }) {
		return false
	}
	for _, part := range s.parts() {
		// A finite estimate shows that the operator is definite.
		if part.measured.tried || !discrete.IsFinite(part.samplesOf(part.inverseBounds())...) {
			continue
		}
		weights, inverses := part.kkt.Coercivity(s.ctx)
		part.measured = measuredCoercivity{tried: true, weights: weights, inverses: inverses}
		changed = changed || weights != nil
	}
	return changed
}

// badlyScaled reports whether the estimates of the inverses are likely to be far too cautious.
func (s *system) badlyScaled() bool {
	bounds, coarse := s.samplesOf(s.inverseBounds()), s.samplesOf(s.kkt.CoarseInverses())
	graded := slices.Max(s.masses) > looseBound*slices.Min(s.masses)
	loose := graded || s.exactSums.Data != nil
	for j, bound := range bounds {
		loose = loose || bound > looseBound*coarse[j]
	}
	return loose
}

// sharpErrorShare is errorShare, with measured inverses if their estimates would cost the proof, or many cycles.
func (s *system) sharpErrorShare(lastChance bool) (share, floor float64) {
	const farOff = 1e3 // times tol
	tol := s.settings.Tol
	share, floor = s.errorShare()
	if share <= tol {
		return share, floor
	}
	needed := lastChance || !(floor < tol/2) || s.norm >= s.ceiling || share > farOff*tol && s.badlyScaled()
	if needed && s.measureCoercivity() {
		share, floor = s.errorShare()
	}
	if s.d.Nonlinear != nil { // the next step changes the operator
		for _, part := range s.parts() {
			part.measured = measuredCoercivity{}
		}
	}
	return share, floor
}

// differenceRoundings is roundingErrors for residuals in differences. An entry's error is at most roundoff times the
// geometric mean of two diagonal entries. But it multiplies a difference of states and, as far as it is symmetric,
// one of adjoints.
func (s *system) differenceRoundings(weights, riskWeights []float64) (errors []rounding, meanAdjoint []float64) {
	lanes, shares := s.batch.Lanes(), s.lanesOf(riskWeights)
	meanAdjoint = make([]float64, len(s.d.Node))
	sums := make([]float64, 3*lanes) // the squares of the two norms, and the cost
	s.d.Threads.For(8*s.d.Free*lanes).Reduce(sums, s.d.Free, max(s.blockRows(), 32), func(part []float64, _, lo, hi int) {
		sizes := make([]rounding, lanes)
		for i := lo; i < hi; i++ {
			s.setRowSizes(sizes, i)
			for j, size := range sizes {
				part[j] += weights[i] * size.state * size.state
				part[lanes+j] += weights[i] * size.adjoint * size.adjoint
				part[2*lanes+j] += size.cost
				meanAdjoint[i] += shares[j] * s.x.Adjoints().Row(i)[j]
			}
		}
	})
	comm.Sum(meanAdjoint)
	unit := roundoff * (1 + s.batch.Peclet)
	errors = make([]rounding, lanes)
	for j := range errors {
		errors[j] = rounding{
			state: unit * math.Sqrt(sums[j]), adjoint: unit * math.Sqrt(sums[lanes+j]), cost: unit * sums[2*lanes+j],
		}
	}
	return errors, meanAdjoint
}

// setRowSizes sets for each lane the sizes of the terms in row i whose rounding reaches the residuals and the cost.
func (s *system) setRowSizes(sizes []rounding, i int) {
	a, y, p := s.batch.A, s.x.States(), s.x.Adjoints()
	ownY, ownP, diagonal := y.Row(i), p.Row(i), a.Values.Row(int(a.Diagonal[i]))
	force, load := s.control.measures[i]*math.Abs(s.control.u[i]), s.batch.Load.Row(i)
	for j, sum := range s.exactSums.Row(i) {
		local := force + math.Abs(load[min(j, len(load)-1)]) + math.Abs(sum*ownY[j])
		sizes[j] = rounding{state: local, adjoint: math.Abs(sum * ownP[j]), cost: local * math.Abs(ownP[j])}
		if !a.Symmetric { // a column's sum comes from the stored entries
			sizes[j].adjoint += math.Abs(diagonal[j] * ownP[j])
		}
	}
	for e := a.Start[i]; e < a.Start[i+1]; e++ {
		k, otherDiagonal := int(a.Index[e]), diagonal
		if k == i {
			continue
		} else if k < s.d.Free {
			otherDiagonal = a.Values.Row(int(a.Diagonal[k]))
		}
		otherY, otherP := y.Row(k), p.Row(k)
		for j, entry := range a.Values.Row(int(a.Slot[e])) {
			dy, dp := math.Abs(otherY[j]-ownY[j]), math.Abs(otherP[j]-ownP[j])
			scale := math.Sqrt(math.Abs(diagonal[j] * otherDiagonal[j]))
			sizes[j].state += scale * dy
			sizes[j].adjoint += scale * dp
			sizes[j].cost += dy * (scale*dp + math.Abs(entry*ownP[j]))
		}
	}
}
