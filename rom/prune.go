package rom

import (
	"math"

	"github.com/riskgrid/riskgrid/internal/ensemble/prune"
	"github.com/riskgrid/riskgrid/internal/optimize/continuation"
	"github.com/riskgrid/riskgrid/model"
)

// pruning is the part of a solve in which the samples that matter are solved in full.
type pruning struct {
	*run
	objective *prune.Objective
}

func (r *pruning) solve() (*model.Result, error) {
	err := r.rehearse()
	if err == nil && (r.result == nil || r.result.Status != model.Interrupted) {
		err = r.minimize(r.objective, r.settings.optimizer())
	}
	if err == nil && r.result.Status != model.Interrupted && r.objective.Pruning() {
		err = r.confirm()
	}
	if r.result == nil {
		return nil, err
	}
	basis := r.objective.Basis()
	if before := r.exhausted; before != nil {
		basis.Size, basis.SolvesSaved = max(basis.Size, before.Size), basis.SolvesSaved+before.SolvesSaved
	}
	r.result.Basis = basis
	return r.finish(r.objective, r.objective.Pruning(), err)
}

// confirm makes the pruned costs of the result accurate. If their bounds are only estimates it
// solves all samples, and if that changes the risk it minimizes again without pruning.
func (r *pruning) confirm() error {
	const sharpness, agreement = 1e-4, 1e-10
	measure, weights, pruned := r.d.Problem.Measure(), r.d.Weights, r.result.Costs
	costs := make([]float64, len(weights))
	r.objective.Focus(measure, 0)
	if err := r.objective.Costs(r.ctx, costs, r.u); err != nil {
		return err
	}
	switch {
	case r.objective.Futile():
	case r.objective.Basis().Certified:
		r.result.Costs = costs
		return r.objective.Sharpen(r.ctx, costs, sharpness*continuation.Spread(costs, weights))
	default:
		r.watch.Warnf("the error bound is only an estimate for this equation, so a full pass over the samples checks the answer")
	}
	if err := r.objective.SolveAll(r.ctx, costs); err != nil {
		return err
	}
	r.result.Costs = costs
	truth, missed := measure.Evaluate(costs, weights), 0.0
	for j, g := range truth.Gradient {
		missed += math.Abs(g * (costs[j] - pruned[j]))
	}
	agrees := max(missed, math.Abs(truth.Value-r.result.Risk)) <= agreement*math.Abs(truth.Value)
	if r.objective.Basis().Certified || agrees || r.result.Status == model.IterationLimit {
		r.setCosts(costs)
		return nil
	}
	if err := r.objective.FallBack(r.ctx, "the estimate had ruled out a sample of the tail"); err != nil {
		return err
	}
	return r.minimize(r.objective, r.settings.optimizer())
}
