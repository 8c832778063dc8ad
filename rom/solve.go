package rom

import (
	"context"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/prune"
	"github.com/riskgrid/riskgrid/internal/ensemble/replace"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/workflow/setup"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/reduced"
)

// Accepts returns nil if [Solve] takes the problem, and otherwise says why not. It takes every
// risk measure, and without smoothing it prunes within the primal-dual method.
func Accepts(p *model.Problem) error {
	if len(p.Constraints) > 0 {
		return model.InputErrorf("constraint",
			"the method %s cannot take constraints, since its basis bounds one cost only; use the method %s",
			model.ROM, model.PrimalDual)
	}
	if p.Time != nil {
		return model.InputErrorf("time",
			"the method %s cannot take a time-dependent problem, since its basis bounds stationary states; use the method %s",
			model.ROM, model.Reduced)
	}
	if err := catalog.RefuseKinks(p, model.ROM); err != nil {
		return err
	}
	return reduced.AcceptsPrimalDual(p)
}

// Memory returns the predicted peak of [Solve], in bytes. If the basis gives out
// in mid-solve, the peak is that of [reduced.Memory] instead.
func Memory(p *model.Problem, s Settings) (bytes float64, err error) {
	return s.setup(func(*model.Problem) error { return nil }).Memory(p)
}

func (s Settings) setup(accepts func(*model.Problem) error) setup.Method {
	return setup.Method{Settings: s.Settings, Validate: s.Validate, Accepts: accepts, Predict: s.predictMemory}
}

func (s Settings) predictMemory(plan *discrete.Plan) float64 {
	unreduced, _ := reduced.Memory(plan.Problem, s.optimizer()) // the problem and the settings are valid
	optimizer := unreduced - ensemble.Memory(plan, s.solves(), s.Threads)
	replaces, whyNot := s.replaces(plan)
	if replaces {
		return optimizer + replace.Memory(plan, s.replacing(), s.Threads)
	}
	return optimizer + prune.Memory(plan, s.pruning(plan, whyNot), s.Threads)
}

// Solve minimizes a problem. The samples' costs are within Result.Basis.CostBound of those of full solves,
// and Result.Gap includes the errors of the basis. Where a basis does not pay, it solves all samples and warns.
//
// Faults of the input are [*model.InputError]s. A solve that stops short, by a
// cancelled context too, returns a result that says so.
func Solve(ctx context.Context, p *model.Problem, s Settings) (*model.Result, error) {
	start, err := s.setup(Accepts).Start(ctx, p)
	if err != nil {
		return nil, err
	}
	r := &run{ctx: ctx, settings: s, watch: start.Monitor, d: start.Problem, u: start.Control}
	result, err := r.solve()
	if err == nil {
		start.Describe(result, r.u)
	}
	return result, err
}
