package risk

import (
	"math"
	"slices"
)

// Mean is the expected cost E[Q]. It takes negative weights too.
type Mean struct{}

// Validate implements [Measure].
func (Mean) Validate([]float64) error { return nil }

// Evaluate implements [Measure].
func (Mean) Evaluate(costs, weights []float64) Evaluation {
	return Evaluation{Value: expectation(costs, weights), Gradient: slices.Clone(weights), Threshold: math.Inf(-1)}
}

// Traits implements [Measure].
func (Mean) Traits() Traits { return Traits{Smooth: true, Convex: true} }

// WithEps implements [Measure].
func (m Mean) WithEps(float64) Measure { return m }

func expectation(costs, weights []float64) float64 {
	var total sum
	for j, q := range costs {
		total.add(weights[j] * q)
	}
	return total.value()
}

// extremes returns the least and the largest cost among the samples that have weight.
func extremes(costs, weights []float64) (least, largest float64) {
	least, largest = math.Inf(1), math.Inf(-1)
	for j, q := range costs {
		if weights[j] == 0 {
			continue
		}
		if q < least {
			least = q
		}
		if q > largest {
			largest = q
		}
	}
	return least, largest
}

// sum is a compensated sum (Knuth's two-sum), whose error does not grow with the number of terms.
type sum struct{ rounded, lost float64 }

func (s *sum) add(x float64) {
	next := s.rounded + x
	taken := next - s.rounded
	s.lost += (s.rounded - (next - taken)) + (x - taken)
	s.rounded = next
}

func (s sum) value() float64 { return s.rounded + s.lost }
