package evaluation

import (
	"context"
	"fmt"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/collocation"
	"github.com/riskgrid/riskgrid/internal/ensemble/prune"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/ensemble/replace"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/workflow/method"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/rom"
)

// sampledCosts is what the solves of an evaluation give.
type sampledCosts struct {
	nodes, samples int
	draws          model.Draws
	controls       []controlCosts
	solves         model.Solves
	basis          *model.Basis // nil if all samples were solved in full
	guessed        bool         // those solves started from interpolated states
}

// controlCosts are the costs of one control.
type controlCosts struct {
	costs       []float64 // one for each sample
	meanBound   float64   // on the error that a basis leaves in their mean
	controlCost float64
	constraints [][]float64 // the costs of each
}

// findCosts finds the cost of each control for each sample of p.
// A reduced basis may stand in for all of them, or for those outside the risk region of tail.
func findCosts(
	ctx context.Context, p *model.Problem, controls []Control, tail risk.Measure, s method.Settings, m *monitor.Monitor,
) (*sampledCosts, error) {
	plan, err := discrete.NewPlan(p)
	if err != nil {
		return nil, err
	}
	threads := s.Threads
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
	replacement, replaces := replacing(plan, s)
	if replaces {
		bytes = max(bytes, replace.EvaluatorMemory(plan, replacement, threads)+statistics)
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
		guessed: guessed,
		draws:   model.Draws{Names: d.Space.Names(), At: d.Samples.At},
	}
	if len(p.Constraints) > 0 {
		return found, found.solveWithConstraints(ctx, d, values, m)
	}
	if guessed {
		return found, found.solveFromGuesses(ctx, d, values, m)
	}
	if replaces {
		if err := found.replaceSolves(ctx, d, replacement, values, m); err != nil {
			return nil, err
		}
	}
	if s.ROM.Reduction == rom.Replace {
		options.Measure = risk.Mean{}
	}
	return found, found.pruneSolves(ctx, d, options, values[len(found.controls):], m)
}

// pruneSolves adds the costs of some controls. Where a basis pays, only the samples of the tail are solved in full.
func (s *sampledCosts) pruneSolves(
	ctx context.Context, d *discrete.Problem, options prune.Options, controls [][]float64, m *monitor.Monitor,
) error {
	if len(controls) == 0 {
		return nil
	}
	objective, err := prune.New(ctx, d, options, m)
	if err != nil {
		return err
	}
	for _, u := range controls {
		own := controlCosts{costs: make([]float64, s.samples), controlCost: d.Control.Cost.Value(u)}
		own.meanBound, err = objective.Evaluate(ctx, own.costs, u, d.Problem.Measure())
		if err != nil {
			return err
		}
		s.controls = append(s.controls, own)
		s.noteBasis(objective.Basis())
	}
	s.solves = reduction.AddSolves(s.solves, objective.Solves())
	return nil
}

// noteBasis keeps the latest basis, with the largest bound so far, once a sample has been pruned.
func (s *sampledCosts) noteBasis(latest *model.Basis) {
	if s.basis != nil {
		latest.CostBound, latest.Replaced = max(latest.CostBound, s.basis.CostBound), s.basis.Replaced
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
