package replace

import (
	"context"
	"slices"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
)

// Convex implements accuracy.Objective.
func (o *Objective) Convex() bool { return o.full.Convex() }

// LeastCost implements accuracy.Objective.
func (o *Objective) LeastCost() float64 { return o.full.LeastCost() }

// Rounding implements accuracy.Objective. A certified model has its rounding in its own bounds.
func (o *Objective) Rounding(ctx context.Context, coefficients []float64) (accuracy.CostErrors, error) {
	if !o.Modelled() {
		return o.full.Rounding(ctx, coefficients)
	}
	if own, ok := o.model.(reduction.Confirmer); ok {
		return own.Rounding(ctx, coefficients)
	}
	return accuracy.NewCostErrors(len(coefficients)), nil
}

// Remainder implements accuracy.Objective. Only a proof from full solves needs it.
func (o *Objective) Remainder(ctx context.Context, dst, step, coefficients []float64) error {
	if o.Modelled() {
		return reduction.Exhausted("the gap needs Hessian products of full solves")
	}
	return o.full.Remainder(ctx, dst, step, coefficients)
}

// Accept implements accuracy.Objective.
func (o *Objective) Accept() {
	o.accepted = slices.Clone(o.u)
	if own, ok := o.source.(interface{ Accept() }); ok {
		own.Accept()
	}
}

// GaussNewton implements accuracy.Objective.
func (o *Objective) GaussNewton(on bool) {
	if own, ok := o.source.(interface{ GaussNewton(on bool) }); ok {
		own.GaussNewton(on)
	}
}

// Refine implements accuracy.Objective. Careful steps are left to the full solves.
func (o *Objective) Refine(context.Context) error {
	return reduction.Exhausted("the problem is too badly scaled for its bounds")
}

// Inverter implements accuracy.Objective.
func (o *Objective) Inverter(context.Context, []float64) (accuracy.Inverter, error) { return nil, nil }
