package collocation

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/model"
)

// guessFrom returns a fit of the states as the start of Newton's method. It returns nil if the fit is
// rough, since a poor start may lead to another solution than the equation's own start does.
func (in *interpolation) guessFrom(states *fit) ensemble.Guess {
	const roughest = 0.1
	if !(in.roughness(states) <= roughest) {
		return nil
	}
	return func(y physics.Vec, draws discrete.Draws) {
		byPoint, byLane := in.termsByPoint(states, draws.Values), newTable(y.Lanes, blockWidth)
		for lo := 0; lo < y.Rows; lo += blockWidth {
			hi := min(lo+blockWidth, y.Rows)
			clear(byLane.Data)
			for lane := range y.Lanes {
				addRows(byLane.Row(lane)[:hi-lo], byPoint.Row(lane), states.factors.SliceLanes(lo, hi))
			}
			transpose(y.Slice(lo, hi), byLane)
		}
	}
}

// isLinear reports whether a problem's equation needs no guess.
func isLinear(p *discrete.Plan) bool {
	traits := catalog.TraitsOf(p.Problem).Equation
	return traits.Linear || traits.Affine
}

// guess returns the start of full solves at the current control. It may be nil.
func (m *Model) guess(ctx context.Context) (ensemble.Guess, error) {
	if m.linear {
		return nil, nil
	}
	states, err := m.snapshots.States(ctx)
	if err != nil {
		return nil, err
	}
	return m.in.guessFrom(m.in.fit(states)), nil
}

// SpeedsUpEvaluation reports whether [Evaluate] is likely to be faster than full solves from the equation's own start.
func SpeedsUpEvaluation(p *discrete.Plan) bool {
	return Obstacle(p, false) == "" && !isLinear(p) && !catalog.TraitsOf(p.Problem).Cost.Stateless &&
		evaluationLimit(p.Samples) >= 2*firstSnapshots(p.Space.Dim())
}

// evaluationShare is the least number of samples for each snapshot of [Evaluate].
const evaluationShare = 16

// evaluationLimit returns the most snapshots of [Evaluate]. With more, an interpolant costs as much as a Newton step.
func evaluationLimit(samples float64) int {
	return int(min(samples/evaluationShare, 128)) / factor.Lanes * factor.Lanes
}

// EvaluationMemory returns the bytes that [Evaluate] needs beside the objective.
func EvaluationMemory(p *discrete.Plan) float64 {
	snapshots := float64(evaluationLimit(p.Samples))
	return 8 * (3*snapshots*(stateRows(p)+mostInPool) + float64(p.Space.Dim())*p.Samples)
}

// Evaluate sets dst to the costs of full solves at the control u. Each starts from the interpolant of a few
// snapshots, and so takes one or two Newton steps. It returns the solves that the objective has not counted.
func Evaluate(ctx context.Context, d *discrete.Problem, full *ensemble.Objective, dst, u []float64) (model.Solves, error) {
	guess, solves, err := fitStates(ctx, d, full, u)
	if err != nil && !errors.As(err, new(*ensemble.SampleError)) { // else the full pass names the first sample that fails
		return solves, err
	}
	full.StartFrom(guess)
	defer full.StartFrom(nil)
	return solves, full.Costs(ctx, dst, u)
}

// fitStates solves snapshots until one Newton step is enough from their interpolant.
func fitStates(ctx context.Context, d *discrete.Problem, full *ensemble.Objective, u []float64) (ensemble.Guess, model.Solves, error) {
	const aim = 1e-6
	in := newInterpolation(variablesOf(d), evaluationLimit(float64(d.Samples.Len())), d.Threads)
	front := newFrontier(in)
	var guess ensemble.Guess
	var solves model.Solves
	var states, sizes []float64
	for front.isOpen() {
		before := in.size()
		front.advance(front.nextSize(), sizes)
		some := full.NewSubset()
		some.SetControl(u)
		some.StartFrom(guess)
		some.Add(in.samples(before))
		added, err := some.States(ctx)
		solves = reduction.AddSolves(solves, some.Solves())
		if err != nil {
			return nil, solves, err
		}
		states = append(states, added.Data...)
		fitted := in.fit(batch.View(slices.Clone(states), in.size(), added.Lanes))
		guess, sizes = in.guessFrom(fitted), rowNorms(fitted.factors)
		floats.Scale(1/cmp.Or(floats.Max(sizes), 1), sizes)
		if in.roughness(fitted) <= aim {
			break
		}
	}
	return guess, solves, nil
}
