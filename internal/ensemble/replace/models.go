package replace

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/collocation"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/ensemble/surrogate"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
)

// Options say how the model is made, and how samples are solved in full.
type Options struct {
	ensemble.Options
	surrogate.Budget
}

// Obstacle says why a problem has no model, or why that cannot pay. It is empty if it may.
func (o Options) Obstacle(p *discrete.Plan) string {
	if !surrogate.Replaceable(catalog.TraitsOf(p.Problem)) {
		return collocation.Obstacle(p, o.Forced)
	}
	return o.galerkinObstacle(p)
}

func (o Options) galerkinObstacle(p *discrete.Plan) string {
	const leastSamples = 1000
	switch {
	case o.Forced:
	case p.Samples < leastSamples:
		return fmt.Sprintf("a basis needs at least %d samples to replace their solves", leastSamples)
	case !surrogate.MayPay(p):
		return "on so small a mesh a reduced solve takes as long as a full one"
	case !surrogate.Affordable(p):
		return "on this mesh the error bound would take longer to prove than the samples to solve"
	}
	return ""
}

// newModel returns the certified model if the problem allows it, and otherwise that of the snapshots.
func (o Options) newModel(ctx context.Context, d *discrete.Problem, full *ensemble.Objective) (reduction.Model, error) {
	if !surrogate.Replaceable(catalog.TraitsOf(d.Problem)) {
		return o.newCollocation(d, full), nil
	}
	galerkin, err := surrogate.NewGalerkin(ctx, d, full, o.Budget)
	if errors.Is(err, reduction.ErrExhausted) && collocation.Obstacle(d.Plan, o.Forced) == "" {
		return o.newCollocation(d, full), nil
	}
	return galerkin, err
}

func (o Options) newCollocation(d *discrete.Problem, full *ensemble.Objective) *collocation.Model {
	model := collocation.New(d, full, o.Size)
	if o.Forced {
		model.Persist()
	}
	return model
}

// Memory returns the predicted peak, in bytes, of a rank that builds the plan and keeps the model to the end.
func Memory(p *discrete.Plan, options Options, threads int) float64 {
	snapshots := collocation.Memory(p, options.snapshots(p), options.Size, threads)
	if !surrogate.Replaceable(catalog.TraitsOf(p.Problem)) {
		return snapshots
	}
	galerkin, likely := options.Budget.Memory(p, threads)
	galerkin += ensemble.Memory(p, options.snapshots(p), threads)
	if likely {
		return galerkin
	}
	return max(galerkin, snapshots)
}

// snapshots returns the options of full solves that keep the factors of a few samples only.
func (o Options) snapshots(p *discrete.Plan) ensemble.Options {
	const kept = 16
	o.Share = min(kept/p.LocalSamples(), 1)
	return o.Options
}

func (o Options) newFull(ctx context.Context, d *discrete.Problem, m *monitor.Monitor) (*ensemble.Objective, error) {
	options := o.snapshots(d.Plan)
	full, err := ensemble.New(ctx, d, options, m)
	if err == nil {
		full.Keep(options.Share)
	}
	return full, err
}
