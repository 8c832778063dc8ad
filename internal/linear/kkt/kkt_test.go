package kkt

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// The tests use linear elements on the unit interval. Its last node is not free.
const (
	free = 150
	h    = 1.0 / free
)

// assembled sums the cells' matrices, in the given number of rows.
func assembled(rows int, cell func(x float64) [2][2]float64) *batch.Sparse[float64] {
	b := batch.NewBuilder(free+1, rows, 3*rows)
	for i := range int32(rows) {
		for left := max(i-1, 0); left <= min(i, free-1); left++ {
			own := cell((float64(left) + 0.5) * h)[i-left]
			b.Add(left, own[0])
			b.Add(left+1, own[1])
		}
		b.EndRow()
	}
	return b.Matrix()
}

func massFrom(start float64) func(float64) [2][2]float64 {
	return func(x float64) [2][2]float64 {
		if x < start {
			return [2][2]float64{}
		}
		return [2][2]float64{{h / 3, h / 6}, {h / 6, h / 3}}
	}
}

func transport(contrast, speed float64) func(float64) [2][2]float64 {
	return func(x float64) [2][2]float64 {
		k := (1 + contrast*x) / h
		return [2][2]float64{{k - speed/2, speed/2 - k}, {-k - speed/2, k + speed/2}}
	}
}

func dense(s *batch.Sparse[float64], rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	for i := range rows {
		for k := range cols {
			m.Set(i, k, s.At(i, k))
		}
	}
	return m
}

// newControl returns one of the kinds consistent, lumped, cells and h1.
func newControl(kind string) Control {
	const gain = 3
	c := Control{Mass: assembled(free+1, massFrom(0)), Gain: gain}
	if kind == "lumped" {
		c.Mass = batch.Diagonal(c.Mass.RowSums())
	}
	if kind == "h1" {
		c.Stiffness = assembled(free+1, transport(0, 0))
	}
	input := batch.NewBuilder(free+1, free, 3*free)
	for i := range free {
		columns, values := c.Mass.Row(i)
		if kind == "cells" {
			columns, values = []int32{int32(max(i-1, 0)), int32(i)}, []float64{h / 2, h / 2}
		}
		for e, k := range columns {
			input.Add(k, gain*values[e])
		}
		input.EndRow()
	}
	c.Input = input.Matrix()
	for node := range int32(free + 1) {
		c.Nodes = append(c.Nodes, node)
	}
	if kind == "cells" {
		c.Mass, c.Nodes = batch.Diagonal(c.Mass.RowSums()), nil
	}
	mass := new(mat.LU)
	mass.Factorize(dense(c.Mass, free+1, free+1))
	c.Riesz = func(dst, v []float64) {
		_ = mass.SolveVecTo(mat.NewVecDense(len(dst), dst), false, mat.NewVecDense(len(v), v))
		floats.Scale(1+1e-10, dst) // all that it promises
	}
	return c
}

// hessian returns P by its definition.
func hessian(t *testing.T, c Control, samples []Sample, p Penalty) *mat.Dense {
	const n = free + 1
	sum := dense(c.Mass, n, n)
	sum.Scale(p.Mass, sum)
	if c.Stiffness != nil {
		sum.Apply(func(i, k int, v float64) float64 { return v + p.Stiffness*c.Stiffness.At(i, k) }, sum)
	}
	for i, d := range p.Diagonal {
		sum.Set(i, i, sum.At(i, i)+d)
	}
	for _, s := range samples {
		var states, own mat.Dense
		if err := states.Solve(dense(s.Jacobian, free, free), dense(c.Input, free, n)); err != nil {
			t.Fatal(err)
		}
		own.Product(states.T(), dense(s.Curvature, free, free), &states)
		sum.Add(sum, &own)
	}
	return sum
}

// errorOf returns the relative error, in the norm of P, with which an inverse recovers a control that has all frequencies.
func errorOf(inverse Operator, hessian *mat.Dense, p Penalty) float64 {
	rng, u := rand.New(rand.NewPCG(1, 2)), mat.NewVecDense(free+1, nil)
	for i := range u.Len() {
		if !p.isFixed(i) {
			u.SetVec(i, rng.NormFloat64())
		}
	}
	var v mat.VecDense
	v.MulVec(hessian, u)
	miss := mat.NewVecDense(u.Len(), nil)
	inverse(miss.RawVector().Data, v.RawVector().Data)
	miss.SubVec(miss, u)
	return math.Sqrt(mat.Inner(miss, hessian, miss) / mat.Inner(u, hessian, u))
}

// penalties returns those that a kind of control takes, from a large mass to a tiny one.
func penalties(kind string) []Penalty {
	list := []Penalty{{Mass: 1e-2}, {Mass: 1e-10}}
	if kind != "consistent" {
		fixed, diagonal := make([]bool, free+1), make([]float64, free+1)
		for i := range fixed {
			fixed[i], diagonal[i] = i%40 < 10, h*math.Pow(10, float64(i/15-10))
		}
		list = append(list, Penalty{Mass: 1e-7, Fixed: fixed}, Penalty{Mass: 1e-7, Fixed: fixed, Diagonal: diagonal})
	}
	for k := range list {
		if kind == "h1" {
			list[k].Stiffness = 1e-9
		}
	}
	return list
}

func interval() Mesh {
	m := Mesh{Dim: 1, Points: make([]mesh.Point, free+1)}
	for i := range m.Points {
		m.Points[i][0] = float64(i) * h
	}
	return m
}

func someSamples() []Sample {
	return []Sample{
		{assembled(free, transport(2, -1)), assembled(free, massFrom(0.3))},
		{assembled(free, transport(-0.5, -4)), assembled(free, massFrom(0.6))},
		{assembled(free, transport(0, 0)), assembled(free, massFrom(0))},
	}
}

func TestFactorsInvertTheHessian(t *testing.T) {
	for _, kind := range []string{"consistent", "lumped", "cells", "h1"} {
		for _, count := range []int{1, 3} {
			t.Run(fmt.Sprint(kind, count), func(t *testing.T) {
				c, samples := newControl(kind), someSamples()[:count]
				direct := NewDirect(c, interval(), count, 1)
				for k, p := range penalties(kind) {
					inverse, err := direct.Invert(t.Context(), samples, p)
					if err != nil {
						t.Fatal(err)
					}
					if miss := errorOf(inverse, hessian(t, c, samples, p), p); !(miss < 0.02) {
						t.Errorf("penalty %d: the error is %.2g", k, miss)
					}
				}
			})
		}
	}
}

func TestCyclesInvertTheHessian(t *testing.T) {
	for _, kind := range []string{"consistent", "lumped", "cells"} {
		t.Run(kind, func(t *testing.T) {
			c, samples := newControl(kind), someSamples()[:1]
			a := samples[0].Jacobian
			pattern, err := batch.NewPattern(a.Start, a.Index, a.Cols, false)
			if err != nil {
				t.Fatal(err)
			}
			meshes := &mesh.Hierarchy{Mesh: &mesh.Mesh{Dim: 1, Points: interval().Points}}
			cycles := NewCycles(c, Grids{Pattern: pattern, Meshes: meshes, Measures: c.Mass.RowSums()}, 1)
			for k, p := range penalties(kind) {
				inverse, err := cycles.Invert(t.Context(), samples, p)
				if err != nil {
					t.Fatalf("penalty %d: %v", k, err)
				}
				if miss := errorOf(inverse, hessian(t, c, samples, p), p); !(miss < 0.02) {
					t.Errorf("penalty %d: the error is %.2g", k, miss)
				}
			}
		})
	}
}
