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
	e := b.ratio(k, costs, weights)
	mean := expectation(costs, weights)
	if _, largest := extremes(costs, weights); largest < b.Threshold {
		e.Trivial = fmt.Sprintf("every cost lies below the threshold %g (the largest is %.9g), so the buffered probability is 0", b.Threshold, largest)
	} else if mean >= b.Threshold {
		e.Trivial = fmt.Sprintf("the mean cost %.6g is not below the threshold %g, so the buffered probability is 1", mean, b.Threshold)
	}
	return e
}

// ratio minimizes E[g(Q - Threshold + gap)]/(gap + floor) over gap ≥ 0.
func (b BPOE) ratio(k kink, costs, weights []float64) Evaluation {
	centred, constant := k.centre(costs, weights)
	least, largest := extremes(centred, weights)
	// The measure jumps to 0 as the largest cost passes Threshold, and optima often lie
	// just there. In the augmented measure a floor turns the jump into a ramp.
	floor := 0.0
	if k.augmented {
		floor = k.eps
	}
	slack := b.Threshold + floor - expectation(centred, weights) - constant
	if slack <= 0 {
		return Evaluation{Value: 1, Gradient: make([]float64, len(costs)), Threshold: math.Inf(-1)}
	}
	if k.profile == nil {
		return b.exact(costs, weights, largest)
	}
	unit := max(largest-least, k.eps, slack)
	at := func(gap float64) Evaluation {
		t := b.Threshold - gap
		e := k.excess(centred, weights, t, min(max((b.Threshold-t-gap)/k.eps, -1), 1)) // the offset restores the rounding of t
		e.Value += constant
		return e
	}
	// The ratio's derivative has the sign of this nondecreasing function of gap/unit.
	condition := func(x float64) (float64, float64) {
		e, divisor := at(unit*x), unit*x+floor
		size := divisor*floats.Sum(e.Gradient) + math.Abs(e.Value) + math.SmallestNonzeroFloat64
		return (divisor*floats.Sum(e.Gradient) - e.Value) / size, unit * divisor * floats.Sum(e.Curvature) / size
	}
	gap := 0.0
	if sign, _ := condition(0); sign < 0 {
		gap = unit * increasingRoot(0, 1e16, 0.5, condition)
	}
	e, divisor := at(gap), gap+floor
	if divisor == 0 { // no cost reaches the smoothing's band
		return e
	}
	e.combine(1/divisor, 0, costs, weights)
	if gap == 0 {
		return e
	}
	// With d = Curvature and c = d - Gradient/divisor, the Hessian is diag(d) - c c'/Σd.
	if total := e.eliminateShift(); total > 0 {
		e.Cross, e.Outer = 1/divisor, -1/(divisor*divisor*total)
	}
	return e
}

// exact evaluates the unsmoothed measure for a mean below the threshold.
func (b BPOE) exact(costs, weights []float64, largest float64) Evaluation {
	if largest <= b.Threshold {
		e := Evaluation{Gradient: make([]float64, len(costs)), Threshold: b.Threshold}
		for j, q := range costs {
			if q == b.Threshold {
				e.Value += weights[j]
			}
		}
		return e
	}
	// The best t is the cost at which the shortfalls below the threshold use up the excess above it.
	shortfalls := make([]float64, len(costs))
	var excess sum
	for j, q := range costs {
		shortfalls[j] = weights[j] * max(b.Threshold-q, 0)
		excess.add(weights[j] * max(q-b.Threshold, 0))
	}
	t := upperQuantile(costs, shortfalls, excess.value())
	e := kink{}.excess(costs, weights, t, 0)
	splitEdge(e.Gradient, costs, weights, t, e.Value/(b.Threshold-t))
	e.combine(1/(b.Threshold-t), 0, costs, weights)
	return e
}

// AtMost implements [Probability].
func (b BPOE) AtMost(p float64) (convex Measure, limit float64) {
	switch {
	case 1-p < 1:
		return CVaR{Level: 1 - p, Smoothing: b.Smoothing, Eps: b.Eps}, b.Threshold
	case b.Smoothing == Quartic:
		return Worst{}, b.Threshold - b.Eps/2
	case b.Traits().Smooth:
		return Worst{}, math.Inf(-1)
	}
	return Worst{}, b.Threshold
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
	return rekinked{b, augmentedKink(multipliers, eps)}
}

// Smoothed implements [Kinked].
func (b BPOE) Smoothed(smoothing Smoothing, eps float64) Measure {
	return rekinked{b, smoothing.kink(eps)}
}
