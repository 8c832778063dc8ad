package risk

import (
	"fmt"
	"math"
)

// Smoothing selects the function g that stands in for max(x, 0). Each is convex,
// and exceeds max(x, 0) by at most eps.
type Smoothing string

// The smoothings. The zero value is None.
const (
	// None keeps the kink.
	None Smoothing = "none"
	// Quartic is eps (s³ - s⁴/2) with s = x/eps + 1/2 for |x| < eps/2, and max(x, 0) elsewhere.
	Quartic Smoothing = "quartic"
	// Softplus is eps log(1 + exp(x/eps)).
	Softplus Smoothing = "softplus"
	// Barrier is (x + sqrt(x² + 4 eps²))/2: the central path g (g - x) = eps² of
	// a logarithmic barrier on g ≥ 0 and g ≥ x.
	Barrier Smoothing = "barrier"
)

func (s Smoothing) validate(eps float64) error {
	switch s {
	case "", None:
		return nil
	case Quartic, Softplus, Barrier:
		return require(eps > 0 && finite(eps), "eps", "positive and finite", eps)
	}
	return &ParameterError{"smoothing", fmt.Sprintf("smoothing must be quartic, softplus, barrier or none, not %q", string(s))}
}

// profile is a smoothing of width 1 at x = -z ≤ 0, with two derivatives. The
// symmetry g(x) = x + g(-x) gives the other half, so nothing can overflow.
type profile func(z float64) (g, slope, curvature float64)

func quartic(z float64) (g, slope, curvature float64) {
	s := 0.5 - z
	return s * s * s * (1 - s/2), s * s * (3 - 2*s), 6 * s * (1 - s)
}

func softplus(z float64) (g, slope, curvature float64) {
	e := math.Exp(-z)
	slope = e / (1 + e)
	return math.Log1p(e), slope, slope * (1 - slope)
}

func barrier(z float64) (g, slope, curvature float64) {
	root := math.Sqrt(z*z + 4)
	g = 2 / (root + z)
	return g, g / root, 2 / (root * root * root)
}

func parabola(z float64) (g, slope, curvature float64) {
	s := 0.5 - z
	return s * s / 2, s, 1
}

// kink is max(x, 0), or what stands in for it.
type kink struct {
	profile profile // nil keeps the kink
	eps     float64
	reach   float64 // beyond |x| = reach·eps the profile is zero or negligible

	augmented   bool
	multipliers []float64
	reports     bool // sets Evaluation.Multipliers
}

func (s Smoothing) kink(eps float64) kink {
	switch s {
	case Quartic:
		return kink{profile: quartic, eps: eps, reach: 0.5}
	case Softplus:
		return kink{profile: softplus, eps: eps, reach: 200}
	case Barrier:
		return kink{profile: barrier, eps: eps, reach: 1e50}
	}
	return kink{}
}

// augmentedKink is the term of [Kinked.Augment]. With the multiplier λ it equals
// the parabolic smoothing at x + eps (λ - 1/2), less eps λ²/2.
func augmentedKink(multipliers []float64, eps float64) kink {
	return kink{profile: parabola, eps: eps, reach: 0.5, augmented: true, multipliers: multipliers}
}

func (k kink) traits() Traits { return Traits{Smooth: k.profile != nil, Convex: true, Eps: k.eps} }

// centre moves the costs so that all samples share one profile, and returns the
// constant that this leaves out of Σ weights·g.
func (k kink) centre(costs, weights []float64) (moved []float64, constant float64) {
	if !k.augmented {
		return costs, 0
	}
	moved = make([]float64, len(costs))
	for j, q := range costs {
		lambda := 0.0
		if k.multipliers != nil {
			lambda = k.multipliers[j]
		}
		moved[j] = q + k.eps*(lambda-0.5)
		constant -= weights[j] * k.eps * lambda * lambda / 2
	}
	return moved, constant
}

// excess evaluates Σ weights·g(costs - t) for centred costs, at t = origin + eps·offset.
// Two terms for t resolve it far below the rounding of the costs.
func (k kink) excess(costs, weights []float64, origin, offset float64) Evaluation {
	shift := k.eps * offset
	e := Evaluation{Gradient: make([]float64, len(costs)), Threshold: origin + shift}
	if k.reports {
		e.Multipliers = make([]float64, len(costs))
	}
	var total sum
	for j, q := range costs {
		var g, slope, curvature float64
		z := q - origin
		if k.profile != nil {
			z = z/k.eps - offset
			if math.Abs(z) < k.reach {
				g, slope, curvature = k.profile(math.Abs(z))
				g *= k.eps
			}
		}
		if z > 0 {
			g, slope = g+(q-origin-shift), 1-slope
		}
		if slope == 0 {
			continue
		}
		total.add(weights[j] * g)
		e.Gradient[j] = weights[j] * slope
		if k.reports {
			e.Multipliers[j] = slope
		}
		if curvature > 0 {
			if e.Curvature == nil {
				e.Curvature = make([]float64, len(costs))
			}
			e.Curvature[j] = min(weights[j]*curvature/k.eps, largestCurvature)
		}
	}
	e.Value = total.value()
	return e
}

// largestCurvature keeps sums and products of curvatures finite for any eps.
const largestCurvature = 1e200

// kinked is a measure that can be evaluated with any kink.
type kinked interface {
	Measure
	evaluate(k kink, costs, weights []float64) Evaluation
}

// rekinked is a measure with another kink, which reports its slopes.
type rekinked struct {
	kinked
	kink kink
}

func (a rekinked) Evaluate(costs, weights []float64) Evaluation {
	a.kink.reports = true
	return a.evaluate(a.kink, costs, weights)
}

func (a rekinked) Traits() Traits {
	return Traits{Smooth: a.kink.profile != nil, Convex: a.kinked.Traits().Convex, Eps: a.kink.eps}
}

func (a rekinked) WithEps(eps float64) Measure {
	a.kink.eps = eps
	return a
}
