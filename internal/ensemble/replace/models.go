package replace

import (
	"context"
	"fmt"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/collocation"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/ensemble/surrogate"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
)

// Options say how the model is made, and how samples are solved in full.
type Options struct {
	ensemble.Options
	Size   int  // the most vectors in the basis; zero is what pays
	Forced bool // the model is used as long as it can be improved, whether or not it pays
}

// Obstacle says why a problem has no model, or why that cannot pay. It is empty if it may.
func (o Options) Obstacle(p *discrete.Plan) string {
	const leastSamples = 1000
	traits := catalog.TraitsOf(p.Problem)
	switch {
	case !surrogate.Replaceable(traits):
		return collocation.Obstacle(p, o.Forced)
	case o.Forced:
		return ""
	case p.Samples < leastSamples:
		return fmt.Sprintf("a basis needs at least %d samples to replace their solves", leastSamples)
	case !surrogate.Affordable(p):
		return "on this mesh the error bound would take longer to prove than the samples to solve"
	}
	return ""
}

func (o Options) newModel(ctx context.Context, d *discrete.Problem, full *ensemble.Objective) (reduction.Model, error) {
	if !surrogate.Replaceable(catalog.TraitsOf(d.Problem)) {
		return collocation.New(d, full, o.Size), nil
	}
	return surrogate.NewGalerkin(ctx, d, full, o.Size, o.Forced)
}

// Memory returns the predicted peak, in bytes, of a rank that builds the plan and keeps the model to the end.
func Memory(p *discrete.Plan, options Options, threads int) float64 {
	if !surrogate.Replaceable(catalog.TraitsOf(p.Problem)) {
		return collocation.Memory(p, options.snapshots(p), options.Size, threads)
	}
	return ensemble.Memory(p, options.snapshots(p), threads) + surrogate.GalerkinMemory(p, options.Size, options.Forced, threads)
}

// snapshots returns the options of full solves that keep the factors of a few samples only.
func (o Options) snapshots(p *discrete.Plan) ensemble.Options {
	const kept = 16
	o.Share = min(kept/p.LocalSamples(), 1)
	return o.Options
}
