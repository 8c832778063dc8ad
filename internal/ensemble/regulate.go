package ensemble

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/control"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/physics/feedback"
)

// This file preconditions any problem with time by a small model of a few samples, once CG has proved slow.

// leastPatience is the products that any problem takes without a model.
const leastPatience = 8

// regulation is the model that an objective has come to, and the inverse that was last made from it.
type regulation struct {
	products  int     // with the Hessian, so far
	curvature float64 // the largest among them, relative to the control's mass

	model   *feedback.Model // or nil
	samples int             // in the model
	weight  float64         // of the cost in the model
	ratio   float64         // of that to the least shift that the basis resolves
	stale   bool            // the control has changed since, and the Hessian with it
	failed  int             // attempts at a model, each of which doubles the patience
	since   int             // the products at the last attempt

	inverse      *feedback.Regulator // or nil
	inverseRatio float64
	fixed        []bool
}

// note counts the product of a Hessian with v.
func (r *regulation) note(v, product, measures []float64) {
	square := 0.0
	for i, x := range v {
		square += measures[i] * x * x
	}
	r.products++
	if square > 0 {
		r.curvature = max(r.curvature, floats.Dot(v, product)/square)
	}
}

// regulator serves the solves with one Hessian.
type regulator struct {
	*regulation
	outlook
	o            *Objective
	cost         physics.Cost
	coefficients []float64
	total        float64 // of their sizes
}

func (o *Objective) newRegulator(cost physics.Cost, coefficients []float64) regulator {
	return regulator{&o.regulation, o.newOutlook(cost, coefficients), o, cost, coefficients, floats.Norm(coefficients, 1)}
}

// precondition is an [accuracy.Preconditioner].
func (r regulator) precondition(ctx context.Context, shift float64, fixed []bool, spent int) (control.Operator, int) {
	const tooCoarse, wellConditioned = 100, 30
	if r.model == nil && r.curvature < wellConditioned*shift { // CG is quick by itself, as far as is known
		return nil, leastPatience
	}
	ratio := r.total / shift
	if r.model != nil && ratio > tooCoarse*r.ratio {
		r.drop()
	}
	if r.model == nil { // all solves so far count
		spent = r.products - r.since
	}
	patience, built := r.patience(), false
	switch {
	case patience == 0:
	case spent < patience:
		patience -= spent
	default:
		built = r.build(ctx, shift)
		patience = r.patience()
	}
	if r.model == nil {
		return nil, patience
	}
	sameFace := r.inverse != nil && slices.Equal(fixed, r.fixed)
	if sameFace && areClose(ratio, r.inverseRatio) {
		return r.operator(), patience
	}
	if wait := int(r.riccatiWork(float64(r.model.Rank()))) - spent; wait > 1 && !built { // CG may be done sooner
		if sameFace {
			return r.operator(), wait
		}
		return nil, wait
	}
	r.inverse, r.inverseRatio, r.fixed = nil, ratio, slices.Clone(fixed)
	inverse, err := r.model.Regulate(ctx, r.penalty(shift), fixed)
	if err != nil { // the cost is not convex, and a solve can do without
		r.drop()
		r.failed++
		return nil, r.patience()
	}
	r.inverse = inverse
	return r.operator(), patience
}

func (r regulator) drop() { r.model, r.inverse, r.samples, r.since = nil, nil, 0, r.products }

func (r regulator) operator() control.Operator {
	inverse, scale := r.inverse, r.weight/r.total
	return func(dst, v []float64) {
		inverse.Solve(dst, v)
		floats.Scale(scale, dst)
	}
}

// nextSamples returns how many samples the next model is to have. One stands for their mean.
func (r regulator) nextSamples() int {
	if r.model == nil && r.meanFirst {
		return 1
	}
	return r.mostSamples
}

// patience returns the products that justify the next model, or zero if none do.
func (r regulator) patience() int {
	const share = 0.5 // of the model's price: CG that has come so far has much further to go, as a rule
	samples := r.nextSamples()
	if r.model != nil && samples <= r.samples && !r.stale || r.usualRank(samples) > 2*r.rankLimit(samples) {
		return 0
	}
	patience := max(share*r.modelWork(samples), leastPatience)
	if r.model != nil { // CG needs some steps with any model
		patience += leastPatience
	}
	return int(min(patience*math.Exp2(float64(r.failed)), math.MaxInt32))
}

// build replaces the model, and reports whether it could. The data may be at fault at the mean, which need not be a sample.
func (r regulator) build(ctx context.Context, shift float64) bool {
	o, samples := r.o, r.nextSamples()
	if l2 := o.d.Control.L2; l2 > 0 { // any damping fades, so the basis is to resolve what remains
		shift = min(shift, l2)
	}
	r.since = r.products
	model, err := r.newModel(ctx, samples, shift)
	if comm.Any(err != nil) {
		r.failed++
		return false
	}
	if o.d.Problem.Control.Steady {
		model = model.Steady()
	}
	r.model, r.inverse, r.stale = model, nil, false
	r.samples, r.ratio, r.weight = samples, r.total/shift, r.total
	return true
}

func (r regulator) newModel(ctx context.Context, samples int, shift float64) (*feedback.Model, error) {
	const slack, slackOfMean = 0.01, 100 // the mean is only a rough guide to the samples anyway
	o := r.o
	rank := min(100+2*r.usualRank(samples)*math.Exp2(float64(r.failed)/2), r.rankLimit(samples)) // a larger one needs more patience
	size := o.layout.sizes(o.d.Plan, o.traits.Equation)
	if err := memory.Require(size.chunk + size.worker + r.modelBytes(rank, samples)); err != nil {
		return nil, err
	}
	draws, weights := r.representatives(samples)
	w := &physics.Worker{Context: ctx, Lanes: o.layout.lanes, Threads: o.d.Threads}
	step, err := o.steps.Freeze(w, r.cost, draws, weights, o.u)
	if err != nil {
		return nil, err
	}
	reduction := feedback.Reduction{Steps: o.steps.Time.Steps, Slack: slack, MostRank: int(rank), Seen: r.seen}
	if samples == 1 && r.meanFirst {
		reduction.Slack = slackOfMean
	}
	reduction.Penalties = slices.Clone(o.d.Control.Measures[:int(r.inputs)])
	floats.Scale(shift*r.laws/r.steps, reduction.Penalties) // a steady control spreads its own over the steps
	return feedback.Reduce(step, reduction)
}

// representatives returns some samples that stand for all, with their weights. One alone is the mean.
// Each of several has the weight of the samples that are nearest to it.
func (r regulator) representatives(count int) (discrete.Draws, []float64) {
	o := r.o
	if count == 1 {
		return o.meanDraws(r.coefficients, o.layout.lanes), []float64{r.total}
	}
	chosen, nearest := o.cluster(r.coefficients, count)
	weights := make([]float64, count)
	for j, k := range nearest {
		weights[k] += math.Abs(r.coefficients[j])
	}
	return o.d.Draw(o.samples, chosen, o.layout.lanes), weights
}

// penalty returns the control's own Hessian in one step, in the proportion to the cost that the model has.
func (r regulator) penalty(shift float64) feedback.Penalty {
	one := r.o.d.OneStep().Control
	scale := r.weight / r.total * r.o.d.Control.Measures[0] / one.Measures[0]
	return feedback.Penalty{
		Product: func(dst, v []float64) {
			one.Cost.Shifted(dst, v, shift)
			floats.Scale(scale, dst)
		},
		Inverse: func(fixed []bool) (control.Operator, error) {
			if one.H1 > 0 {
				return one.Cost.Factor(scale*shift, scale*one.H1, fixed)
			}
			return func(dst, v []float64) { // the mass is lumped if any entry is fixed
				one.Cost.Riesz(dst, v)
				floats.Scale(1/(scale*shift), dst)
				clearFixed(dst, fixed)
			}, nil
		},
	}
}
