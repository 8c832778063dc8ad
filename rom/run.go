package rom

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/riskgrid/riskgrid/internal/ensemble/prune"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/reduced"
)

// run is the state of one solve.
type run struct {
	ctx      context.Context
	settings Settings
	watch    *monitor.Monitor
	d        *discrete.Problem

	u      []float64
	result *model.Result // of the last minimization

	// What a model that gave out has left.
	spent     model.Solves
	exhausted *model.Basis
}

// solve replaces the full solves for as long as that pays, and then prunes them for as long as that does.
func (r *run) solve() (*model.Result, error) {
	replaces, whyNot := r.settings.replaces(r.d.Plan)
	if replaces {
		result, err := r.replace()
		if !errors.Is(err, reduction.ErrExhausted) {
			return result, err
		}
		whyNot = err.Error()
	}
	objective, err := prune.New(r.ctx, r.d, r.settings.pruning(r.d.Plan, whyNot), r.watch)
	if err != nil {
		return nil, err
	}
	return (&pruning{r, objective}).solve()
}

// outcome is what an objective adds to a result.
type outcome interface {
	Statistics(ctx context.Context, result *model.Result, u []float64) error
	WarnOfMismatch(ctx context.Context, u []float64)
	Solves() model.Solves
}

// finish completes r.result, after an error that may be an interruption. Inexact tells that some of its costs come from a basis.
func (r *run) finish(objective outcome, inexact bool, err error) (*model.Result, error) {
	result := r.result
	if err == nil && result.Status != model.Interrupted && r.settings.StateStatistics {
		err = objective.Statistics(r.ctx, result, r.u)
	}
	if err != nil && r.ctx.Err() == nil && !errors.Is(err, context.Canceled) {
		return nil, err
	} else if err != nil {
		result.Status = model.Interrupted
	}
	if result.Status == model.Interrupted && inexact {
		// The bounds may belong to a step that was not taken, so nothing is known of those costs.
		result.Costs, result.RiskWeights, result.Basis.CostBound = nil, nil, 0
	}
	objective.WarnOfMismatch(r.ctx, r.u)
	result.Method, result.Weights = model.ROM, r.d.Weights
	r.watch.Solves = reduction.AddSolves(r.spent, objective.Solves())
	r.watch.Finish(result)
	return result, nil
}

// setCosts gives the result better costs, with their risk.
func (r *run) setCosts(costs []float64) {
	risk := r.d.Problem.Measure().Evaluate(costs, r.d.Weights).Value
	if r.d.Problem.Limit == nil {
		r.result.Objective += risk - r.result.Risk
	}
	r.result.Costs, r.result.Risk = costs, risk
}

// minimize runs the optimizer from r.u, for the steps that are left.
func (r *run) minimize(objective reduced.Objective, settings reduced.Settings) error {
	p, c := r.d.Problem, r.d.Control
	steps := relay{r.watch, r.watch.Iterations, r.spent, r.watch.Stage}
	defer func() { r.watch.Stage = steps.stage }()
	if settings.MaxIterations > 0 {
		settings.MaxIterations = max(settings.MaxIterations-cmp.Or(steps.before.Newton, steps.before.Outer), 1)
	}
	settings.Recorder = steps
	result, err := reduced.Minimize(r.ctx, reduced.Problem{
		Objective: objective, Risk: p.Risk, Limit: p.Limit,
		L2: c.L2, L1: c.L1, H1: c.H1, Min: c.Min, Max: c.Max, Reference: c.Reference, Initial: r.u,
	}, settings)
	if err != nil {
		return err
	}
	steps.count(result.Iterations)
	if r.u, err = c.Interpolate(result.Control); err == nil {
		r.result = result
	}
	return err
}

// relay passes an optimizer's steps on to the monitor of the solve, which may have seen others before.
type relay struct {
	watch  *monitor.Monitor
	before model.Iterations
	spent  model.Solves
	stage  string
}

func (r relay) count(own model.Iterations) {
	r.watch.Iterations = model.Iterations{
		Outer: r.before.Outer + own.Outer, Linear: r.before.Linear + own.Linear, Newton: r.before.Newton + own.Newton,
	}
}

// Record implements [model.Recorder].
func (r relay) Record(step model.Step, control func() *model.ControlValues) {
	r.count(step.Iterations)
	r.watch.Stage, r.watch.Solves = strings.Trim(r.stage+", "+step.Stage, ", "), reduction.AddSolves(r.spent, step.Solves)
	r.watch.Record(step.Objective, step.Optimality, control)
}

// Warn implements [model.Recorder].
func (r relay) Warn(message string) { r.watch.Warnf("%s", message) }
