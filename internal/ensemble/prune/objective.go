package prune

import (
	"context"
	"errors"
	"slices"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/surrogate"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// Options say what is pruned, and how the other samples are solved.
type Options struct {
	ensemble.Options
	Measure risk.Measure // the costs always resolve this one, besides that of Focus
	Size    int          // the most vectors in the basis; zero is what pays
	Warm    bool         // the stages with a wide smoothing will not see all samples
	// Sparing prunes only where that is cheap enough to pay at a single control, and where
	// bounds are rigorous. Elsewhere all samples are solved with no warning.
	Sparing bool
	// Unreplaced says why no model replaces the full solves, for the warning. With Off that is the only reason, and nothing is pruned.
	Unreplaced string
	Off        bool
}

// Objective is an [ensemble.Objective] that also implements reduced.Inexact.
type Objective struct {
	*ensemble.Objective
	d       *discrete.Problem
	monitor *monitor.Monitor
	options Options

	model *surrogate.Model // nil once full solves have taken over
	basis model.Basis

	restricted bool
	weights    []float64 // zero for the samples that Restrict has left out
	active     int       // the number of the others

	focus     risk.Measure
	tolerance float64

	u         []float64 // nil while there is no current control
	intervals []surrogate.Interval
	solved    []bool
	restarted bool // the basis has been empty at this control
	// leastDoubt is the share of the samples that stayed in doubt when a basis was last made from nothing.
	leastDoubt float64

	kept, lastRegion float64 // the shares of the samples whose factors are kept, and that the last risk region had

	earlier        model.Solves // the reduced solves, and those of an ensemble.Objective that was replaced
	unpruned       int          // the state solves that there would have been without pruning
	fruitless      int          // the controls in a row at which little was pruned
	fallbackReason string       // why, at the last of them
}

// New surveys the samples. If pruning cannot work, the objective solves all of them, and warns.
func New(ctx context.Context, d *discrete.Problem, options Options, m *monitor.Monitor) (o *Objective, err error) {
	n := len(d.Weights)
	o = &Objective{
		d: d, monitor: m, options: options, weights: d.Weights, focus: options.Measure,
		intervals: make([]surrogate.Interval, n), solved: make([]bool, n),
	}
	if obstacle := options.obstacle(d.Plan); obstacle != "" {
		return o, o.FallBack(ctx, obstacle)
	}
	if o.Objective, err = ensemble.New(ctx, d, options.pruned(d.Plan), m); err != nil {
		return nil, err
	}
	o.kept = options.keptShare(d.Plan, int(d.Threads))
	o.Keep(o.kept)
	o.model, err = surrogate.New(ctx, d, surrogate.Options{Size: options.Size, Equation: o.Equation(), Exacting: options.Sparing})
	if errors.Is(err, surrogate.ErrNoEnergy) || errors.Is(err, surrogate.ErrInexact) {
		return o, o.FallBack(ctx, err.Error())
	} else if err != nil {
		return nil, err
	}
	o.basis.Certified = o.model.Certified()
	return o, nil
}

// FallBack ends the pruning, and warns with the given reason. There is then no current control.
func (o *Objective) FallBack(ctx context.Context, reason string) error {
	o.giveUp(reason)
	all, err := ensemble.New(ctx, o.d, o.options.Options, o.monitor)
	if err != nil {
		return err
	}
	if o.Objective != nil {
		o.earlier = o.Solves()
	}
	o.Objective, o.model, o.u = all, nil, nil
	return nil
}

// Refine implements accuracy.Objective. It ends the pruning, whose bounds take no account of rounding.
func (o *Objective) Refine(ctx context.Context) error {
	if o.model != nil {
		if err := o.FallBack(ctx, "the problem is too badly scaled for its bounds"); err != nil {
			return err
		}
	}
	o.u = nil
	return o.Objective.Refine(ctx)
}

// Pruning reports whether the reduced model is still in use.
func (o *Objective) Pruning() bool { return o.model != nil }

// Weights returns the samples' probabilities.
func (o *Objective) Weights() []float64 { return o.weights }

// Restrict gives equal weights to some samples, which may repeat, and the others the cost zero. Nil
// brings them back. The basis stays, and there is then no current control.
func (o *Objective) Restrict(samples []int) {
	o.restricted, o.weights, o.u = samples != nil, o.d.Weights, nil
	if samples == nil {
		return
	}
	o.weights = make([]float64, len(o.solved))
	for _, j := range samples {
		o.weights[j] += 1 / float64(len(samples))
	}
}

// Focus implements reduced.Inexact.
func (o *Objective) Focus(measure risk.Measure, tolerance float64) {
	o.focus, o.tolerance = measure, tolerance
}

// Costs makes u the current control. It sets dst to the true costs of the samples
// that the measures need, and to reduced costs elsewhere.
func (o *Objective) Costs(ctx context.Context, dst, u []float64) (err error) {
	if !slices.Equal(u, o.u) {
		err = o.moveTo(ctx, u)
	}
	if err == nil && o.model != nil {
		err = o.prune(ctx)
	}
	if err != nil {
		o.u = nil
		return err
	}
	copy(dst, o.ends(cost))
	return nil
}

func (o *Objective) moveTo(ctx context.Context, u []float64) error {
	if o.model != nil && o.u != nil {
		o.review()
	}
	if o.model != nil && o.fruitless >= o.patience() && !o.restricted {
		if err := o.FallBack(ctx, o.fallbackReason); err != nil {
			return err
		}
	}
	o.u, o.restarted = slices.Clone(u), false
	if o.model != nil {
		o.reopen()
		o.unpruned += o.active
		o.SetControl(u)
		return o.estimate(ctx)
	}
	costs := make([]float64, len(o.solved))
	err := o.Objective.Costs(ctx, costs, u)
	for j, q := range costs {
		o.settle(j, q)
	}
	return err
}

// reopen marks all samples as unsolved, but for those left out.
func (o *Objective) reopen() {
	o.active = 0
	for j := range o.solved {
		if o.restricted && o.weights[j] == 0 {
			o.settle(j, 0)
		} else {
			o.solved[j] = false
			o.active++
		}
	}
}

func (o *Objective) settle(sample int, cost float64) {
	o.intervals[sample], o.solved[sample] = surrogate.Interval{Lower: cost, Cost: cost, Upper: cost}, true
}

// Line declines while samples are pruned, since the tail changes along a line.
func (o *Objective) Line(ctx context.Context, direction []float64) (func(costs, slopes []float64, step float64), error) {
	if o.model != nil {
		return nil, nil
	}
	return o.Objective.Line(ctx, direction)
}

// Advance implements reduced.Linear.
func (o *Objective) Advance(ctx context.Context, step float64) error {
	o.u = nil
	return o.Objective.Advance(ctx, step)
}

// Solves returns the counts of all ranks so far.
func (o *Objective) Solves() model.Solves {
	now := o.Objective.Solves()
	return model.Solves{State: now.State + o.earlier.State, Adjoint: now.Adjoint + o.earlier.Adjoint, Hessian: now.Hessian + o.earlier.Hessian, ROM: o.earlier.ROM}
}

// Basis describes the pruning so far.
func (o *Objective) Basis() *model.Basis {
	basis, spent := o.basis, o.earlier.State
	if o.model != nil {
		spent = o.Solves().State
	}
	basis.SolvesSaved = max(o.unpruned-spent, 0)
	for _, q := range o.intervals {
		basis.CostBound = max(basis.CostBound, q.Upper-q.Cost, q.Cost-q.Lower)
	}
	return &basis
}
