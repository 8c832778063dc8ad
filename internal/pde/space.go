package pde

import (
	"context"
	"fmt"
	"math"

	"github.com/riskgrid/riskgrid/internal/comm"
	"github.com/riskgrid/riskgrid/internal/discrete"
	"github.com/riskgrid/riskgrid/internal/factor"
	"github.com/riskgrid/riskgrid/internal/kernel"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// Space is the control's inner products. It implements reduced.SobolevSpace, and is not safe for concurrent use.
type Space struct {
	problem *discrete.Problem
	control *discrete.Control

	jacobi  *batch.Sparse[float64] // I - ω D⁻¹ M, for the lumped mass D
	scratch []float64

	pattern   *batch.Pattern // of M + K
	structure *factor.Structure
	work      *factor.Work
}

// NewSpace returns the space of a problem's control.
func NewSpace(d *discrete.Problem) *Space { return &Space{problem: d, control: d.Control} }

// Mass sets dst = M v.
func (s *Space) Mass(dst, v []float64) { s.control.Mass.MulVec(dst, v) }

// Stiffness sets dst = K v. The control must have an H1 cost.
func (s *Space) Stiffness(dst, v []float64) { s.control.Stiffness.MulVec(dst, v) }

// Riesz sets dst = M⁻¹ v. On any mesh the eigenvalues of D⁻¹M lie between 1/(dim+2) and 1
// (Wathen), so a fixed number of Chebyshev steps reaches rounding, and the map is linear and symmetric.
func (s *Space) Riesz(dst, v []float64) {
	c, n := s.control, len(v)
	if c.Lumped {
		for k, measure := range c.Measures {
			dst[k] = v[k] / measure
		}
		return
	}
	least := 1 / float64(s.problem.Dim+2)
	damping, radius := 2/(1+least), (1-least)/(1+least)
	if s.jacobi == nil {
		s.jacobi, s.scratch = jacobiMatrix(c, damping), make([]float64, 4*n)
	}
	first, x, previous, next := s.scratch[:n], s.scratch[n:2*n], s.scratch[2*n:3*n], s.scratch[3*n:]
	for k, measure := range c.Measures {
		first[k] = damping * v[k] / measure
	}
	copy(x, first)
	clear(previous)
	steps, weight := int(math.Acosh(1e14)/math.Acosh(1/radius)), 2.0
	for range steps {
		weight = 1 / (1 - radius*radius*weight/4)
		s.problem.Threads.For(4*n).Ranges(n, comm.BlockRows(4), func(_, lo, hi int) {
			kernel.Multiply(batch.View(next[lo:], hi-lo, 1), s.jacobi, lo, batch.View(x, n, 1))
			for k := lo; k < hi; k++ {
				previous[k] += weight * (next[k] + first[k] - previous[k])
			}
		})
		x, previous = previous, x
	}
	copy(dst, x)
}

func jacobiMatrix(c *discrete.Control, damping float64) *batch.Sparse[float64] {
	m := *c.Mass
	m.Values = make([]float64, len(m.Index))
	for i, measure := range c.Measures {
		for e := m.Start[i]; e < m.Start[i+1]; e++ {
			if m.Values[e] = -damping * c.Mass.Values[e] / measure; int(m.Index[e]) == i {
				m.Values[e]++
			}
		}
	}
	return &m
}

// Factor returns a function that solves (mass·M + stiffness·K) dst = v in the entries
// that are not fixed, and sets the others to zero. Nil fixes none. The control must have an H1 cost.
func (s *Space) Factor(mass, stiffness float64, fixed []bool) (func(dst, v []float64), error) {
	n := s.control.Size
	isFixed := make([]bool, n)
	copy(isFixed, fixed)
	sum := s.combine(mass, stiffness)
	if err := s.analyze(sum); err != nil {
		return nil, err
	}
	slots := batch.NewVector[float64](s.pattern.Slots, 1)
	for i := range n {
		for e := sum.Start[i]; e < sum.Start[i+1]; e++ {
			if k := int(sum.Index[e]); k == i || !isFixed[i] && !isFixed[k] {
				slots.Data[s.pattern.Slot[e]] = sum.Values[e]
			}
		}
	}
	f := s.structure.NewFactor(1)
	if err := f.Compute(context.Background(), slots, s.work); err != nil {
		return nil, fmt.Errorf("the control's cost with l2 = %g and h1 = %g: %w", mass, stiffness, err)
	}
	return func(dst, v []float64) {
		for k, value := range v {
			if dst[k] = value; isFixed[k] {
				dst[k] = 0
			}
		}
		f.Solve(batch.View(dst, n, 1), factor.System{}, s.work)
	}, nil
}

func (s *Space) combine(mass, stiffness float64) *batch.Sparse[float64] {
	c := s.control
	b := batch.NewBuilder(c.Size, c.Size, max(len(c.Mass.Index), len(c.Stiffness.Index)))
	add := func(factor float64, m *batch.Sparse[float64], i int) {
		columns, values := m.Row(i)
		for e, k := range columns {
			b.Add(k, factor*values[e])
		}
	}
	for i := range c.Size {
		add(mass, c.Mass, i)
		add(stiffness, c.Stiffness, i)
		b.EndRow()
	}
	return b.Matrix()
}

func (s *Space) analyze(m *batch.Sparse[float64]) (err error) {
	if s.structure != nil {
		return nil
	}
	d, points := s.problem, make([]mesh.Point, m.Cols)
	for k, i := range s.control.Nodes {
		points[k] = d.Elements.Points[i]
	}
	if s.pattern, err = batch.NewPattern(m.Start, m.Index, m.Cols, true); err != nil {
		return err
	}
	if s.structure, err = factor.Analyze(s.pattern, points, d.Dim, d.Threads); err == nil {
		s.work = s.structure.NewWork(1)
	}
	return err
}
