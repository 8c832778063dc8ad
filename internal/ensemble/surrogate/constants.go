package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// arithmetic is the relative error of a matrix entry or of a short sum.
const arithmetic = 16 * physics.Epsilon

// constants are those of the bounds of a [Galerkin], beyond the survey's.
type constants struct {
	certified bool
	alpha     []float64 // for each own sample: its coercivity, or if not certified a guess
	control   float64   // |B'p|_M⁻¹ ≤ control |p|_X
	reach     []float64 // for each random term: its trial norm is at most reach |v|_X

	// The diagonal D bounds the sizes of all samples' operators, and of X: |v|'|A||y| ≤ |v|_D |y|_D. And D ≤ condition² X.
	diagonal  []float64
	condition float64
}

func (m *Model) newConstants(p *pencil) constants {
	const mostRounding = 1e-6 // of the dual norm, relative to it
	c := constants{alpha: m.alpha, control: math.Sqrt(p.ceiling(m.controlForm(), 1)), diagonal: m.operatorSizes()}
	c.condition = math.Sqrt(p.ceiling(batch.Diagonal(c.diagonal), 1))
	for _, term := range m.operator.random {
		reach := term.reach
		if !term.inEnergy() {
			reach = math.Sqrt(p.ceiling(term.trial, 1))
		}
		c.reach = append(c.reach, reach)
	}
	unproven := comm.Any(slices.ContainsFunc(m.alpha, func(a float64) bool { return !(a > 0) }))
	if c.certified = m.certified && !unproven && arithmetic*c.condition*c.condition <= mostRounding; !c.certified {
		c.alpha = m.diffusion
	}
	return c
}

// operatorSizes returns the means of the row and column sums of the largest sizes that the operator's entries can have.
func (m *Model) operatorSizes() []float64 {
	sizes := make([]float64, len(m.d.Node))
	add := func(factor float64, a *matrix) {
		for i := range a.Rows() {
			columns, values := a.Row(i)
			for e, k := range columns {
				sizes[i] += factor * math.Abs(values[e]) / 2
				sizes[k] += factor * math.Abs(values[e]) / 2
			}
		}
	}
	add(1, m.energy.matrix)
	for q, part := range m.operator.parts {
		add(comm.Max(floats.Norm(m.operator.theta.Row(q)[:len(m.own)], math.Inf(1))), part)
	}
	return sizes
}

// controlForm returns a diagonal matrix that is at least B M⁻¹ B', by the Cauchy-Schwarz inequality in each column of B.
func (m *Model) controlForm() *matrix {
	control, factor := m.d.Control, 1.0
	if !control.Lumped { // the mass matrix of linear elements is at least this share of its lumped form
		factor = float64(m.d.Dim + 2)
	}
	sums := make([]float64, control.Size)
	for e, k := range control.B.Index {
		sums[k] += math.Abs(control.B.Values[e])
	}
	diagonal := make([]float64, len(m.d.Node))
	for i := range m.d.Free {
		columns, values := control.B.Row(i)
		for e, k := range columns {
			diagonal[i] += factor * math.Abs(values[e]) * sums[k] / control.Measures[k]
		}
	}
	return batch.Diagonal(diagonal)
}

// scaledNorm returns |v|_D.
func (c *constants) scaledNorm(v []float64) float64 {
	square := 0.0
	for i, value := range v {
		square += c.diagonal[i] * value * value
	}
	return math.Sqrt(square)
}
