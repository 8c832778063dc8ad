package riskgrid

import (
	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/internal/discrete"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/multigrid"
	"github.com/riskgrid/riskgrid/reduced"
)

// auto names the method for a valid problem whose settings name none.
// docs/performance.md has the measurements behind the rule.
func auto(p *model.Problem, s Settings) model.Method {
	traits, onBoundary := p.Measure().Traits(), p.Control.Kind == model.Neumann || p.Control.Kind == model.Dirichlet
	switch {
	case p.Limit != nil || !traits.Smooth:
		return model.PrimalDual
	case fullspace.Accepts(p) != nil:
		return model.Reduced
	case s.FullSpace.Multigrid != multigrid.Options{} || s.FullSpace.Newton == fullspace.Preconditioned:
		return model.FullSpace // whoever tunes one method means to use it
	case s.Reduced.Globalization != "" || s.Reduced.LinearSolver != "" || s.Reduced.Newton == reduced.Plain:
		return model.Reduced
	case onBoundary && traits.Eps > 0:
		return model.Reduced // few CG steps, and on the tail only
	}
	plan, err := discrete.NewPlan(p)
	if err != nil {
		return model.FullSpace // which reports it
	}
	if bytes, err := fullspace.Memory(p, s.FullSpace); err == nil && (plan.Require(bytes) != nil || plan.RoughPeclet() > 1) {
		return model.Reduced
	}
	return model.FullSpace
}
