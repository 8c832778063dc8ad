package surrogate

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
)

// Evaluate sets dst to the costs of independent samples at the control u, for statistics, and returns a bound on each one's error.
// That is at most 1e-7 of their mean, and a hundredth of the mean's standard error. The few samples with wider bounds are solved in full.
func (g *Galerkin) Evaluate(ctx context.Context, dst, u []float64) (bound float64, err error) {
	const rounds, margin, looseShare = 3, 30, 0.02
	if !g.Certified() {
		return 0, reduction.Exhausted("its error bound would be only an estimate")
	}
	some := make([]float64, min(lanes, len(dst)))
	g.full.SetControl(u)
	if err := g.full.CostsOf(ctx, some, Spread(lanes, len(dst))); err != nil {
		return 0, err
	}
	tolerance, coefficients := toleranceOf(some, len(dst)), g.survey.d.Weights
	for range rounds {
		goal := reduction.Goal{Cost: tolerance / margin, Gradient: math.Inf(1), Slope: math.Inf(1)}
		if err := g.refineAndBound(ctx, u, coefficients, goal); err != nil {
			return 0, err
		}
		for j, b := range g.known {
			dst[j] = b.Value
		}
		tolerance = toleranceOf(dst, len(dst))
		loose := slices.DeleteFunc(indices(len(dst)), func(j int) bool { return g.known[j].Cost <= tolerance })
		if float64(len(loose)) <= looseShare*float64(len(dst)) {
			return g.settle(ctx, dst, loose)
		}
		coefficients = make([]float64, len(dst))
		for _, j := range loose {
			coefficients[j] = 1 / float64(len(loose))
		}
	}
	return 0, g.exhausted()
}

// toleranceOf takes some or all of the costs, and the number of all.
func toleranceOf(costs []float64, samples int) float64 {
	const ofMean, ofStandardError = 1e-7, 1e-2
	mean, spread := stat.PopMeanStdDev(costs, nil)
	return min(ofMean*mean, ofStandardError*spread/math.Sqrt(float64(samples)))
}

// refineAndBound does what it can for a goal, and then sets the known bounds. It keeps no solutions.
func (g *Galerkin) refineAndBound(ctx context.Context, u, coefficients []float64, goal reduction.Goal) (err error) {
	if g.survey.Size() == 0 {
		if err := g.Refine(ctx, u, coefficients, goal); err != nil {
			return err
		}
	}
	if err := g.Refine(ctx, u, coefficients, goal); err != nil && !errors.Is(err, reduction.ErrExhausted) {
		return err
	}
	if err := g.prepare(); err != nil {
		return err
	}
	g.known, err = g.try(ctx, g.newStrain(u, g.newDrive(u)), indices(len(coefficients)), nil)
	return err
}

// settle solves some samples in full, and returns the widest bound of the others.
func (g *Galerkin) settle(ctx context.Context, dst []float64, samples []int) (bound float64, err error) {
	costs := make([]float64, len(samples))
	if len(samples) > 0 {
		err = g.full.CostsOf(ctx, costs, samples)
	}
	for k, j := range samples {
		dst[j], g.known[j] = costs[k], Bound{}
	}
	for _, b := range g.known {
		bound = max(bound, b.Cost)
	}
	return bound, err
}
