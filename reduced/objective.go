package reduced

import (
	"context"
	"fmt"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// Objective gives the cost Q_j(u) of each sample j, with two derivatives. The
// control's own cost is no part of it.
//
// An Objective has a current control, which Costs sets and at which derivatives are
// taken. Derivatives are plain partial derivatives in the entries of u, with no
// Riesz map applied. Methods are called one at a time, overwrite all of dst, keep
// none of their arguments, and should return ctx.Err() soon after ctx is done.
//
// An Objective may also implement [Summer], [Linear], [Space], [SobolevSpace],
// [Inexact], [Counter] and [Placer].
type Objective interface {
	// Dim returns the number of entries of the control.
	Dim() int
	// Weights returns the samples' probabilities, which sum to 1.
	Weights() []float64
	// Costs makes u the current control and sets dst[j] = Q_j(u) for all samples.
	// After an error with the method of [SampleError] there is no current control,
	// and the next call tries a shorter step; any other error ends the solve.
	Costs(ctx context.Context, dst, u []float64) error
	// Gradients sets dst[k] to the derivative of Q_j for j = samples[k]. The samples ascend.
	Gradients(ctx context.Context, dst [][]float64, samples []int) error
	// HessianProduct sets dst = Σ_j coefficients[j] Q_j'' v. Samples with a zero
	// coefficient should cost nothing. The others have had their derivative taken at
	// the current control, and many products in a row share one set of coefficients.
	HessianProduct(ctx context.Context, dst, v, coefficients []float64) error
}

// Summer is an [Objective] that can add up derivatives faster than it hands them out.
type Summer interface {
	// GradientSum sets dst = Σ_j coefficients[j] Q_j'. Samples with a zero coefficient should cost nothing.
	GradientSum(ctx context.Context, dst, coefficients []float64) error
}

// Linear is an [Objective] whose states are affine in the control, so that one
// solve for each sample gives the costs on a whole line.
type Linear interface {
	// Quadratic reports whether the costs are quadratic in the control.
	Quadratic() bool
	// Line returns a function that sets, with no further solve, costs[j] to
	// Q_j(u + step·direction) and slopes[j] to its derivative in step, where u is the
	// current control. It serves until the current control changes. A nil function
	// with a nil error declines, at no cost, and the search then calls Costs.
	Line(ctx context.Context, direction []float64) (func(costs, slopes []float64, step float64), error)
	// Advance adds step times the direction of the last Line to the current control.
	Advance(ctx context.Context, step float64) error
}

// Space is an [Objective] whose control has the inner product u'Mv, not the Euclidean
// one. M is symmetric and positive definite, and diagonal if there is an L1 cost or a bound.
type Space interface {
	// Mass sets dst = M v.
	Mass(dst, v []float64)
	// Riesz sets dst = M⁻¹ v, which turns a derivative into a gradient.
	Riesz(dst, v []float64)
}

// SobolevSpace is a [Space] with |∇u|² = u'Ku. Problem.H1 needs it.
type SobolevSpace interface {
	Space
	// Stiffness sets dst = K v.
	Stiffness(dst, v []float64)
	// Factor returns a function that solves (mass·M + stiffness·K) dst = v in the
	// entries that are not fixed, and sets the others to zero, whatever v holds there.
	// Nil fixes none, and mass is positive. Several such functions are in use at a
	// time, and Factor may be called many times with different fixed entries.
	Factor(mass, stiffness float64, fixed []bool) (func(dst, v []float64), error)
}

// Inexact is an [Objective] that saves work on the samples that do not matter to the risk.
type Inexact interface {
	// Focus precedes every call of Costs. That call may return any costs at which the
	// measure is within tolerance of its value at the true costs. Derivatives are
	// asked for where the measure's gradient is not zero, and must be the true ones.
	// Costs may be called again at the current control, with another measure or tolerance.
	Focus(measure risk.Measure, tolerance float64)
}

// Counter is an [Objective] that counts its solves. For any other, each cost counts
// as a state solve, each derivative as an adjoint solve, and each sample in a Hessian
// product as two solves.
type Counter interface {
	// Solves returns the counts so far.
	Solves() model.Solves
}

// Placer is an [Objective] whose control lives on a mesh.
type Placer interface {
	// Place returns a copy of u with its mesh and nodes, for the Result and the Recorder.
	Place(u []float64) *model.ControlValues
}

// SampleError reports that a sample has no cost at the control tried, as when its
// nonlinear solve fails. Any error with the method FailedSample is taken the same way.
type SampleError struct {
	Sample int // from 0
	Err    error
}

func (e *SampleError) Error() string { return fmt.Sprintf("sample %d: %v", e.Sample+1, e.Err) }

func (e *SampleError) Unwrap() error { return e.Err }

// FailedSample returns e.Sample.
func (e *SampleError) FailedSample() int { return e.Sample }
