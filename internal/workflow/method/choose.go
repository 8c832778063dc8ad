package method

import (
	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/multigrid"
	"github.com/riskgrid/riskgrid/reduced"
)

// Validate is [model.Problem.Validate] for a problem that may be nil.
func Validate(p *model.Problem) error {
	if p == nil {
		return model.InputErrorf("", "there is no problem")
	}
	return p.Validate()
}

// Choose returns the method that the settings name, or else the one that suits the problem.
// The error says what is wrong with the problem, or why the method cannot take it.
func Choose(p *model.Problem, s Settings) (Method, error) {
	if err := Validate(p); err != nil {
		return Method{}, err
	}
	name := s.Method
	var plan *discrete.Plan
	if name == "" || name == model.Auto {
		name, plan = auto(p, s)
	}
	m, err := Find(name)
	if err != nil {
		return Method{}, err
	}
	m.plan = plan
	return m, m.Accepts(p)
}

// auto names the method for a valid problem whose settings name none, and returns its plan if that was needed.
// docs/methods.md states the rule, and docs/performance.md has the measurements behind it.
func auto(p *model.Problem, s Settings) (model.Method, *discrete.Plan) {
	name := byKind(p, s)
	if name != "" {
		return name, nil
	}
	plan, err := discrete.NewPlan(p)
	if err != nil {
		return model.FullSpace, nil // which reports the fault
	}
	defer plan.Keep()()
	// With one sample the reduced space has an exact preconditioner, and multigrid is at its weakest on a boundary.
	cheapFactors := plan.Samples == 1 && plan.Dim == 2 && p.Control.LiesOnBoundary()
	if cheapFactors || strainsFullSpace(plan, s.FullSpace) {
		return model.Reduced, plan
	}
	return model.FullSpace, plan
}

// byKind names the method that the kind of problem or the settings call for, if there is one.
func byKind(p *model.Problem, s Settings) model.Method {
	traits := p.Measure().Traits()
	onBoundary := p.Control.LiesOnBoundary()
	switch {
	case p.Control.KeepArea:
		return model.Adaptive
	case p.Limit != nil || len(p.Constraints) > 0 || !traits.Smooth || p.HasKinkedCost():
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
	return ""
}

// strainsFullSpace reports whether all samples at once exceed the memory, advection dominates on the mesh,
// or the diffusion is strongly anisotropic in two dimensions, where sparse factors are cheap.
// It leaves a faulty problem to the full space, which reports the fault.
func strainsFullSpace(plan *discrete.Plan, s fullspace.Settings) bool {
	bytes, err := fullspace.Memory(plan.Problem, s)
	if err != nil {
		return false
	}
	return plan.Require(bytes) != nil || plan.RoughPeclet() > 1 || plan.Dim == 2 && plan.StronglyAnisotropic()
}
