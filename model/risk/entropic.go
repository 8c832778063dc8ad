package risk

import (
	"errors"
	"math"
)

// Entropic is log(E[exp(Rate Q)])/Rate. It runs from the mean to the worst case as Rate grows.
type Entropic struct {
	Rate float64 // positive, in units of 1/cost
}

// Validate implements [Measure].
func (m Entropic) Validate(weights []float64) error {
	return errors.Join(
		require(m.Rate > 0 && finite(m.Rate), "rate", "positive and finite", m.Rate),
		requireProbabilities("the entropic risk", weights))
}

// Evaluate implements [Measure].
func (m Entropic) Evaluate(costs, weights []float64) Evaluation {
	least, largest := extremes(costs, weights)
	e := Evaluation{Gradient: make([]float64, len(costs)), Curvature: make([]float64, len(costs)), Threshold: math.Inf(-1)}
	var total sum
	for j, q := range costs {
		if weights[j] > 0 {
			e.Gradient[j] = weights[j] * math.Exp(m.Rate*(q-largest))
			total.add(e.Gradient[j])
		}
	}
	for j := range costs {
		e.Gradient[j] /= total.value()
		e.Curvature[j] = min(m.Rate*e.Gradient[j], largestCurvature)
	}
	e.eliminateShift()
	if m.Rate*(largest-least) > 100 {
		e.Value = largest + math.Log(total.value())/m.Rate
		return e
	}
	// Measured from the mean, the risk keeps its digits at small rates.
	mean := expectation(costs, weights)
	var growth sum
	for j, q := range costs {
		if weights[j] > 0 {
			growth.add(weights[j] * math.Expm1(m.Rate*(q-mean)))
		}
	}
	e.Value = mean + math.Log1p(growth.value())/m.Rate
	return e
}

// Traits implements [Measure]. Its Eps is 1/Rate.
func (m Entropic) Traits() Traits { return Traits{Smooth: true, Convex: true, Eps: 1 / m.Rate} }

// WithEps implements [Measure].
func (m Entropic) WithEps(eps float64) Measure {
	if eps == 1/m.Rate {
		return m
	}
	return Entropic{Rate: 1 / eps}
}
