package rom

import (
	"errors"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/ensemble/replace"
	"github.com/riskgrid/riskgrid/model"
)

// replace solves with a model in place of the full solves. If that gives out, the error
// is a [reduction.ErrExhausted], and r.u is the control from which to go on.
func (r *run) replace() (*model.Result, error) {
	objective, err := replace.New(r.ctx, r.d, r.settings.replacing(), r.watch)
	if err != nil {
		return nil, err
	}
	err = r.minimize(objective, r.settings.optimizer())
	if err == nil && r.result.Status != model.Converged && r.result.Status != model.Interrupted {
		err = r.correct(objective)
	}
	if errors.Is(err, reduction.ErrExhausted) {
		if accepted := objective.Accepted(); accepted != nil {
			r.u = accepted
			r.d.Control.Cost.Project(r.u)
		}
		r.result, r.spent, r.exhausted = nil, objective.Solves(), objective.Basis()
		return nil, err
	}
	if r.result == nil {
		return nil, err
	}
	r.result.Basis = objective.Basis()
	return r.finish(objective, objective.Modelled(), err)
}

// correct gives a solve that has stopped short the costs of full solves.
func (r *run) correct(objective *replace.Objective) error {
	costs := make([]float64, len(r.d.Weights))
	if err := objective.Costs(r.ctx, costs, r.u); err != nil {
		return err
	}
	changed, err := objective.Confirm(r.ctx, r.result.RiskWeights)
	if err == nil && changed {
		err = objective.Costs(r.ctx, costs, r.u)
	}
	if err == nil {
		r.setCosts(costs)
	}
	return err
}
