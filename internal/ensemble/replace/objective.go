package replace

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/control"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
)

// Objective implements reduced.Objective, reduction.Objective and accuracy.Objective. It is not safe for concurrent use.
type Objective struct {
	*control.Norms
	d     *discrete.Problem
	model reduction.Model
	full  *ensemble.Objective
	// source is the model, or the full solves once they confirm a model that cannot confirm itself.
	source source

	u, accepted []float64 // the current control, and the last iterate
	direction   []float64 // of the last Line
	costBound   float64   // at the last iterate
	visits      int       // the controls that the model has been asked for
}

// source gives costs and their derivatives.
type source interface {
	Costs(ctx context.Context, dst, u []float64) error
	GradientSum(ctx context.Context, dst, coefficients []float64) error
	Gradients(ctx context.Context, dst [][]float64, samples []int) error
	HessianProduct(ctx context.Context, dst, v, coefficients []float64) error
}

// liner is a source that implements reduced.Linear.
type liner interface {
	Line(ctx context.Context, direction []float64) (func(costs, slopes []float64, step float64), error)
	Advance(ctx context.Context, step float64) error
}

// New returns the objective of a problem that has no [Options.Obstacle]. Its basis is made at the first control.
func New(ctx context.Context, d *discrete.Problem, options Options, m *monitor.Monitor) (*Objective, error) {
	full, err := options.newFull(ctx, d, m)
	if err != nil {
		return nil, err
	}
	reduced, err := options.newModel(ctx, d, full)
	if err != nil {
		return nil, err
	}
	return &Objective{Norms: d.Control.Norms, d: d, model: reduced, full: full, source: reduced}, nil
}

// Weights returns the samples' probabilities.
func (o *Objective) Weights() []float64 { return o.d.Weights }

// Place implements reduced.Placer.
func (o *Objective) Place(u []float64) *model.ControlValues { return o.d.Control.Values(u) }

// Costs implements reduced.Objective.
func (o *Objective) Costs(ctx context.Context, dst, u []float64) error {
	const firstAccuracy = 1e-2
	if o.u == nil {
		o.u = slices.Clone(u)
		if err := o.Improve(ctx, o.d.Weights, reduction.Goal{Relative: firstAccuracy}); err != nil {
			return err
		}
		o.visits++
	}
	o.visit(u)
	return o.source.Costs(ctx, dst, u)
}

// visit counts a control. Full solves that do more than confirm one keep their factors, as those of the reduced space do.
func (o *Objective) visit(u []float64) {
	if slices.Equal(u, o.u) {
		return
	}
	o.u = slices.Clone(u)
	if o.visits++; !o.Modelled() {
		o.full.Keep(1)
	}
}

// GradientSum implements reduced.Summer.
func (o *Objective) GradientSum(ctx context.Context, dst, coefficients []float64) error {
	return o.source.GradientSum(ctx, dst, coefficients)
}

// Gradients implements reduced.Objective.
func (o *Objective) Gradients(ctx context.Context, dst [][]float64, samples []int) error {
	return o.source.Gradients(ctx, dst, samples)
}

// HessianProduct implements reduced.Objective.
func (o *Objective) HessianProduct(ctx context.Context, dst, v, coefficients []float64) error {
	return o.source.HessianProduct(ctx, dst, v, coefficients)
}

// Preconditioner implements accuracy.Preconditioned.
func (o *Objective) Preconditioner(ctx context.Context, coefficients []float64) accuracy.Preconditioner {
	if own, ok := o.source.(accuracy.Preconditioned); ok {
		return own.Preconditioner(ctx, coefficients)
	}
	return nil
}

// Quadratic implements reduced.Linear.
func (o *Objective) Quadratic() bool { return o.full.Quadratic() }

// Line implements reduced.Linear.
func (o *Objective) Line(ctx context.Context, direction []float64) (func(costs, slopes []float64, step float64), error) {
	linear, ok := o.source.(liner)
	if !ok {
		return nil, nil
	}
	if o.direction = slices.Clone(direction); !o.Modelled() {
		o.full.Keep(1)
	}
	return linear.Line(ctx, direction)
}

// Advance implements reduced.Linear.
func (o *Objective) Advance(ctx context.Context, step float64) error {
	o.visit(floats.AddScaledTo(make([]float64, len(o.u)), o.u, step, o.direction))
	return o.source.(liner).Advance(ctx, step)
}

// Modelled implements reduction.Objective.
func (o *Objective) Modelled() bool { return o.source != source(o.full) }

// Certified implements reduction.Objective.
func (o *Objective) Certified() bool { return o.model.Certified() }

// Errors implements reduction.Objective.
func (o *Objective) Errors(ctx context.Context, coefficients []float64, thorough bool) (reduction.Errors, error) {
	find := o.model.Errors
	if estimator, ok := o.model.(reduction.Estimator); ok && !thorough {
		find = estimator.Estimate
	}
	errs, err := find(ctx, coefficients)
	if o.costBound = 0; len(errs.Costs) > 0 {
		o.costBound = slices.Max(errs.Costs)
	}
	return errs, failedAsExhausted(err)
}

// Improve implements reduction.Objective.
func (o *Objective) Improve(ctx context.Context, coefficients []float64, goal reduction.Goal) error {
	return failedAsExhausted(o.model.Refine(ctx, o.u, coefficients, goal))
}

// Confirm implements reduction.Objective.
func (o *Objective) Confirm(ctx context.Context, coefficients []float64) (changed bool, err error) {
	o.costBound = 0
	if own, ok := o.model.(reduction.Confirmer); ok {
		changed, err = own.Confirm(ctx, coefficients)
		return changed, failedAsExhausted(err)
	}
	changed, o.source = o.Modelled(), o.full
	return changed, nil
}

// failedAsExhausted leaves a sample that fails at an iterate of the model to the full solves, which shorten steps or name it.
func failedAsExhausted(err error) error {
	if _, failed := errors.AsType[*ensemble.SampleError](err); failed {
		return reduction.Exhausted("a sample has no state at a control that the model allowed")
	}
	return err
}
