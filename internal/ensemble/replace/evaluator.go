package replace

import (
	"context"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/ensemble/surrogate"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
)

// Evaluator gives the costs of some controls from a certified model, with no derivatives.
type Evaluator struct {
	model *surrogate.Galerkin
	full  *ensemble.Objective

	costs int // so far
	bound float64
}

// Evaluates reports whether a problem may have an [Evaluator] that pays.
func (o Options) Evaluates(p *discrete.Plan) bool {
	return surrogate.Replaceable(catalog.TraitsOf(p.Problem)) && o.galerkinObstacle(p) == ""
}

// EvaluatorMemory is [Memory] for an [Evaluator].
func EvaluatorMemory(p *discrete.Plan, options Options, threads int) float64 {
	options.Once = true
	bytes, _ := options.Budget.Memory(p, threads)
	return bytes + ensemble.Memory(p, options.snapshots(p), threads)
}

// NewEvaluator surveys the samples of a problem that [Options.Evaluates] allows.
func NewEvaluator(ctx context.Context, d *discrete.Problem, options Options, m *monitor.Monitor) (e *Evaluator, err error) {
	options.Once, e = true, new(Evaluator)
	e.full, err = options.newFull(ctx, d, m)
	if err != nil {
		return nil, err
	}
	e.model, err = surrogate.NewGalerkin(ctx, d, e.full, options.Budget)
	return e, err
}

// Evaluate is [surrogate.Galerkin.Evaluate].
func (e *Evaluator) Evaluate(ctx context.Context, dst, u []float64) (bound float64, err error) {
	bound, err = e.model.Evaluate(ctx, dst, u)
	if err == nil {
		e.costs, e.bound = e.costs+len(dst), max(e.bound, bound)
	}
	return bound, err
}

// Solves returns the counts of all ranks so far.
func (e *Evaluator) Solves() model.Solves {
	return reduction.AddSolves(e.full.Solves(), e.model.Solves())
}

// Basis describes the model, or is nil if that has given no costs.
func (e *Evaluator) Basis() *model.Basis {
	if e.costs == 0 {
		return nil
	}
	return &model.Basis{
		Size: e.model.Size(), Certified: true, Replaced: true, CostBound: e.bound, SolvesSaved: max(e.costs-e.Solves().State, 0),
	}
}
