package evaluation

import (
	"context"
	"fmt"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/collocation"
	"github.com/riskgrid/riskgrid/internal/ensemble/prune"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// sampledCosts is what the solves of an evaluation give.
type sampledCosts struct {
	nodes, samples int
	draws          model.Draws
	controls       []controlCosts
	solves         model.Solves
	basis          *model.Basis // nil if no sample was pruned
}

// controlCosts are the costs of one control.
type controlCosts struct {
	costs       []float64 // one for each sample
	meanBound   float64   // on the error that pruned samples leave in their mean
	controlCost float64
	constraints [][]float64 // the costs of each
}

// findCosts finds the cost of each control for each sample of p.
// A reduced basis may stand in for the samples outside the risk region of tail.
func findCosts(
	ctx context.Context, p *model.Problem, controls []Control, tail risk.Measure, threads int, m *monitor.Monitor,
) (*sampledCosts, error) {
	plan, err := discrete.NewPlan(p)
	if err != nil {
		return nil, err
	}
	options := prune.Options{Options: ensemble.Options{Use: ensemble.Evaluate}, Measure: tail, Sparing: true}
	if len(p.Constraints) > 0 { // no sample is pruned
		options.Measure = risk.Mean{}
	}
	statistics := 8 * plan.Samples * float64((4+len(p.Constraints))*len(controls)+6) // the costs, their sorted copies and their plots
	bytes := prune.Memory(plan, options, threads) + statistics
	guessed := usesGuesses(plan, options.Measure)
	if guessed {
		bytes += collocation.EvaluationMemory(plan)
	}
	if err := plan.Require(bytes); err != nil {
		return nil, err
	}
	d, err := plan.Build(ctx, threads, m)
	if err != nil {
		return nil, err
	}
	values := make([][]float64, len(controls))
	for k, control := range controls {
		values[k], err = transfer(control.Control, d.Control)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", control.Name, err)
		}
	}
	found := &sampledCosts{
		nodes:   len(d.Node),
		samples: len(d.Weights),
		draws:   model.Draws{Names: d.Space.Names(), At: d.Samples.At},
	}
	if len(p.Constraints) > 0 {
		return found, found.solveWithConstraints(ctx, d, values, m)
	}
	if guessed {
		return found, found.solveFromGuesses(ctx, d, values, m)
	}
	objective, err := prune.New(ctx, d, options, m)
	if err != nil {
		return nil, err
	}
	for _, u := range values {
		own := controlCosts{costs: make([]float64, found.samples), controlCost: d.Control.Cost.Value(u)}
		own.meanBound, err = objective.Evaluate(ctx, own.costs, u, p.Measure())
		if err != nil {
			return nil, err
		}
		found.controls = append(found.controls, own)
		found.noteBasis(objective.Basis())
	}
	found.solves = objective.Solves()
	return found, nil
}

// noteBasis keeps the latest basis, with the largest bound so far, once a sample has been pruned.
func (s *sampledCosts) noteBasis(latest *model.Basis) {
	if s.basis != nil {
		latest.CostBound = max(latest.CostBound, s.basis.CostBound)
	}
	if latest.CostBound > 0 {
		s.basis = latest
	}
}

// transfer interpolates a control to a problem.
func transfer(from *model.ControlValues, to *discrete.Control) ([]float64, error) {
	u, err := to.Interpolate(from)
	if err != nil || !from.OnMesh() {
		return u, err
	}
	return u, checkSamePlace(from, to.Values(u))
}
