package stochastic

import (
	"context"
	"errors"
	"math"

	"github.com/riskgrid/riskgrid/internal/optimize/measures"
	"github.com/riskgrid/riskgrid/internal/physics/control"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
)

// Objective is a [reduced.Objective] whose samples can be replaced, and which needs no
// weights and no Hessian. The rules of that interface hold. It may also implement [reduced.Summer],
// [reduced.Space], [reduced.SobolevSpace], [reduced.Counter] and [reduced.Placer].
type Objective interface {
	// Dim returns the number of entries of the control.
	Dim() int
	// Reset replaces the samples. Their variables are those of Problem.Inputs. The objective may keep them.
	Reset(samples random.Samples)
	// Costs makes u the current control and sets dst[j] = Q_j(u) for all samples.
	Costs(ctx context.Context, dst, u []float64) error
	// Gradients sets dst[k] to the derivative of Q_j for j = samples[k]. The samples ascend.
	Gradients(ctx context.Context, dst [][]float64, samples []int) error
}

// Problem is
//
//	minimize   Risk[Q(u)] + L2/2 |u - Reference|² + L1 |u|₁ + H1/2 |∇(u - Reference)|²,
//
// with the costs Q of Objective, and the norms of its [reduced.Space] if it has one.
// It may have L1 and bounds, an Equality, or both; or else a Set.
type Problem struct {
	Objective Objective
	// Inputs are the random variables. With none there is one sample.
	Inputs []random.Input
	Risk   risk.Measure // nil is the mean

	L2, L1, H1 float64
	// Min and Max are nil, or hold a bound for each entry, which may be infinite.
	Min, Max []float64
	// Reference is nil for zero, or holds a value for each entry.
	Reference []float64
	// Set holds the control. It needs the Euclidean inner product, so the objective must not be a Space.
	Set Set
	// Equality returns G(u) for the constraint G(u) = 0, and sets derivative to its
	// partial derivatives. They must not all vanish. G need not be convex.
	Equality func(derivative, u []float64) float64
	// Initial is the first iterate, and is moved onto the constraints. Nil is zero.
	Initial []float64
}

// Set is a closed convex set of controls, such as a [Simplex].
type Set interface {
	// Validate returns an error unless the set has a point with that many entries.
	Validate(dim int) error
	// Project replaces u by the point of the set that is nearest in the Euclidean norm.
	Project(u []float64)
}

// Validate returns the problem's faults as joined [*model.InputError]s, or nil.
func (p Problem) Validate() error {
	shared := reduced.Problem{
		Risk: p.Risk, L2: p.L2, L1: p.L1, Min: p.Min, Max: p.Max, Reference: p.Reference, Initial: p.Initial,
	}
	if p.Objective == nil {
		return shared.Validate()
	}
	shared.Objective = outline{dim: p.Objective.Dim()}
	faults := []error{shared.Validate(), acceptsMeasure("", p.Risk, len(p.Inputs) > 0)}
	refuse := func(key, reason string) { faults = append(faults, model.InputErrorf(key, "%s", reason)) }
	if _, sobolev := p.Objective.(reduced.SobolevSpace); !(p.H1 >= 0 && finite(p.H1)) {
		refuse("control.h1", "must be finite and not negative")
	} else if p.H1 > 0 && !sobolev {
		refuse("control.h1", "needs an objective that implements reduced.SobolevSpace")
	}
	if p.Set != nil && (p.Equality != nil || p.terms().Nonsmooth()) {
		refuse("control", "a problem may have only one of: a set; l1, bounds and an equality")
	}
	if p.Set != nil {
		if _, weighted := p.Objective.(reduced.Space); weighted {
			refuse("control", "a set needs the Euclidean inner product, but the objective has one of its own")
		}
		if err := p.Set.Validate(p.Objective.Dim()); err != nil {
			faults = append(faults, &model.InputError{Key: "control", Err: err})
		}
	}
	return errors.Join(faults...)
}

// outline has as much of a reduced.Objective as reduced.Problem.Validate asks for.
type outline struct {
	reduced.Objective
	dim int
}

func (o outline) Dim() int         { return o.dim }
func (outline) Weights() []float64 { return []float64{1} }

func (p Problem) terms() control.Terms {
	return control.Terms{L2: p.L2, L1: p.L1, H1: p.H1, Min: p.Min, Max: p.Max, Reference: p.Reference}
}

// acceptsMeasure refuses the measures whose minimum batches of samples cannot find.
func acceptsMeasure(method model.Method, measure risk.Measure, sampled bool) error {
	if measure == nil {
		return nil
	}
	instead := model.Reduced
	if !measure.Traits().Smooth {
		instead = model.PrimalDual
	}
	_, worst := measures.ByValue(measure).(risk.Worst)
	if worst && sampled {
		return refusal(method, "risk.measure", "the worst case, since it keeps growing with the samples drawn", instead)
	}
	if !measure.Traits().Convex {
		const what = "a risk measure that is not convex, since its step sizes and stopping test rest on convexity"
		return refusal(method, "risk.measure", what, instead)
	}
	return nil
}

func refusal(method model.Method, key, what string, instead model.Method) error {
	who := "the method " + string(method)
	if method == "" {
		who = "a stochastic method"
	}
	return model.InputErrorf(key, "%s cannot take %s; use the method %s", who, what, instead)
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
