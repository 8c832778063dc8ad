package surrogate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
)

// Errors implements [reduction.Model].
func (g *Galerkin) Errors(ctx context.Context, coefficients []float64) (errs reduction.Errors, err error) {
	f := g.newStrain(g.u, g.current.drive)
	g.known, err = g.boundAll(ctx, f)
	if err != nil {
		return errs, err
	}
	errs, err = g.sumUp(ctx, f, training{indices(len(coefficients)), coefficients}, g.known)
	errs.Costs = make([]float64, len(g.known))
	for j, b := range g.known {
		errs.Costs[j] = b.Cost
	}
	return errs, err
}

// Estimate implements [reduction.Estimator] by the bounds of a draw of the samples. All costs get the mean of those.
func (g *Galerkin) Estimate(ctx context.Context, coefficients []float64) (errs reduction.Errors, err error) {
	t, f := g.newTraining(coefficients), g.newStrain(g.u, g.current.drive)
	bounds, err := g.try(ctx, f, t.samples, nil)
	if err != nil {
		return errs, err
	}
	errs, err = g.sumUp(ctx, f, t, bounds)
	errs.Costs = slices.Repeat([]float64{bounds.total(t.weights).Cost / floats.Norm(t.weights, 1)}, len(coefficients))
	return errs, err
}

// sumUp returns the errors of the gradient and the slope, from the bounds of some samples. The gradient's bound is
// often thousands of times too large, so it is scaled to the true errors of a few samples with wide bounds.
func (g *Galerkin) sumUp(ctx context.Context, f *strain, t training, bounds certificate) (errs reduction.Errors, err error) {
	total := bounds.total(t.weights)
	if !(total.Cost+total.Gradient < math.MaxFloat64) {
		return errs, reduction.Exhausted("its error has no finite bound")
	}
	g.probe, err = g.shoot(ctx, g.u, t.choose(func(k int) float64 { return bounds[k].Gradient }))
	if err == nil {
		err = g.calibrate(ctx, f, g.probe)
	}
	if errs.Gradient = g.realism * total.Gradient; g.Certified() {
		errs.Slope = total.Slope
	}
	return errs, err
}
