// Package setup is the one way from a problem to the start of a method's iteration.
package setup

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
)

// Method is what the set-up must know of a method.
type Method struct {
	Settings model.Settings
	// Validate reports the faults of all of the method's settings.
	Validate func() error
	// Accepts says why the method cannot take a valid problem.
	Accepts func(*model.Problem) error
	// Predict returns the peak bytes of a solve.
	Predict func(*discrete.Plan) float64
}

// Plan reports all faults of the problem and the settings that show without a mesh, and sizes the problem.
func (m Method) Plan(p *model.Problem) (*discrete.Plan, error) {
	plan, err := discrete.NewPlan(p)
	if err == nil {
		err = m.Accepts(p)
	}
	return plan, errors.Join(err, m.Validate())
}

// Memory returns the predicted peak of a solve, in bytes.
func (m Method) Memory(p *model.Problem) (float64, error) {
	plan, err := m.Plan(p)
	if err != nil {
		return 0, err
	}
	return m.Predict(plan), nil
}

// Start is a problem that is ready to be solved.
type Start struct {
	Problem *discrete.Problem
	Control []float64 // the first iterate
	Monitor *monitor.Monitor
}

// Start refuses a problem that is wrong or will not fit in memory, and otherwise builds what its samples share.
func (m Method) Start(ctx context.Context, p *model.Problem) (Start, error) {
	s := Start{Monitor: monitor.Start(m.Settings.Recorder)}
	plan, err := m.Plan(p)
	if err != nil {
		return s, err
	}
	if err := plan.Require(m.Predict(plan)); err != nil {
		return s, err
	}
	comm.Together(func() { s.Problem, err = plan.Build(ctx, m.Settings.Threads, s.Monitor) })
	if err != nil {
		return s, err
	}
	s.Control, err = s.Problem.Control.Start(m.Settings.Start)
	return s, err
}

// Describe adds to an optimizer's result, with the control u, what follows from the mesh and the physics.
func (s Start) Describe(result *model.Result, u []float64) {
	described := s.Problem.NewResult(result.Method, u)
	result.Nodes, result.Shares, result.Shape = described.Nodes, described.Shares, described.Shape
	if result.Draws.At == nil && result.ObjectiveInterval == nil && result.Samples == described.Samples {
		result.Draws = described.Draws
	}
	result.Local = result.Gap == nil && !IsConvex(s.Problem)
}

// RefuseKeptArea is the part of Method.Accepts for a method that has no equality constraint.
func RefuseKeptArea(p *model.Problem) error {
	if !p.Control.KeepArea {
		return nil
	}
	return model.InputErrorf("control.keep_area", "Newton's methods cannot hold the area; use the method %s", model.Adaptive)
}

// IsConvex reports whether every local minimum of a problem is a global one.
func IsConvex(d *discrete.Problem) bool {
	p := d.Problem
	return catalog.TraitsOf(p).Convex() && p.Measure().Traits().Convex && floats.Min(d.Weights) >= 0 &&
		catalog.HasConvexConstraints(p)
}
