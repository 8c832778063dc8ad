package discrete

import (
	"slices"

	"github.com/riskgrid/riskgrid/mesh/fem"
	"github.com/riskgrid/riskgrid/model"
)

// ObservedCells returns the cells of the objective's region.
func (d *Problem) ObservedCells() (fem.Elements, error) {
	return d.region("objective", d.Problem.Objective.Place)
}

// RandomOperator reports whether the operator may differ between samples.
func (p *Plan) RandomOperator() bool {
	pde := p.Problem.PDE
	return p.Random(pde.Diffusion) || p.Random(pde.Reaction) || slices.ContainsFunc(pde.Velocity, p.Random) ||
		slices.ContainsFunc(p.Problem.Boundaries, func(b model.Boundary) bool { return p.Random(b.Robin) })
}
