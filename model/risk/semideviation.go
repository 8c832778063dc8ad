package risk

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Semideviation is the mean plus the expected excess over the mean or over a threshold:
//
//	E[Q] + Coefficient·E[g(Q - E[Q])]    or    E[Q] + Coefficient·E[g(Q - Threshold)],
//
// where g is max(x, 0) or its smoothing.
type Semideviation struct {
	// Coefficient is not negative. Without a Threshold it is at most 1, since
	// beyond that a higher cost can lower the risk.
	Coefficient float64
	Threshold   *float64 // nil is the mean
	Smoothing   Smoothing
	Eps         float64 // the smoothing's width, in units of the cost
}

// Validate implements [Measure].
func (s Semideviation) Validate(weights []float64) error {
	c := s.Coefficient
	parameters := require(0 <= c && c <= 1, "coefficient", "in [0, 1], or a higher cost could lower the risk", c)
	if s.Threshold != nil {
		parameters = errors.Join(
			require(0 <= c && finite(c), "coefficient", "finite and not negative", c),
			require(finite(*s.Threshold), "threshold", "finite", *s.Threshold))
	}
	if c == 0 {
		weights = nil
	}
	return errors.Join(parameters, s.Smoothing.validate(s.Eps), requireProbabilities("the semideviation", weights))
}

// Evaluate implements [Measure].
func (s Semideviation) Evaluate(costs, weights []float64) Evaluation {
	return s.evaluate(s.Smoothing.kink(s.Eps), costs, weights)
}

func (s Semideviation) evaluate(k kink, costs, weights []float64) Evaluation {
	if s.Coefficient == 0 {
		return Mean{}.Evaluate(costs, weights)
	}
	origin := expectation(costs, weights)
	if s.Threshold != nil {
		origin = *s.Threshold
	}
	centred, constant := k.centre(costs, weights)
	e := k.excess(centred, weights, origin, 0)
	e.Value += constant
	e.combine(s.Coefficient, 1, costs, weights)
	if s.Threshold != nil {
		e.Trivial = trivialExcess(origin, costs, weights)
		return e
	}
	// The kink moves with the mean.
	floats.AddScaled(e.Gradient, 1-floats.Sum(e.Gradient), weights)
	if e.Curvature != nil {
		e.Centre = slices.Clone(weights)
	}
	return e
}

func trivialExcess(threshold float64, costs, weights []float64) string {
	// An optimum may hold a cost on the threshold, which then is far from trivial.
	const margin = 1e-6
	switch least, largest := extremes(costs, weights); {
	case threshold-largest > margin*max(threshold, -threshold):
		return fmt.Sprintf("every cost lies below the threshold %g (the largest is %.6g), so the semideviation is just the mean", threshold, largest)
	case least-threshold > margin*max(threshold, -threshold):
		return fmt.Sprintf("every cost lies above the threshold %g (the least is %.6g), so the semideviation just rescales the mean", threshold, least)
	}
	return ""
}

// Traits implements [Measure].
func (s Semideviation) Traits() Traits {
	if s.Coefficient == 0 {
		return Mean{}.Traits()
	}
	return s.Smoothing.kink(s.Eps).traits()
}

// WithEps implements [Measure].
func (s Semideviation) WithEps(eps float64) Measure {
	s.Eps = eps
	return s
}

// Augment implements [Kinked].
func (s Semideviation) Augment(multipliers []float64, eps float64) Measure {
	return rekinked{s, augmentedKink(multipliers, eps)}
}

// Smoothed implements [Kinked].
func (s Semideviation) Smoothed(smoothing Smoothing, eps float64) Measure {
	return rekinked{s, smoothing.kink(eps)}
}
