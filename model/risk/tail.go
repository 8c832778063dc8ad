package risk

import "math"

// tailMean evaluates min over t of t + Σ weights·g(costs - t)/mass, for 0 < mass < Σ weights.
// It leaves the Hessian to the caller.
func (k kink) tailMean(costs, weights []float64, mass float64) Evaluation {
	centred, constant := k.centre(costs, weights)
	origin := upperQuantile(centred, weights, mass)
	var e Evaluation
	if k.profile == nil {
		e = k.excess(centred, weights, origin, 0)
		splitEdge(e.Gradient, costs, weights, origin, mass)
	} else {
		e = k.excess(centred, weights, origin, k.bestOffset(centred, weights, origin, mass))
	}
	e.Value += constant
	e.combine(1/mass, 0, costs, weights)
	e.Value += e.Threshold
	return e
}

// tailMeanAt is tailMean at a given t, with the derivative in t.
func (k kink) tailMeanAt(costs, weights []float64, mass, t float64) (Evaluation, float64) {
	e := k.excess(costs, weights, t, 0)
	e.combine(1/mass, 0, costs, weights)
	e.Value += t
	slope := sum{rounded: 1}
	for _, g := range e.Gradient {
		slope.add(-g)
	}
	return e, slope.value()
}

// splitEdge shares among the samples whose cost is edge what the larger ones leave of mass.
func splitEdge(gradient, costs, weights []float64, edge, mass float64) {
	left, tied := sum{rounded: mass}, 0.0
	for j, q := range costs {
		left.add(-gradient[j])
		if q == edge {
			tied += weights[j]
		}
	}
	share := min(max(left.value()/tied, 0), 1)
	for j, q := range costs {
		if q == edge {
			gradient[j] = share * weights[j]
		}
	}
}

// bestOffset solves Σ weights·g'(costs - origin - eps·offset) = mass, where origin
// is the quantile that solves it without smoothing.
func (k kink) bestOffset(costs, weights []float64, origin, mass float64) float64 {
	// The root is within reach of the origin, so only costs within twice that can change their slope.
	var near []atom
	settled := sum{rounded: -mass}
	for j, q := range costs {
		if z := (q - origin) / k.eps; z >= 2*k.reach {
			settled.add(weights[j])
		} else if z > -2*k.reach {
			near = append(near, atom{z, weights[j]})
		}
	}
	return increasingRoot(-k.reach, k.reach, 0, func(offset float64) (float64, float64) {
		surplus, derivative := settled, 0.0
		for _, a := range near {
			z := a.cost - offset
			var slope, curvature float64
			if math.Abs(z) < k.reach {
				_, slope, curvature = k.profile(math.Abs(z))
			}
			if z > 0 {
				surplus.add(a.weight)
				slope = -slope
			}
			surplus.add(a.weight * slope)
			derivative += a.weight * curvature
		}
		return -surplus.value() / mass, derivative / mass
	})
}

// increasingRoot finds the root in [low, high] of a nondecreasing function whose
// values are right to a few roundings of 1, by Newton's method from x. Steps that
// leave the bracket or do not shrink give way to bisection in asinh(x), which
// copes with brackets of many decades.
func increasingRoot(low, high, x float64, f func(x float64) (value, derivative float64)) float64 {
	last, beforeLast := math.Inf(1), math.Inf(1)
	for {
		value, derivative := f(x)
		if !(math.Abs(value) > massRounding) {
			return x
		}
		if value < 0 {
			low = x
		} else {
			high = x
		}
		next := x - value/derivative
		if next == x {
			return x
		}
		if !(low < next && next < high && math.Abs(next-x) < beforeLast/2) {
			next = low + (high-low)/2
			if high-low > 4+min(math.Abs(low), math.Abs(high)) {
				next = math.Sinh((math.Asinh(low) + math.Asinh(high)) / 2)
			}
		}
		if !(low < next && next < high) {
			return x
		}
		x, last, beforeLast = next, math.Abs(next-x), last
	}
}
