package fullspace

import (
	"cmp"
	"context"
	"errors"

	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/workflow/setup"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/multigrid"
)

// Newton selects how a risk measure's threshold t is found.
type Newton string

// The Newton methods.
const (
	// Modified minimizes over t exactly at every step, and searches along the true objective.
	Modified Newton = "modified"
	// Preconditioned is the nonlinearly preconditioned method of Ciaramella, Nobile and
	// Vanzan: Newton's method for t, with an inner one for all else. It is far slower.
	Preconditioned Newton = "preconditioned"
)

// Settings tune the method. The zero value selects the defaults: Tol is 1e-7, and
// MaxIterations allows 300 cycles for a linear-quadratic problem and 300 Newton steps for others.
type Settings struct {
	model.Settings
	Multigrid multigrid.Options
	Newton    Newton // zero is Modified
	// NoContinuation solves the problem as given from the start, without passing
	// through coarser meshes, larger l2 or wider smoothing.
	NoContinuation bool
}

const (
	defaultTol           = 1e-7
	defaultMaxIterations = 300
)

// Accepts returns nil if the method can solve the problem, and otherwise says why not.
func Accepts(p *model.Problem) error {
	refuse := func(key, what string, instead model.Method) error {
		return model.InputErrorf(key, "the method fullspace cannot take %s; use the method %s", what, instead)
	}
	if err := catalog.RefuseKinks(p, model.FullSpace); err != nil {
		return err
	}
	traits, physics := p.Measure().Traits(), catalog.TraitsOf(p)
	switch {
	case len(p.Constraints) > 0:
		return refuse("constraint", "constraints", model.PrimalDual)
	case p.Control.KeepArea:
		return refuse(physics.Equation.Key, physics.Equation.Name, model.Adaptive)
	case p.Time != nil:
		return refuse("time", "a time-dependent problem", model.Reduced)
	case p.Limit != nil:
		return refuse("risk.limit", "a limit on the risk", model.PrimalDual)
	case !traits.Smooth:
		return refuse("risk.smoothing", "a risk measure without smoothing", model.PrimalDual)
	case !traits.Convex:
		return refuse("risk.measure", "a risk measure that is not convex", model.Reduced)
	case !physics.Equation.Nodal:
		return refuse(physics.Equation.Key, physics.Equation.Name, model.Reduced)
	case !physics.Cost.Quadratic:
		return refuse(physics.Cost.Key, physics.Cost.Name, model.Reduced)
	case p.Control.Kind == model.Actuators:
		return refuse("control.kind", "actuators, since it relaxes the control node by node", model.Reduced)
	case p.Control.PerCell:
		return refuse("control.degree", "a control of degree 0, since it relaxes the control node by node", model.Reduced)
	case p.Control.H1 > 0:
		return refuse("control.h1", "an h1 penalty", model.Reduced)
	case p.Control.L2 == 0:
		return refuse("control.l2", "l2 = 0", model.Reduced)
	}
	return nil
}

// Validate reports every setting that is out of range.
func (s Settings) Validate() error {
	faults := []error{s.Settings.Validate()}
	if err := s.Multigrid.Validate(); err != nil {
		faults = append(faults, &model.InputError{Key: "solver", Err: err})
	}
	if s.Newton != "" && s.Newton != Modified && s.Newton != Preconditioned {
		faults = append(faults, model.InputErrorf("solver.newton",
			"the method fullspace has %q and %q, not %q", Modified, Preconditioned, s.Newton))
	}
	return errors.Join(faults...)
}

func (s Settings) setup() setup.Method {
	accepts := func(p *model.Problem) error {
		err := Accepts(p)
		if err == nil && s.Newton == Preconditioned {
			err = acceptsPreconditioned(p)
		}
		return err
	}
	predict := func(plan *discrete.Plan) float64 { return predictMemory(plan, &s) }
	return setup.Method{Settings: s.Settings, Validate: s.Validate, Accepts: accepts, Predict: predict}
}

// Solve minimizes the problem. Faults of the input are [*model.InputError]s.
// A solve that stops short, by a cancelled context too, returns a result that says so.
func Solve(ctx context.Context, p *model.Problem, s Settings) (*model.Result, error) {
	start, err := s.setup().Start(ctx, p)
	if err != nil {
		return nil, err
	}
	defer start.Problem.Keep()()
	m, bytes := start.Monitor, predictMemory(start.Problem.Plan, &s)
	result, proved, err := solveByMultigrid(ctx, start.Problem, s, m)
	if errors.Is(err, setup.ErrSlowStart) {
		memory.Release(bytes)
	}
	if err == nil && !proved {
		memory.Release(bytes)
		result, err = handOver(ctx, p, s.Settings, result, m)
	}
	if err != nil {
		return nil, err
	}
	m.Finish(result)
	return result, nil
}

func (s Settings) withDefaults() Settings {
	s.Tol = cmp.Or(s.Tol, defaultTol)
	s.MaxIterations = cmp.Or(s.MaxIterations, defaultMaxIterations)
	return s
}

// solveByMultigrid returns what [system.conclude] does, and keeps nothing else in memory.
func solveByMultigrid(
	ctx context.Context, d *discrete.Problem, s Settings, m *monitor.Monitor,
) (r *model.Result, proved bool, err error) {
	var coarse *coarseStart
	if s.Start == nil {
		coarse = startOnCoarseMesh(ctx, d, s, m)
	}
	return solveFrom(ctx, d, s, m, coarse)
}

// solveFrom is [solveByMultigrid] after the coarser mesh. Without one, coarse is nil.
func solveFrom(
	ctx context.Context, d *discrete.Problem, s Settings, m *monitor.Monitor, coarse *coarseStart,
) (r *model.Result, proved bool, err error) {
	start := s.Start
	if coarse != nil {
		start = coarse.control
	}
	ctx, trial, release := startTrial(ctx, m.Iterations.Linear)
	defer release()
	sys, err := newSystem(ctx, d, s, m, coarse)
	if err != nil {
		return nil, false, err
	}
	if err := sys.prepare(ctx); err != nil {
		return nil, false, err
	}
	sys.trial = trial
	status, err := sys.iterate(start)
	if errors.Is(context.Cause(ctx), setup.ErrSlowStart) {
		return nil, false, setup.ErrSlowStart
	}
	sys.trialEnd = 0
	if err != nil {
		return nil, false, err
	}
	return sys.conclude(status)
}

// iterate runs the method that the problem needs, from a control that may be nil.
func (s *system) iterate(from *model.ControlValues) (model.Status, error) {
	start, err := s.d.Control.Start(from)
	if err != nil {
		return "", err
	}
	s.control.set(start, s.x.Z)
	measure, warm := s.d.Problem.Measure(), from != nil
	thresholded, hasThreshold := measure.(risk.Thresholded)
	var status model.Status
	switch {
	case s.d.Nonlinear != nil:
		status = s.solveAverse(measure, warm)
	case measure.Traits().Eps == 0:
		s.setRisk(measure.Evaluate(s.costs, s.d.Weights))
		status = s.solveNeutral(s.settings.Tol, warm)
	case s.settings.Newton == Preconditioned && hasThreshold:
		status = s.solvePreconditioned(measure, thresholded, warm)
	default:
		status = s.solveAverse(measure, warm)
	}
	if s.lostStates(status) {
		return s.startAgainUndivided(from)
	}
	return status, cmp.Or(s.broken, s.failure)
}

// resume goes on with the last stage of an iteration that has converged, for when the ceiling has come down.
func (s *system) resume() model.Status {
	measure, tol := s.d.Problem.Measure(), s.settings.Tol
	switch eps := measure.Traits().Eps; {
	case eps > 0 || s.d.Nonlinear != nil:
		return s.followStages(measure, eps)
	case s.control.nonsmooth:
		return s.solveNonsmooth(tol, true)
	}
	return s.solveLinear(tol)
}
