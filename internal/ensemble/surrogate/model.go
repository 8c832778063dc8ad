package surrogate

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
)

// Options shape a [Model].
type Options struct {
	Size int // the most vectors in the basis; zero is what pays, up to defaultSize
	// Equation is the problem's. It is read only if its traits promise a quadratic term.
	Equation physics.Equation
	// Exacting gives up, as early as it can, unless the bounds will be rigorous and their remainders small.
	Exacting bool

	replacingParts int // if the model is that of a [Galerkin], the most parts of its operator
}

// ErrInexact is the error of [Options].Exacting.
var ErrInexact = errors.New("the bounds would be loose, or only estimates")

// Model is the reduced model of all samples of a problem. It is not safe for concurrent use.
type Model struct {
	d          *discrete.Problem
	own        []int
	convection func(dst, v, w []float64) // sets dst = N'(v) w for the equation's quadratic term N; nil if there is none
	capacity   int

	operator            *operator
	load, fixed, target *expansion
	energy              *energy
	patches             *matrix // nil for a quadratic cost

	// For each own sample: the bound on the misfit's error is amplification·(residual + dataResidual) + dataMisfit.
	amplification, dataResidual, dataMisfit []float64
	alpha, diffusion                        []float64 // the coercivity, and what stands in for it
	observed                                float64   // W ≤ observed² X
	certified                               bool
	weakest                                 int

	basis      *basis
	projection *projection // nil until it is needed
	forcing    forcing
	last       outcome
	trust      float64 // the factor on an error that is not certified; zero until it has been tested
}

// Unmodelled names the part of a problem that lacks the structure which a [Model] needs. It is empty if there is none.
func Unmodelled(traits catalog.Traits) string {
	equation, cost := traits.Equation, traits.Cost
	switch {
	case traits.Timed:
		return "a time-dependent problem"
	case !equation.Quadratic && (!equation.Affine || !equation.Nodal):
		return equation.Name
	case !cost.Quadratic && !cost.PositivePart:
		return cost.Name
	}
	return ""
}

// New surveys a problem's samples, and returns a model with an empty basis. A coefficient
// that is out of range in any sample is an input error. The error may also be [ErrNoEnergy] or [ErrInexact].
func New(ctx context.Context, d *discrete.Problem, options Options) (*Model, error) {
	m, _, err := newModel(ctx, d, options)
	return m, err
}

// newModel also returns the means to prove further constants.
func newModel(ctx context.Context, d *discrete.Problem, options Options) (*Model, *pencil, error) {
	s := newSurveyor(ctx, d, options)
	m, traits := &Model{d: d, own: s.own}, catalog.TraitsOf(d.Problem)
	if traits.Equation.Quadratic {
		m.convection = options.Equation.(physics.Quadratic).Product()
	}
	var err error
	if m.operator, err = s.expandOperator(s.mostParts); err != nil {
		return nil, nil, err
	}
	load, fixed, target := d.Data()
	var faults [3]error
	m.load, faults[0] = s.expandData(load, mapped(d.Mass.RowSums()[:d.Free], inverseRoot))
	m.fixed, faults[1] = s.expandData(fixed, slices.Repeat(unit, fixed.Rows))
	m.target, faults[2] = s.expandData(target, mapped(d.Observer.Mass.RowSums(), math.Sqrt))
	if err = errors.Join(faults[:]...); err != nil {
		return nil, nil, err
	}
	if traits.Cost.PositivePart {
		m.patches = newPatches(d.Observer)
	}
	m.energy, err = newEnergy(ctx, d, m.operator.energyMatrix(d))
	if err = cmp.Or(interrupted(ctx), comm.Agree(err, func(string) error { return ErrNoEnergy })); err != nil {
		return nil, nil, err
	}
	proofs := m.energy.newPencil(ctx, pencilLanes(d.Plan))
	m.certify(proofs)
	if err = interrupted(ctx); err != nil {
		return nil, nil, err
	}
	if options.Exacting && options.replacingParts == 0 && !m.certified {
		return nil, nil, ErrInexact
	}
	m.capacity = cmp.Or(options.Size, m.affordableSize())
	m.Reset()
	return m, proofs, nil
}

// certify finds the constants of the bound. If the equation is not linear, or coercivity cannot be shown for
// nine samples in ten, diffusion stands in for it. Otherwise the few samples without it get no finite bound.
func (m *Model) certify(p *pencil) {
	alpha, diffusion := m.operator.coercivity(p, len(m.own)), slices.Repeat(unit, len(m.own))
	if m.d.RandomDiffusion() {
		copy(diffusion, m.operator.random[0].ratio)
	}
	all := make([]float64, len(m.d.Weights))
	comm.Gather(all, alpha)
	unproven := len(slices.DeleteFunc(all, func(a float64) bool { return a > 0 }))
	if m.certified = m.convection == nil && unproven <= len(m.d.Weights)/10; !m.certified {
		alpha = diffusion
	}
	all = all[:len(m.d.Weights)]
	comm.Gather(all, diffusion)
	m.weakest = slices.Index(all, slices.Min(all))
	m.alpha, m.diffusion, m.observed = alpha, diffusion, math.Sqrt(p.ceiling(m.d.Observation, 1))
	m.amplification = mapped(alpha, func(a float64) float64 { return m.observed / max(a, 0) })
	m.dataErrors(p)
}

// affordableSize returns the size of the basis at which the residual has used up its budget.
func (m *Model) affordableSize() int {
	const leastSize = 8
	size := defaultSize
	for size > leastSize && m.firstColumn(m.fixed.terms()+size) > columnBudget(m.d.Plan.Samples) {
		size--
	}
	return size
}

// Certified reports whether the intervals are rigorous. If not, they are estimates that [Model.Observe] calibrates.
func (m *Model) Certified() bool { return m.certified }

// Weakest returns the sample with the least diffusion.
func (m *Model) Weakest() int { return m.weakest }

// Size returns the number of vectors in the basis.
func (m *Model) Size() int { return len(m.basis.states.vectors) }

// Full reports whether the basis has no room for another vector.
func (m *Model) Full() bool { return m.Size() >= m.capacity }
