package random

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Law is the distribution of a scalar random variable.
type Law interface {
	// Validate reports parameters that define no distribution.
	Validate() error
	// Quantile is the inverse of the distribution function, for 0 < p < 1.
	Quantile(p float64) float64
	// Support bounds the values the variable can take.
	Support() (lower, upper float64)
	// Rule returns a Gauss rule of n ≥ 1 ascending nodes, with weights that sum to 1.
	Rule(n int) (nodes, weights []float64)
}

// Uniform is the uniform law on [Min, Max].
type Uniform struct{ Min, Max float64 }

// Validate implements [Law].
func (u Uniform) Validate() error {
	if !finite(u.Max - u.Min) {
		return fmt.Errorf("min and max must be finite, not %g and %g", u.Min, u.Max)
	}
	if u.Min > u.Max {
		return fmt.Errorf("min (%g) is above max (%g)", u.Min, u.Max)
	}
	return nil
}

// Quantile implements [Law].
func (u Uniform) Quantile(p float64) float64 { return u.Min + p*(u.Max-u.Min) }

// Support implements [Law].
func (u Uniform) Support() (lower, upper float64) { return u.Min, u.Max }

// Rule implements [Law] by the Gauss-Legendre rule.
func (u Uniform) Rule(n int) (nodes, weights []float64) {
	nodes, weights = gaussRule(n, legendre)
	for i, x := range nodes {
		nodes[i] = u.Quantile((1 + x) / 2)
	}
	return nodes, weights
}

// Normal is the normal law.
type Normal struct{ Mean, Std float64 }

// Validate implements [Law].
func (l Normal) Validate() error {
	if !finite(l.Mean) || !finite(l.Std) {
		return fmt.Errorf("mean and std must be finite, not %g and %g", l.Mean, l.Std)
	}
	if l.Std < 0 {
		return fmt.Errorf("std must not be negative, but is %g", l.Std)
	}
	if !finite(math.Abs(l.Mean) + farTail*l.Std) {
		return errors.New("mean and std are so large that samples would overflow")
	}
	return nil
}

// farTail bounds, in standard deviations, the normal values that random samplers draw.
const farTail = 8.5

// Quantile implements [Law].
func (l Normal) Quantile(p float64) float64 { return l.Mean + l.Std*mathext.NormalQuantile(p) }

// Support implements [Law].
func (Normal) Support() (lower, upper float64) { return math.Inf(-1), math.Inf(1) }

// Rule implements [Law] by the Gauss-Hermite rule.
func (l Normal) Rule(n int) (nodes, weights []float64) {
	nodes, weights = gaussRule(n, hermite)
	for i, x := range nodes {
		nodes[i] = l.Mean + l.Std*x
	}
	return nodes, weights
}

// LogNormal is the law of exp(X), where X is normal with the given Mean and Std.
type LogNormal struct{ Mean, Std float64 }

// Validate implements [Law].
func (l LogNormal) Validate() error {
	if err := Normal(l).Validate(); err != nil {
		return err
	}
	if !finite(math.Exp(l.Mean + farTail*l.Std)) {
		return fmt.Errorf("samples would overflow: mean (%g) and std (%g) are those of the logarithm", l.Mean, l.Std)
	}
	return nil
}

// Quantile implements [Law].
func (l LogNormal) Quantile(p float64) float64 { return math.Exp(Normal(l).Quantile(p)) }

// Support implements [Law].
func (LogNormal) Support() (lower, upper float64) { return math.SmallestNonzeroFloat64, math.Inf(1) }

// Rule implements [Law] by the Gauss-Hermite rule in the logarithm.
func (l LogNormal) Rule(n int) (nodes, weights []float64) {
	nodes, weights = Normal(l).Rule(n)
	for i, x := range nodes {
		nodes[i] = math.Exp(x)
	}
	return nodes, weights
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
