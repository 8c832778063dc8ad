package stochastic

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Simplex is the [Set] of controls with u ≥ 0 and Σ u = 1 that also meet
// Coefficients·u ≥ AtLeast, unless Coefficients is nil.
type Simplex struct {
	Coefficients []float64
	AtLeast      float64
}

// Validate implements [Set].
func (s Simplex) Validate(dim int) error {
	switch a := s.Coefficients; {
	case a == nil:
		return nil
	case len(a) != dim || dim == 0:
		return fmt.Errorf("the simplex's inequality has %d coefficients, and the control %d entries", len(a), dim)
	case !allFinite(a) || !finite(s.AtLeast):
		return errors.New("the simplex's inequality has a number that is not finite")
	case floats.Max(a) < s.AtLeast:
		return fmt.Errorf("no point of the simplex meets the inequality: it asks for %g, and the largest coefficient is %g", s.AtLeast, floats.Max(a))
	}
	return nil
}

// Project implements [Set]. The result is x(μ), the projection of u + μ Coefficients on the plain
// simplex, at the least μ ≥ 0 that meets the inequality. Coefficients·x(μ) does not fall as μ grows.
func (s Simplex) Project(u []float64) {
	y := slices.Clone(u)
	if projectOnSimplex(u); s.Coefficients == nil {
		return
	}
	// With the largest coefficient shifted to zero, a large μ costs the entries that remain no digits.
	a, largest := slices.Clone(s.Coefficients), floats.Max(s.Coefficients)
	floats.AddConst(-largest, a)
	least := s.AtLeast - largest
	if floats.Dot(a, u) >= least {
		return
	}
	meets := func(mu float64) bool {
		projectOnSimplex(floats.AddScaledTo(u, y, mu, a))
		return floats.Dot(a, u) >= least
	}
	low, high := 0.0, -1/floats.Min(a)
	for !meets(high) && finite(2*high) {
		low, high = high, 2*high
	}
	for range 53 {
		if middle := (low + high) / 2; meets(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	meets(high)
}

// projectOnSimplex sets u to max(u - τ, 0) with sum 1, by Michelot's method: τ rises
// to the value that suits the entries above it, until none drops out.
func projectOnSimplex(u []float64) {
	floats.AddConst(-floats.Max(u), u)
	tau := -1.0
	for {
		sum, count := 0.0, 0.0
		for _, x := range u {
			if x > tau {
				sum, count = sum+x, count+1
			}
		}
		next := (sum - 1) / count
		if !(next > tau) {
			break
		}
		tau = next
	}
	for i, x := range u {
		u[i] = max(x-tau, 0)
	}
}

func allFinite(v []float64) bool {
	return !slices.ContainsFunc(v, func(x float64) bool { return !finite(x) })
}
