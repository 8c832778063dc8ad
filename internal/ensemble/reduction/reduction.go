// Package reduction holds the interface between the method rom and a reduced model that replaces the full solves.
package reduction

import (
	"context"
	"errors"

	"github.com/riskgrid/riskgrid/model"
)

// Model gives the costs of all samples, and their derivatives, from a reduced basis.
//
// The first four methods are those of reduced.Objective and reduced.Summer. Between two calls of Refine
// the costs are one smooth function of the control, and the derivatives are its own.
// Methods that take a context are collective, and give all ranks the same values.
type Model interface {
	// Costs makes u the current control. A sample whose reduced equation has no solution gives an
	// error with the method FailedSample, which shortens the step.
	Costs(ctx context.Context, dst, u []float64) error
	GradientSum(ctx context.Context, dst, coefficients []float64) error
	Gradients(ctx context.Context, dst [][]float64, samples []int) error
	HessianProduct(ctx context.Context, dst, v, coefficients []float64) error

	// Errors bounds, or estimates, the errors at the current control. It is called about once for each Newton step.
	Errors(ctx context.Context, coefficients []float64) (Errors, error)
	// Refine improves the model at the control u by full solves of some samples, until it expects to meet the goal.
	// It is the first call that a model gets, and Costs follows it. It is called again if Errors are still
	// too large, and must then make progress or return [ErrExhausted].
	Refine(ctx context.Context, u, coefficients []float64, goal Goal) error

	// Certified reports whether Errors are rigorous. If not, full solves of all samples end the solve.
	Certified() bool
	// Size returns the number of vectors in the basis.
	Size() int
	// Solves returns the reduced solves so far, and any full ones that the problem's ensemble.Objective has not counted.
	Solves() model.Solves
}

// Errors are the distances from a model to the full solves.
type Errors struct {
	// Costs holds |Q_j - model's Q_j| for all samples.
	Costs []float64
	// Gradient is the error of Σ_j coefficients[j] Q_j', in the norm √(g'M⁻¹g) with the control's mass matrix.
	Gradient float64
}

// Goal holds the errors that a refinement aims at. Each is at most the larger of its absolute and its relative one.
type Goal struct {
	Cost     float64 // of Σ_j |coefficients[j]|·Errors.Costs[j]
	Gradient float64 // of Errors.Gradient
	// Relative is a share of Σ_j |coefficients[j] Q_j| and of the gradient's norm. It serves the first
	// refinement, before any scale is known, and is zero later.
	Relative float64
}

// ErrExhausted reports that a model cannot be built or improved at a cost that pays. Full solves then take over.
// An error that wraps it gives the reason, as the user will read it: see [Exhausted].
var ErrExhausted = errors.New("the basis cannot be improved")

// Exhausted returns an [ErrExhausted] whose text is the given reason.
func Exhausted(reason string) error { return exhausted(reason) }

type exhausted string

func (e exhausted) Error() string { return string(e) }

func (exhausted) Unwrap() error { return ErrExhausted }

// Starter is a [Model] that can shorten the full solves which take over from it.
type Starter interface {
	// Start has the problem's ensemble.Objective begin its next solves from the reduced states at the current control.
	Start(ctx context.Context) error
}
