package discrete

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/comm"
	"github.com/riskgrid/riskgrid/internal/memory"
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
	if err := p.Validate(); err != nil {
		return nil, err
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

// Random reports whether a coefficient may differ between samples.
func (p *Plan) Random(c model.Coefficient) bool {
	for i := range p.Problem.Inputs {
		if c != nil && c.Reads(i) {
			return true
		}
	}
	return false
}

// RandomOperator reports whether the operator may differ between samples.
func (p *Plan) RandomOperator() bool {
	pde := p.Problem.PDE
	return p.Random(pde.Diffusion) || p.Random(pde.Reaction) || slices.ContainsFunc(pde.Velocity, p.Random) ||
		slices.ContainsFunc(p.Problem.Boundaries, func(b model.Boundary) bool { return p.Random(b.Robin) })
}

// RandomLoad reports whether the source or a flux may differ between samples.
func (p *Plan) RandomLoad() bool {
	return p.Random(p.Problem.PDE.Source) ||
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

// LocalSamples returns the most samples that one rank owns.
func (p *Plan) LocalSamples() float64 { return math.Ceil(p.Samples / float64(comm.Size())) }

// Neighbours returns about how many nodes share a cell with a node, itself included.
func (p *Plan) Neighbours() float64 { return float64(int(2)<<p.Dim - 1) }

// SlotsPerNode returns about how many values the operator stores for a node and a sample.
func (p *Plan) SlotsPerNode() float64 {
	switch {
	case !p.Symmetric():
		return p.Neighbours()
	case p.Structured() && isZero(p.Problem.PDE.Reaction):
		return float64(p.Dim + 1) // the edges opposite right angles drop out
	}
	return (p.Neighbours() + 1) / 2
}

// BatchBytes returns about how much memory a Batch takes for each lane.
func (p *Plan) BatchBytes() float64 {
	fields := p.SlotsPerNode()
	if p.RandomLoad() {
		fields++
	}
	if p.Random(p.Problem.Objective.Target) {
		fields++
	}
	return 8 * fields * p.Nodes
}

// SharedBytes returns about how much memory the process needs with a Problem built but no Batch.
func (p *Plan) SharedBytes() float64 {
	const program = 16 << 20
	corners, randomTerms := float64(p.Dim+1), 0.0
	for _, c := range append([]model.Coefficient{p.Problem.PDE.Diffusion, p.Problem.PDE.Reaction}, p.Problem.PDE.Velocity...) {
		if p.Random(c) {
			randomTerms++
		}
	}
	perCell := 16*corners + randomTerms*(60+9*corners*corners)
	perNode := 200 + 48*p.Neighbours()
	perSample := 64 + 8*float64(p.Space.Dim())
	return program + perCell*p.Cells + perNode*p.Nodes + perSample*p.Samples
}

// Require refuses the problem unless the given bytes are available and its indices fit 32 bits.
func (p *Plan) Require(bytes float64) error {
	err := memory.Require(bytes * float64(comm.LocalSize()))
	if err == nil && max(p.Nodes*p.Neighbours(), p.Cells*float64(p.Dim+1), p.Samples) > math.MaxInt32 {
		err = errors.New("the problem has more than 2^31 matrix entries or samples")
	}
	if err != nil {
		err = fmt.Errorf("%w: lower the mesh level (nodes: %s) or the number of samples (%s)", err, count(p.Nodes), count(p.Samples))
		err = &model.InputError{Err: err}
	}
	return agree(err)
}

func count(n float64) string {
	if math.IsInf(n, 0) {
		return "over 1e+308"
	}
	if n < 1e12 {
		return fmt.Sprintf("%.0f", n)
	}
	return fmt.Sprintf("%.3g", n)
}

// agree makes an input error of one rank that of all.
func agree(err error) error {
	return comm.Agree(err, func(message string) error { return &model.InputError{Err: errors.New(message)} })
}

// Structured reports whether the domain is a built-in shape.
func (p *Plan) Structured() bool {
	_, ok := p.Problem.Domain.(mesh.Shape)
	return ok
}
