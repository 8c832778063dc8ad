// Package reduction holds the interface between the method rom and a reduced model that replaces the full solves.
package reduction

import (
	"context"
	"errors"

	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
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

	// Certified reports whether Errors.Costs and Errors.Slope are rigorous. If not, full solves of all samples end the solve.
	Certified() bool
	// Size returns the number of vectors in the basis.
	Size() int
	// Solves returns the reduced solves so far, and any full ones that the problem's ensemble.Objective has not counted.
	Solves() model.Solves
}

// Errors are the distances from a model to the full solves.
type Errors struct {
	// Costs holds |Q_j - model's Q_j| for all samples. A [Confirmer] may leave it nil.
	Costs []float64
	// Gradient is the error of Σ_j coefficients[j] Q_j', in the norm √(g'M⁻¹g) with the control's mass matrix.
	// It steers the refinement and is part of the optimality, so it should be realistic rather than rigorous.
	Gradient float64
	// Slope is zero unless the model is certified. For coefficients that are not negative and any step s, the true
	// Σ_j coefficients[j] Q_j(u + s) is at least the model's tangent less Σ_j coefficients[j] Costs[j] + Slope·|s|.
	Slope float64
}

// Goal holds the errors that a refinement aims at. Each is at most the larger of its absolute and its relative one.
type Goal struct {
	Cost     float64 // of Σ_j |coefficients[j]|·Errors.Costs[j]
	Gradient float64 // of Errors.Gradient
	Slope    float64 // of Errors.Slope
	// Final, unless it is zero, is the Gradient that the end of the solve will need. A model may give up early by it.
	Final float64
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

// Estimator is a [Model] that can estimate its Errors for much less than it takes to bound them.
type Estimator interface {
	Estimate(ctx context.Context, coefficients []float64) (Errors, error)
}

// Confirmer is a [Model] whose errors are estimates, and which checks itself against full solves.
// It is asked to meet only a goal's Gradient.
type Confirmer interface {
	// Confirm solves all samples at the current control, and corrects the model so that its costs, and its gradient for
	// these coefficients, are the full ones there. Costs follows it, unless it reports that this had been done already.
	Confirm(ctx context.Context, coefficients []float64) (changed bool, err error)
	// Rounding bounds the errors of those solves.
	Rounding(ctx context.Context, coefficients []float64) (accuracy.CostErrors, error)
}

// Objective is what a reduced.Objective implements to have the optimizer refine its model.
// After a call that reports a change there is no current control.
type Objective interface {
	// Modelled reports whether any derivatives still come from the model. If not, the other methods are not called.
	Modelled() bool
	// Certified reports whether the errors are rigorous.
	Certified() bool
	// Errors returns those at the current control. Unless they must be thorough, even those of a certified model may be estimates.
	Errors(ctx context.Context, coefficients []float64, thorough bool) (Errors, error)
	// Improve refines the model at the current control.
	Improve(ctx context.Context, coefficients []float64, goal Goal) error
	// Confirm makes the costs and the gradient at the current control those of full solves.
	Confirm(ctx context.Context, coefficients []float64) (changed bool, err error)
}

// AddSolves adds two counts.
func AddSolves(a, b model.Solves) model.Solves {
	return model.Solves{State: a.State + b.State, Adjoint: a.Adjoint + b.Adjoint, Hessian: a.Hessian + b.Hessian, ROM: a.ROM + b.ROM}
}
