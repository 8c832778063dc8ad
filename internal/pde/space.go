package pde

import (
	"context"
	"fmt"
	"math"

	"github.com/riskgrid/riskgrid/internal/comm"
	"github.com/riskgrid/riskgrid/internal/discrete"
	"github.com/riskgrid/riskgrid/internal/factor"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"gonum.org/v1/gonum/floats"
)

// Space is the control's inner products. It implements reduced.SobolevSpace, and is not safe for concurrent use.
type Space struct {
	problem *discrete.Problem
	control *discrete.Control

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

// Riesz sets dst = M⁻¹ v. On any mesh the eigenvalues of D⁻¹M, for the lumped mass D, lie between
// 1/(dim+2) and 1 (Wathen). So a fixed number of Chebyshev steps will do, and the map is linear and symmetric.
func (s *Space) Riesz(dst, v []float64) {
	const accuracy = 1e-10
	c, n := s.control, len(v)
	if c.Lumped {
		floats.DivTo(dst, v, c.Measures)
		return
	}
	least := 1 / float64(s.problem.Dim+2)
	damping, radius := 2/(1+least), (1-least)/(1+least)
	if s.scratch == nil {
		s.scratch = make([]float64, 2*n)
	}
	x, previous := s.scratch[:n], s.scratch[n:]
	floats.Scale(damping, floats.DivTo(x, v, c.Measures))
	clear(previous)
	steps, weight := int(math.Acosh(1/accuracy)/math.Acosh(1/radius)), 2.0
	for range steps {
		weight = 1 / (1 - radius*radius*weight/4)
		s.problem.Threads.For(4*n).Spans(n, comm.BlockRows(4), func(_, lo, hi int) {
			c, x, previous := c, x, previous // in registers
			for k := lo; k < hi; k++ {
				jacobi := x[k] + damping*(v[k]-c.Mass.RowDot(k, x))/c.Measures[k]
				previous[k] += weight * (jacobi - previous[k])
			}
		})
		x, previous = previous, x
	}
	copy(dst, x)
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
