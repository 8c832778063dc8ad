package stochastic

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
)

var (
	errInfeasible = errors.New("no control near the iterate meets the equality constraint")
	errDiverged   = errors.New("the iterates grow without bound")
)

// method is what the two methods do differently.
type method interface {
	// iterate takes one step on run.size samples, and sets the size of the next.
	iterate() error
	// resume learns from the check of a start that the user gave.
	resume()
}

// run is the state of a solve. No control is changed once it is made, so they may be shared.
type run struct {
	Settings
	method
	ctx       context.Context
	problem   Problem
	measure   risk.Measure
	variables *random.Space
	space     *space
	monitor   *monitor.Monitor
	admits    func(u []float64) bool // tells, with no solve, whether a control has costs; nil if that is not known
	rows      [][]float64            // room for single samples' derivatives

	u, previous []float64
	threshold   *threshold // nil unless the steps are joint
	average     average
	step        float64 // the step size, with which residuals are measured too
	size        int     // of the next step's batch

	stream              uint64
	drawn, drawnAtCheck int

	objective, risk float64
	latest          residual
	whitenedNorm    func(v []float64) float64
	origin          origin
	reach           float64 // the size of the first iterate and of its step
	checked         *batch  // the check of the current answer, if there is one
}

func (r *run) sampled() bool { return r.variables.Dim() > 0 }

func minimizeOwn(ctx context.Context, p Problem, s Settings, name model.Method) (*model.Result, error) {
	if s.Start != nil {
		p.Initial = s.Start.Values
	}
	variables, err := random.NewSpace(p.Inputs, nil)
	if err != nil {
		err = &model.InputError{Key: "random", Err: err}
	}
	if err := errors.Join(err, p.Validate(), s.Validate(), s.acceptsJoint(p.Risk)); err != nil {
		return nil, err
	}
	r := &run{Settings: s, ctx: ctx, problem: p, variables: variables, monitor: monitor.Start(s.Recorder)}
	return r.minimize(name)
}

// minimize needs the settings, the context, the problem, its variables and the monitor.
func (r *run) minimize(name model.Method) (*model.Result, error) {
	r.Settings = r.withDefaults(r.sampled())
	r.Joint = r.Joint && name == model.Adaptive && r.sampled()
	r.measure = (&model.Problem{Risk: r.problem.Risk}).Measure()
	if err := r.start(); err != nil {
		return nil, err
	}
	r.method = &adaptive{run: r}
	if name == model.SGD && r.sampled() { // with no noise there is nothing to damp or to average
		r.method = &sgd{run: r, first: r.size}
	}
	status, err := r.loop()
	switch {
	case err == nil:
	case r.ctx.Err() != nil:
		status = model.Interrupted
	case errors.Is(err, errStalled):
		status = model.Stalled
	case errors.Is(err, errInfeasible):
		status = model.Infeasible
	case errors.Is(err, errDiverged):
		status = model.Diverged
	default:
		return nil, err
	}
	if err != nil && status != model.Interrupted {
		r.monitor.Warnf("%v", err)
	}
	return r.result(name, status), nil
}

// loop steps until a check passes or a limit is met.
func (r *run) loop() (model.Status, error) {
	if r.Start != nil {
		if converged, err := r.check(false); converged || err != nil {
			return model.Converged, err
		}
		r.resume()
	}
	for r.monitor.Iterations.Outer < r.MaxIterations && r.affords(r.size) {
		r.checked = nil
		if err := r.iterate(); err != nil {
			return "", err
		}
		r.monitor.Iterations.Outer++
		if r.runsAway() {
			return "", errDiverged
		}
		r.record()
		if r.due() {
			// A check is the last if no step follows, or if it leaves no room for another.
			last := r.monitor.Iterations.Outer == r.MaxIterations || !r.affords(r.size+2*r.checkSize())
			if converged, err := r.check(last); converged || err != nil {
				return model.Converged, err
			}
		}
	}
	if r.checked == nil {
		if converged, err := r.check(true); converged || err != nil {
			return model.Converged, err
		}
	}
	if r.monitor.Iterations.Outer >= r.MaxIterations {
		return model.IterationLimit, nil
	}
	return model.SampleLimit, nil
}

// affords reports whether the budget has room for a batch and a last check.
func (r *run) affords(size int) bool {
	return !r.sampled() || r.drawn+size+r.checkSize()*9/8 <= r.MaxSamples
}

// moveTo halves a step until it is admitted. A step that was not searched on may be far too long.
func (r *run) moveTo(u []float64) {
	const maxHalvings = 200
	for k := 0; k < maxHalvings && !r.admitted(u); k++ {
		u = floats.AddScaledTo(make([]float64, len(u)), r.u, 0.5, difference(u, r.u))
	}
	r.previous, r.u = r.u, u
}

func (r *run) admitted(u []float64) bool { return r.admits == nil || r.admits(u) }

// runsAway stops a solve long before it overflows, and takes back its last step.
func (r *run) runsAway() bool {
	const farthest = 1e30
	if r.space.norm(r.u) <= farthest*r.reach {
		return false
	}
	r.u, r.average = r.previous, average{}
	return true
}

// note takes the estimates of a batch.
func (r *run) note(b *batch) {
	r.objective, r.risk, r.latest = b.value+r.space.cost.Sparsity(b.u), b.risk.Value, r.residualOf(b)
}

func (r *run) record() {
	r.count()
	r.monitor.Record(r.objective, r.latest.optimality(), func() *model.ControlValues { return r.place(r.answer()) })
}

func (r *run) count() {
	if counter, ok := r.problem.Objective.(reduced.Counter); ok {
		r.monitor.Solves = counter.Solves()
	}
}

func (r *run) place(u []float64) *model.ControlValues {
	if placer, ok := r.problem.Objective.(reduced.Placer); ok {
		return placer.Place(u)
	}
	return &model.ControlValues{Values: slices.Clone(u)}
}

// answer returns the control to check.
func (r *run) answer() []float64 {
	if r.average.u == nil {
		return r.u
	}
	return r.average.u
}

// final returns the control of the result.
func (r *run) final() []float64 {
	if r.checked != nil {
		return r.checked.u
	}
	return r.answer()
}

func (r *run) result(name model.Method, status model.Status) *model.Result {
	result := &model.Result{
		Status: status, Method: name, Kernel: kernel.Name(), Objective: r.objective, Risk: r.risk, Optimality: r.latest.optimality(),
		Control: r.place(r.final()), ControlNorm: r.space.cost.Norm(r.final()), Samples: r.latest.size,
	}
	if b := r.checked; b != nil {
		low, high := r.interval(b)
		result.ObjectiveInterval = &[2]float64{r.objective + (low - r.risk), r.objective + (high - r.risk)}
		result.Costs, result.Weights, result.RiskWeights = b.costs, b.weights, b.risk.Gradient
		result.Draws = model.Draws{Names: r.variables.Names(), At: b.samples.At}
		if b.risk.Trivial != "" {
			r.monitor.Warnf("%s", b.risk.Trivial)
		}
	}
	r.count()
	r.monitor.Finish(result)
	return result
}
