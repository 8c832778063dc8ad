package risk

import "errors"

// CVaR is the conditional value at risk, the mean of the worst 1 - Level of the
// outcomes, in the form of Rockafellar and Uryasev:
//
//	min over t of  t + E[g(Q - t)]/(1 - Level),
//
// where g is max(x, 0) or its smoothing. At Level 0 it is the mean, whatever the smoothing.
type CVaR struct {
	Level float64 // in [0, 1)
	// MeanShare in [0, 1] gives MeanShare·E[Q] + (1 - MeanShare)·CVaR. It is 1 - mix of a problem file.
	MeanShare float64
	Smoothing Smoothing
	Eps       float64 // the smoothing's width, in units of the cost
}

// Validate implements [Measure].
func (c CVaR) Validate(weights []float64) error {
	if c.isMean() {
		weights = nil
	}
	return errors.Join(
		require(0 <= c.Level && c.Level < 1, "level", "in [0, 1)", c.Level),
		require(0 <= c.MeanShare && c.MeanShare <= 1, "mix", "in [0, 1]", 1-c.MeanShare),
		c.Smoothing.validate(c.Eps),
		requireProbabilities("CVaR", weights))
}

// isMean holds where the tail has no share, or is everything as far as sums of weights can tell.
func (c CVaR) isMean() bool { return c.Level < 16*massRounding || c.MeanShare == 1 }

// Evaluate implements [Measure].
func (c CVaR) Evaluate(costs, weights []float64) Evaluation {
	return c.evaluate(c.Smoothing.kink(c.Eps), costs, weights)
}

func (c CVaR) evaluate(k kink, costs, weights []float64) Evaluation {
	if c.isMean() {
		return Mean{}.Evaluate(costs, weights)
	}
	e := k.tailMean(costs, weights, 1-c.Level)
	if c.MeanShare > 0 {
		e.combine(1-c.MeanShare, c.MeanShare, costs, weights)
	}
	e.eliminateShift()
	return e
}

// EvaluateAt implements [Thresholded]. Where the measure is the mean, t has no effect.
func (c CVaR) EvaluateAt(costs, weights []float64, t float64) (e Evaluation, slope float64) {
	if c.isMean() {
		return Mean{}.Evaluate(costs, weights), 0
	}
	e, slope = c.Smoothing.kink(c.Eps).tailMeanAt(costs, weights, 1-c.Level, t)
	e.combine(1-c.MeanShare, c.MeanShare, costs, weights)
	return e, (1 - c.MeanShare) * slope
}

// Traits implements [Measure].
func (c CVaR) Traits() Traits {
	if c.isMean() {
		return Mean{}.Traits()
	}
	return c.Smoothing.kink(c.Eps).traits()
}

// WithEps implements [Measure].
func (c CVaR) WithEps(eps float64) Measure {
	c.Eps = eps
	return c
}

// Augment implements [Kinked].
func (c CVaR) Augment(multipliers []float64, eps float64) Measure {
	return rekinked{c, augmentedKink(multipliers, eps)}
}

// Smoothed implements [Kinked].
func (c CVaR) Smoothed(smoothing Smoothing, eps float64) Measure {
	return rekinked{c, smoothing.kink(eps)}
}
