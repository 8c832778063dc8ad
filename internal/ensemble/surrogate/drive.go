package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/physics"
)

// The reduced state of a [Galerkin] is l + Σ a_k trial[k], where l = X⁻¹Bu responds to the control as a typical sample
// would. So no direction of the control is lost on the model, and the basis need not follow a penalty on the boundary.
// The reduced cost then has the derivative B'(p + X⁻¹s), with the reduced adjoint p and its residual s.

// drive is what a control gives to the equations of all samples.
type drive struct {
	lift   []float64 // l
	tested *matrix   // from the operator's weights to the products of the tests with Bu - Al
	// The misfit has these coordinates of l, and a part that is orthogonal to all other misfits.
	seen       []float64
	unseen     float64   // the norm of that part
	source     []float64 // its load on the adjoint
	derivative []float64 // B'X⁻¹ source
}

// respond returns X⁻¹ load, with zeros at the Dirichlet nodes.
func (g *Galerkin) respond(load []float64) []float64 {
	e, response := g.survey.energy, make([]float64, len(g.survey.d.Node))
	copy(response, load)
	e.factor.Solve(column(response[:len(load)]), factor.System{}, e.work)
	return response
}

// pull returns B'X⁻¹ load.
func (g *Galerkin) pull(load []float64) []float64 {
	return times(g.duals.control, g.respond(load)[:len(load)], g.duals.control.Rows())
}

// liftOf returns l.
func (g *Galerkin) liftOf(u []float64) []float64 {
	return g.respond(times(g.survey.d.Control.B, u, g.survey.d.Free))
}

func (g *Galerkin) newDrive(u []float64) *drive {
	m, parts := g.survey, len(g.survey.operator.parts)
	f, tested := &drive{lift: g.liftOf(u)}, g.duals.along(u)[len(g.duals.sources):]
	f.tested = tabulate(m.Size(), parts, func(i, q int) float64 { return tested[i*parts+q] })
	unseen := m.seenPart(1, m.d.Observer.AtSites(f.lift))
	f.seen, f.unseen = m.basis.observed.project(unseen)
	f.source = g.sourceOf(unseen)
	f.derivative = g.pull(f.source)
	return f
}

// strain is what a control adds to the residuals.
type strain struct {
	*drive
	residual *matrix // from the operator's weights to the whitened coordinates of Bu - Al, which go beyond those of the basis
	// The whitened source has these coordinates among the adjoint's residuals, and a rest outside them.
	coordinates []float64
	rest        float64

	trialNorms []float64 // of l, for each random term
	size       float64   // of the terms of l and Bu, in constants.diagonal and its inverse
	sourceSize float64
}

func (g *Galerkin) newStrain(u []float64, f *drive) *strain {
	m, free := g.survey, g.survey.d.Free
	s := &strain{drive: f}
	extended := span{threads: m.d.Threads, vectors: slices.Clip(m.basis.residuals.vectors)}
	var columns [][]float64
	for q, part := range m.operator.parts {
		load := times(part, f.lift, free)
		if floats.Scale(-1, load); q == 0 {
			floats.Add(load, times(m.d.Control.B, u, free))
		}
		columns = append(columns, extended.add(m.energy.whiten(load), rounding))
	}
	s.residual = fromColumns(len(extended.vectors), columns)
	source := m.energy.whiten(slices.Clone(f.source))
	s.sourceSize = floats.Norm(source, 2)
	s.coordinates, s.rest = g.duals.residuals.project(source)
	for _, term := range m.operator.random {
		s.trialNorms = append(s.trialNorms, math.Sqrt(math.Abs(term.trial.Form(f.lift, f.lift))))
	}
	sizes := make([]float64, free)
	physics.TermSizes(sizes, m.d.Control.B, u)
	for i := range sizes {
		sizes[i] /= g.constants.diagonal[i]
	}
	s.size = g.constants.scaledNorm(sizes) + g.constants.scaledNorm(f.lift)
	return s
}
