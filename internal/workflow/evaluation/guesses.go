package evaluation

import (
	"context"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/collocation"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model/risk"
)

// usesGuesses reports whether nonlinear solves start from interpolated states. The mean as the tail rules out any basis.
func usesGuesses(plan *discrete.Plan, tail risk.Measure) bool {
	_, noBasis := tail.(risk.Mean)
	return !noBasis && collocation.SpeedsUpEvaluation(plan)
}

// solveFromGuesses adds the costs of each control. Each sample is solved in full, from the interpolant of some snapshots.
func (s *sampledCosts) solveFromGuesses(ctx context.Context, d *discrete.Problem, controls [][]float64, m *monitor.Monitor) error {
	full, err := ensemble.New(ctx, d, ensemble.Options{Use: ensemble.Evaluate}, m)
	if err != nil {
		return err
	}
	for _, u := range controls {
		own := controlCosts{costs: make([]float64, s.samples), controlCost: d.Control.Cost.Value(u)}
		snapshots, err := collocation.Evaluate(ctx, d, full, own.costs, u)
		if err != nil {
			return err
		}
		s.controls = append(s.controls, own)
		s.solves.State += snapshots.State
	}
	s.solves.State += full.Solves().State
	return nil
}
