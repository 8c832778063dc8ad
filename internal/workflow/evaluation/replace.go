package evaluation

import (
	"context"
	"errors"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/ensemble/replace"
	"github.com/riskgrid/riskgrid/internal/ensemble/surrogate"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/workflow/method"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/rom"
)

// allowsBasis reports whether a reduced basis may stand in for the solves of a method.
func allowsBasis(name model.Method) bool {
	return name == "" || name == model.Auto || name == model.ROM
}

// replacing returns the options of a basis that gives all costs, and whether to try one.
func replacing(plan *discrete.Plan, s method.Settings) (options replace.Options, try bool) {
	options.Budget = surrogate.Budget{Size: s.ROM.MaxBasis, Forced: s.ROM.Reduction == rom.Replace}
	return options, allowsBasis(s.Method) && s.ROM.Reduction != rom.Prune && len(plan.Problem.Constraints) == 0 && options.Evaluates(plan)
}

// replaceSolves adds the costs of the first controls from a certified basis, for as long as that pays.
func (s *sampledCosts) replaceSolves(
	ctx context.Context, d *discrete.Problem, options replace.Options, controls [][]float64, m *monitor.Monitor,
) error {
	evaluator, err := replace.NewEvaluator(ctx, d, options, m)
	for k := 0; k < len(controls) && err == nil; k++ {
		own := controlCosts{costs: make([]float64, s.samples), controlCost: d.Control.Cost.Value(controls[k])}
		own.meanBound, err = evaluator.Evaluate(ctx, own.costs, controls[k])
		if s.solves, s.basis = evaluator.Solves(), evaluator.Basis(); err == nil {
			s.controls = append(s.controls, own)
		}
	}
	if errors.Is(err, reduction.ErrExhausted) {
		return nil
	}
	return err
}
