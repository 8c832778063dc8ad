package reduced

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/linesearch"
	"github.com/riskgrid/riskgrid/internal/quadratic"
)

// noise returns the change of the objective that may be due to errors in the costs.
func (r *run) noise() float64 {
	size := max(math.Abs(r.risk.Value), math.Abs(floats.Dot(r.risk.Gradient, r.costs))) + math.Abs(r.value-r.risk.Value)
	noise := 1e-10 * size
	if eps := r.stage.Traits().Eps; eps > 0 {
		noise = min(noise, 1e-4*eps)
	}
	return max(noise, 1e-14*size)
}

// take goes along a step as far as pays. A step that a trust region would reject is
// shortened rather than solved for again (Nocedal and Yuan), which wastes no derivative.
func (r *run) take(step quadratic.Step) error {
	if r.slack > 0.1*step.Decrease && r.slack > r.finalSlack() {
		if err := r.moveTo(r.u, r.slackFor(step)); err != nil {
			return err
		}
	}
	direction := floats.SubTo(make([]float64, len(r.u)), step.Point, r.u)
	before, length := r.value, 0.0
	var line func(costs, slopes []float64, step float64)
	var err error
	// The last steps are full ones, and solving at their ends saves a check of the result.
	if !r.isQuadratic() && (r.state.relative() > 1e-3 || math.Abs(r.lastLength-1) > 0.01) {
		if line, err = r.evaluator.line(direction); err != nil {
			return err
		}
	}
	if line != nil {
		length, err = r.searchLine(line, step.Point, direction)
	} else {
		length, err = r.backtrack(step, direction)
	}
	r.lastLength = length
	if r.settings.Globalization == TrustRegion {
		r.updateRadius(length, r.penalty.Norm(direction), (before-r.value+r.noise())/(step.Decrease+r.noise()))
	}
	return err
}

// updateRadius takes the share of a step that was kept, the step's norm, and the ratio of actual to predicted decrease.
func (r *run) updateRadius(length, norm, ratio float64) {
	switch {
	case length < 0.9 || ratio < 0.05:
		r.radius = min(max(length, 0.25), 0.5) * norm
	case ratio >= 0.75 || r.radius == 0:
		r.radius = max(r.radius, 2.5*norm)
	}
}

// pointAt returns the control at a share of the way to end.
func (r *run) pointAt(length float64, end, direction []float64) []float64 {
	if length == 1 {
		return end
	}
	u := floats.AddScaledTo(make([]float64, len(r.u)), r.u, length, direction)
	r.penalty.Project(u)
	return u
}

// searchLine minimizes the objective along a direction whose costs are known without solves.
func (r *run) searchLine(line func(costs, slopes []float64, step float64), end, direction []float64) (float64, error) {
	costs, slopes := make([]float64, len(r.costs)), make([]float64, len(r.costs))
	penalty := r.penalty.Line(r.u, direction)
	objective := func(length float64) (value, slope float64) {
		line(costs, slopes, length)
		if !allFinite(costs) {
			return math.Inf(1), math.Inf(1)
		}
		value, slope = penalty(length)
		e := r.stage.Evaluate(costs, r.weights)
		return value + e.Value, slope + floats.Dot(e.Gradient, slopes)
	}
	longest := 1.0
	if r.penalty.Smooth() && r.settings.Globalization != TrustRegion {
		longest = 16
	}
	value, slope := objective(0)
	length := linesearch.Exact(objective, value+r.noise(), slope, longest).Step
	if length == 0 {
		r.allowance, r.local = 0, nil
		return 0, nil
	}
	if err := r.evaluator.advance(length); err != nil {
		return 0, err
	}
	r.accept(r.pointAt(length, end, direction), costs)
	r.advanced = true
	return length, nil
}

// backtrack tries ever shorter steps, each with a solve of all samples.
func (r *run) backtrack(step quadratic.Step, direction []float64) (float64, error) {
	costs := make([]float64, len(r.costs))
	slack := r.slackFor(step)
	var u []float64
	r.failure = nil
	objective := func(length float64) (float64, error) {
		u = r.pointAt(length, step.Point, direction)
		err := r.computeCosts(costs, u, slack)
		if _, failed := errors.AsType[sampleFailure](err); failed {
			r.failure = err
			return math.Inf(1), nil
		} else if err != nil {
			return 0, err
		}
		return r.stage.Evaluate(costs, r.weights).Value + r.penalty.Value(u), nil
	}
	var length float64
	var err error
	if r.local != nil {
		_, slope := r.penalty.Line(r.u, direction)(0)
		slope = min(slope+floats.Dot(r.local.gradient, direction), -step.Decrease)
		length, err = linesearch.Backtrack(objective, r.value+r.noise()+r.slack+slack, slope)
	} else if value, failure := objective(1); value <= r.value { // without a slope, one try
		length, err = 1, failure
	} else {
		err = failure
	}
	switch {
	case err != nil:
		return 0, err
	case length == 0 && r.failure != nil && r.local != nil:
		return 0, r.failure
	case length == 0:
		r.allowance = 0
		return 0, r.moveTo(r.u, slack)
	}
	r.accept(u, costs)
	r.advanced, r.slack = false, slack
	return length, nil
}

// slackFor returns the error in the risk that an [Inexact] objective may make at the end of a step. It
// is small beside the next step's decrease, and beside eps, which turns it into an error of the gradient.
func (r *run) slackFor(step quadratic.Step) float64 {
	if _, inexact := r.problem.Objective.(Inexact); !inexact {
		return 0
	}
	return 1e-3 * min(step.Decrease, r.stage.Traits().Eps) * r.state.relative()
}

// finalSlack is the error in the risk that a result may have.
func (r *run) finalSlack() float64 {
	return 1e-3 * r.tol * min(math.Abs(r.risk.Value), r.stage.Traits().Eps)
}
