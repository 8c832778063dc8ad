package discrete

import (
	"cmp"
	"errors"
	"slices"

	"github.com/riskgrid/riskgrid/internal/input/form"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
)

// Plan is a valid problem and its size, known before any mesh is built.
type Plan struct {
	Problem *model.Problem
	Space   *random.Space
	Dim     int

	Nodes, Cells, Samples float64
}

// NewPlan validates a problem and expands its random fields.
func NewPlan(p *model.Problem) (*Plan, error) {
	kept := keptPlan(p)
	if kept != nil {
		return kept, nil
	}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if p.HasWeakForm() || slices.ContainsFunc(p.AllTerms(), func(t model.CostTerm) bool { return t.Integrand != "" }) {
		if _, err := form.Compile(p); err != nil {
			return nil, err
		}
	}
	space, err := random.NewSpace(p.Inputs, p.Domain)
	if err != nil {
		return nil, &model.InputError{Key: "random", Err: err}
	}
	plan := &Plan{Problem: p, Space: space, Dim: p.Domain.Dimension(), Samples: 1}
	plan.Nodes, plan.Cells = p.Domain.Size(p.Level)
	if len(p.Inputs) > 0 {
		plan.Samples = p.Sampler.Count(space)
	}
	if plan.Samples == 0 {
		_, err := plan.draw()
		return nil, cmp.Or(err, model.InputErrorf("sampling", "there are no samples"))
	}
	return plan, nil
}

func (p *Plan) draw() (random.Samples, error) {
	if len(p.Problem.Inputs) == 0 {
		return random.Single(), nil
	}
	samples, err := p.Problem.Sampler.Draw(p.Space)
	if err == nil && samples.Len() == 0 {
		err = errors.New("there are no samples")
	}
	if err != nil {
		return nil, &model.InputError{Key: "sampling", Err: err}
	}
	return samples, nil
}

// Random reports whether a coefficient may differ between samples, or between time steps.
func (p *Plan) Random(c model.Coefficient) bool {
	for i := range p.Problem.Inputs {
		if c != nil && c.Reads(i) {
			return true
		}
	}
	return model.ReadsTime(c)
}

// RandomOperator reports whether the operator may differ between samples.
func (p *Plan) RandomOperator() bool {
	pde := p.Problem.PDE
	return p.RandomDiffusion() || p.Random(pde.Reaction) || p.Random(pde.Capacity) ||
		slices.ContainsFunc(pde.Velocity, p.Random) ||
		slices.ContainsFunc(p.Problem.Boundaries, func(b model.Boundary) bool { return p.Random(b.Robin) })
}

// RandomLoad reports whether the source or a flux may differ between samples.
func (p *Plan) RandomLoad() bool {
	return p.Problem.Time != nil || p.Random(p.Problem.PDE.Source) ||
		slices.ContainsFunc(p.Problem.Boundaries, func(b model.Boundary) bool { return p.Random(b.Flux) })
}

// Symmetric reports whether the operator is known to be symmetric.
func (p *Plan) Symmetric() bool {
	return !slices.ContainsFunc(p.Problem.PDE.Velocity, func(c model.Coefficient) bool { return !isZero(c) })
}

func isZero(c model.Coefficient) bool {
	constant, ok := c.(model.Constant)
	return c == nil || ok && constant == 0
}

// agree makes an input error of one rank that of all.
func agree(err error) error {
	return comm.Agree(err, func(message string) error { return &model.InputError{Err: errors.New(message)} })
}

// Structured reports whether the domain is a built-in shape or a box.
func (p *Plan) Structured() bool {
	switch p.Problem.Domain.(type) {
	case mesh.Shape, *mesh.Shape, mesh.Box, *mesh.Box:
		return true
	}
	return false
}
