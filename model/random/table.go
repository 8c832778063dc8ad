package random

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Table gives the samples in memory.
type Table struct {
	Rows    [][]float64 // one for each sample, in the order of [Space.Names]
	Weights []float64   // in any scale; nil means equal
}

// Count implements [Sampler].
func (t Table) Count(*Space) float64 { return float64(len(t.Rows)) }

// Draw implements [Sampler]. The samples are a copy.
func (t Table) Draw(s *Space) (Samples, error) {
	if len(t.Rows) == 0 {
		return nil, errors.New("the table has no rows")
	}
	if t.Weights != nil && len(t.Weights) != len(t.Rows) {
		return nil, fmt.Errorf("the table has %d rows but %d weights", len(t.Rows), len(t.Weights))
	}
	for j, row := range t.Rows {
		if len(row) != s.Dim() {
			return nil, fmt.Errorf("row %d has %d values, but there are %d variables", j+1, len(row), s.Dim())
		}
	}
	samples := &stored{dim: s.Dim(), values: slices.Concat(t.Rows...), weights: slices.Clone(t.Weights)}
	if t.Weights == nil {
		samples.weights = slices.Repeat([]float64{1}, len(t.Rows))
	}
	if err := samples.admit(s, func(j int) string { return fmt.Sprintf("row %d", j+1) }); err != nil {
		return nil, err
	}
	return samples, nil
}

// admit checks given samples against their laws and normalizes their weights. place names sample j.
func (s *stored) admit(space *Space, place func(j int) string) error {
	for k, law := range space.laws {
		lower, upper := law.Support()
		_, positive := law.(LogNormal)
		slack := 1e-6 * max(math.Abs(lower), math.Abs(upper)) // for bounds that were rounded in print
		if !finite(slack) {
			slack = 0
		}
		outside, first := 0, 0
		for j := range s.weights {
			switch x := s.values[j*s.dim+k]; {
			case !finite(x):
				return fmt.Errorf("%s, column %s: %g is not a finite number", place(j), space.names[k], x)
			case positive && x <= 0:
				return fmt.Errorf("%s, column %s: a lognormal variable is positive, but this is %g; give its values, not their logarithms",
					place(j), space.names[k], x)
			case x < lower-slack || x > upper+slack:
				if outside++; outside == 1 {
					first = j
				}
			}
		}
		if outside > 0 {
			s.warnings = append(s.warnings, fmt.Sprintf("%s, column %s: %g is outside the variable's range [%g, %g] (%d of %d values are)",
				place(first), space.names[k], s.values[first*s.dim+k], lower, upper, outside, len(s.weights)))
		}
	}
	return normalize(s.weights, place)
}

func normalize(weights []float64, place func(j int) string) error {
	if j := slices.IndexFunc(weights, func(w float64) bool { return !finite(w) }); j >= 0 {
		return fmt.Errorf("%s, column %s: %g is not a finite number", place(j), weightColumn, weights[j])
	}
	_, exponent := math.Frexp(floats.Norm(weights, math.Inf(1)))
	for j, w := range weights {
		weights[j] = math.Ldexp(w, -exponent) // exact, and the sum cannot overflow
	}
	sum := floats.SumCompensated(weights)
	if sum <= 1e-12*floats.Norm(weights, 1) {
		return fmt.Errorf("column %s: the weights must have a positive sum, but it is %g", weightColumn, math.Ldexp(sum, exponent))
	}
	for j := range weights {
		weights[j] /= sum
	}
	return nil
}
