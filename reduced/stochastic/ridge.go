package stochastic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A tail measure is sharply curved along the directions in which the gradients of the tail's samples disagree: a step
// that way helps some of them, and brings others into the tail in their place. Gradient steps zigzag across that
// ridge, and must be short. So searched steps are taken in the norm of I + Z Z', where Z spans those directions.

const (
	// ridgeBatches is how many batches Z comes from. The current one is not among them, since it would bias the step.
	ridgeBatches = 3
	// ridgeStiffness is the trace of Z Z' for a thin tail. It falls to zero for the mean.
	ridgeStiffness = 30
)

// ridge is that norm at one batch.
type ridge struct {
	*lowRank
	columns [][]float64 // Z
}

func (b *batch) weighsAlike() bool { return floats.Min(b.risk.Gradient) == floats.Max(b.risk.Gradient) }

// disagreementOf returns s - w·total for the sum s of the derivatives of the samples lo to hi-1, or nil if none is in the
// tail. Their share w of the weighted costs takes out what is only a matter of size, as between a thin and a thick shell.
func (b *batch) disagreementOf(sum []float64, lo, hi int) []float64 {
	if b.weighsAlike() {
		return nil
	}
	weighted := func(lo, hi int) (size float64) {
		for j := lo; j < hi; j++ {
			size += math.Abs(b.risk.Gradient[j] * b.costs[j])
		}
		return size
	}
	share := weighted(lo, hi) / weighted(0, b.size())
	if !(0 < share && share < 1) {
		return nil
	}
	return floats.AddScaledTo(make([]float64, len(sum)), sum, -share, b.derivative)
}

// ridgeAt returns the norm that the disagreements of some earlier batches give, or nil for the plain one. Each batch
// counts alike, and only with what the constraints at b leave of its directions. A Set keeps
// the plain norm, since each direction would cost one of its projections, which may be dear.
func (r *run) ridgeAt(b *batch, earlier [][][]float64) *ridge {
	stiffness := ridgeStiffness * (1 - b.tailShare()) / float64(len(earlier))
	if !(stiffness > 0) || r.space.set != nil {
		return nil
	}
	reduced := r.reducedGradient(b, b.gradient)
	var columns [][]float64
	for _, disagreements := range earlier {
		free := r.reducedChanges(b, reduced, disagreements)
		const rounding = 1e-8
		size := rootMeanSquare(free, r.space.norm)
		if !(size > rounding*r.space.norm(b.gradient)) {
			continue
		}
		for _, column := range free {
			floats.Scale(math.Sqrt(stiffness/float64(len(free)))/size, column)
		}
		columns = append(columns, free...)
	}
	operator := r.space.newLowRank(columns, 1)
	if operator == nil {
		return nil
	}
	return &ridge{operator, columns}
}

// advance returns where a step from a batch's control ends, and its length in the norm of the batch's ridge.
//
// The plain step d becomes d - Z y with y = (I + Z'Z)⁻¹ Z'd. That change goes into the gradient, so the constraints hold.
// Whatever they do to the new step e, it gains at least (|e|² + y·Z'e)/step to first order.
func (r *run) advance(b *batch, step float64) (u []float64, length float64) {
	plain := r.gradientMap(b, b.gradient, step)
	d := difference(plain, b.u)
	if b.ridge == nil {
		return plain, r.space.norm(d)
	}
	y := b.ridge.solve(b.ridge.products(d))
	gradient := slices.Clone(b.gradient)
	for k, column := range b.ridge.columns {
		floats.AddScaled(gradient, y[k]/step, column)
	}
	u = r.gradientMap(b, gradient, step)
	e := difference(u, b.u)
	across := floats.Dot(y, b.ridge.products(e))
	if !(across > 0) {
		return plain, r.space.norm(d)
	}
	return u, math.Hypot(r.space.norm(e), math.Sqrt(across))
}
