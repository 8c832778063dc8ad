// Package accuracy holds what an objective can tell an optimizer about its rounding
// errors, and how it helps where the problem is badly scaled.
package accuracy

import (
	"context"
	"math"

	"github.com/riskgrid/riskgrid/model/risk"
)

// CostErrors bounds the rounding errors of each sample's cost.
type CostErrors struct {
	// Own is the error that a sample has by itself.
	Own []float64
	// Common is the signed effect of an error that all samples share, such as that of the control's load.
	// In a weighted sum these effects cancel as the gradients do.
	Common []float64
	// Stored is the part of Own that no solver can avoid: that of the last digits of states and targets.
	Stored []float64
}

// NewCostErrors returns zero errors.
func NewCostErrors(samples int) CostErrors {
	return CostErrors{make([]float64, samples), make([]float64, samples), make([]float64, samples)}
}

// OfRisk returns the error that they cause in a risk, and the part of that which no solver can avoid.
// If the measure is kinked, e may be that of a smooth one that stands in for it.
func (c CostErrors) OfRisk(e risk.Evaluation, kinked bool) (total, stored float64) {
	common, largest := 0.0, 0.0
	for j, weight := range e.Gradient {
		total += math.Abs(weight) * c.Own[j]
		stored += math.Abs(weight) * c.Stored[j]
		common += weight * c.Common[j]
		largest = max(largest, math.Abs(c.Common[j]))
	}
	// Within the band, the common errors move the weights too.
	for j, curvature := range e.Curvature {
		moved := math.Abs(e.Gradient[j])
		if !kinked {
			moved = min(moved, 2*curvature*largest)
		}
		if curvature > 0 {
			total += moved * math.Abs(c.Common[j])
		}
	}
	return total + math.Abs(common), stored
}

// Inverter returns the inverse of P + mass·M + stiffness·K + diag(diagonal) + Σ r r' on the entries that are
// not fixed, where P is close to a Hessian of the costs. The inverse sets the fixed entries to zero.
// The diagonal and fixed may be nil.
type Inverter func(mass, stiffness float64, diagonal []float64, rows [][]float64, fixed []bool) (func(dst, v []float64), error)

// Preconditioner returns a positive definite matrix that is close to the inverse of the system's, or nil if it has none.
// That sets the fixed entries to zero, and serves until the next call.
//
// It may invest in a better one if a solve is slow. So it also returns after how many more products to ask again, or zero.
type Preconditioner func(System) (inverse func(dst, v []float64), patience int)

// System is Shift·M + the control's H1 term + diag(Diagonal) + a Hessian of the costs, on the entries that are not fixed.
type System struct {
	Shift    float64
	Diagonal []float64 // nil unless there are bounds or an L1 cost
	Fixed    []bool    // likewise
	// Curvature is about the largest eigenvalue of that Hessian relative to M, or less. It is zero if nothing is known.
	Curvature float64
	// Spent is the products that the solve has taken with the last answer. It is zero for a new solve.
	Spent int
	// Rows is how often an answer is applied before the solve starts.
	Rows int
	// Once says that the solve will not ask again.
	Once bool
}

// Leaping is a [Preconditioned] objective that may take no Diagonal. If Leaps says so, the search for the
// entries at zero or at a bound goes without an interior-point method, and changes many at once from the start.
type Leaping interface {
	Leaps() bool
}

// Preconditioned is an objective that may have a [Preconditioner] which is cheap enough for every Newton step.
type Preconditioned interface {
	// Preconditioner returns one for Σ_j coefficients[j] Q_j'', or nil.
	Preconditioner(ctx context.Context, coefficients []float64) Preconditioner
}

// Objective is what a reduced.Objective may implement to get a duality gap, and to be solved however it is scaled.
type Objective interface {
	// Convex reports whether every cost is convex in the control.
	Convex() bool
	// LeastCost returns a value that no cost is below. It may be -Inf.
	LeastCost() float64
	// Rounding bounds the errors of the current costs of the samples that have a coefficient.
	Rounding(ctx context.Context, coefficients []float64) (CostErrors, error)
	// Remainder sets dst = Σ_j coefficients[j] (Q_j'(u + step) - Q_j'(u) - Q_j''(u) step), for convex costs.
	// The current control u stays.
	Remainder(ctx context.Context, dst, step, coefficients []float64) error
	// Accept notes that the current control is an iterate, from whose states later solves may start.
	Accept()
	// GaussNewton makes Hessian products leave out the curvature of the states, which alone can be negative, or
	// take it in again.
	GaussNewton(on bool)
	// Refine makes all later solves as accurate as they can be. There is then no current control.
	Refine(ctx context.Context) error
	// Inverter returns one whose P is close to Σ_j coefficients[j] Q_j'', or nil if that would be too dear.
	Inverter(ctx context.Context, coefficients []float64) (Inverter, error)
}
