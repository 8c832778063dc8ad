package risk

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// BPOE is the buffered probability of exceedance (Mafusalov and Uryasev): the
// probability of the tail whose mean cost is Threshold,
//
//	min over t < Threshold of  E[g(Q - t)]/(Threshold - t),
//
// where g is max(x, 0) or its smoothing. It is 1 - Level of the [CVaR], smoothed
// alike, that equals Threshold. It is 1 if the mean reaches Threshold, and 0 if no
// cost does. Its sublevel sets are convex, but the measure is not.
type BPOE struct {
	Threshold float64
	Smoothing Smoothing
	Eps       float64 // the smoothing's width, in units of the cost
}

// Validate implements [Measure].
func (b BPOE) Validate(weights []float64) error {
	return errors.Join(
		require(finite(b.Threshold), "threshold", "finite", b.Threshold),
		b.Smoothing.validate(b.Eps),
		requireProbabilities("the buffered probability", weights))
}

// Evaluate implements [Measure].
func (b BPOE) Evaluate(costs, weights []float64) Evaluation {
	return b.evaluate(b.Smoothing.kink(b.Eps), costs, weights)
}

func (b BPOE) evaluate(k kink, costs, weights []float64) Evaluation {
	centred, constant := k.centre(costs, weights)
	least, largest := extremes(centred, weights)
	if mean := expectation(costs, weights); mean >= b.Threshold {
		return Evaluation{
			Value: 1, Gradient: make([]float64, len(costs)), Threshold: math.Inf(-1), Saturated: true,
			Trivial: fmt.Sprintf("the mean cost %.6g is not below the threshold %g, so the buffered probability is 1", mean, b.Threshold),
		}
	}
	var e Evaluation
	var gap float64 // Threshold - t
	if k.profile == nil && largest <= b.Threshold {
		e = b.atMost(costs, weights)
	} else {
		gap = b.bestGap(k, centred, weights, constant, largest-least)
		e = k.excess(centred, weights, b.Threshold-gap, 0)
		e.Value += constant
		e.combine(1/gap, 0, costs, weights)
		e.Hessian = ratioHessian(e.Gradient, e.Curvature, gap)
	}
	if _, worst := extremes(costs, weights); worst < b.Threshold {
		e.Trivial = fmt.Sprintf("every cost lies below the threshold %g (the largest is %.6g), so the buffered probability is 0", b.Threshold, worst)
	}
	return e
}

// atMost evaluates the unsmoothed measure when no cost exceeds the threshold.
func (b BPOE) atMost(costs, weights []float64) Evaluation {
	e := Evaluation{Gradient: make([]float64, len(costs)), Threshold: b.Threshold}
	for j, q := range costs {
		if q == b.Threshold {
			e.Value += weights[j]
		}
	}
	return e
}

// bestGap returns the s = Threshold - t at which s·E[g'] - E[g], which grows with s, changes sign.
func (b BPOE) bestGap(k kink, costs, weights []float64, constant, spread float64) float64 {
	unit := max(spread, k.eps, b.Threshold-expectation(costs, weights))
	return unit * increasingRoot(1e-16, 1e16, 0.5, func(x float64) (float64, float64) {
		e := k.excess(costs, weights, b.Threshold-unit*x, 0)
		return x*floats.Sum(e.Gradient) - (e.Value+constant)/unit, unit * x * floats.Sum(e.Curvature)
	})
}

// ratioHessian returns the product with diag(d) - c c'/Σd, where c = d - gradient/gap
// is the mixed derivative in the costs and the gap.
func ratioHessian(gradient, d []float64, gap float64) func(dst, v []float64) {
	total := floats.Sum(d)
	if total == 0 {
		return nil
	}
	return func(dst, v []float64) {
		shift := (floats.Dot(d, v) - floats.Dot(gradient, v)/gap) / total
		for j := range d {
			dst[j] = d[j]*(v[j]-shift) + gradient[j]*shift/gap
		}
	}
}

// Traits implements [Measure].
func (b BPOE) Traits() Traits {
	traits := b.Smoothing.kink(b.Eps).traits()
	traits.Convex = false
	return traits
}

// WithEps implements [Measure].
func (b BPOE) WithEps(eps float64) Measure {
	b.Eps = eps
	return b
}

// Augment implements [Kinked].
func (b BPOE) Augment(multipliers []float64, eps float64) Measure {
	return augmented{b, augmentedKink(multipliers, eps)}
}
