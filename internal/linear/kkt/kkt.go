// Package kkt inverts the reduced Hessian of one or a few samples,
//
//	P = R + Σ_k B'A_k⁻ᵀ W_k A_k⁻¹B,   R = mass·M + stiffness·K + diag(diagonal),
//
// well enough to precondition. P is dense, but P u = v is the same as the sparse optimality system
//
//	A_k y_k - B u = 0,   A_k'p_k + W_k y_k = 0,   R u - B' Σ p_k = v.
//
// [Direct] factors that system, and [Cycles] solves it by multigrid. Both work in double precision,
// so package saddle must take over where the operator is nearly singular.
package kkt

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/mesh/batch"
)

// Sample holds A and W. Both have a row for each free node. Columns beyond those are not read.
type Sample struct {
	Jacobian, Curvature *batch.Sparse[float64]
}

// Penalty is R, on the entries of the control that are not fixed. Its Mass is positive.
// The slices may be nil, and must be unless M is diagonal or there is a K. An inverse keeps them.
type Penalty struct {
	Mass, Stiffness float64
	Diagonal        []float64
	Fixed           []bool
}

func (p Penalty) isFixed(entry int) bool { return p.Fixed != nil && p.Fixed[entry] }

// Operator sets dst to a matrix times v.
type Operator = func(dst, v []float64)

// Control holds what all samples share.
type Control struct {
	Input           *batch.Sparse[float64] // B, with a row for each free node
	Mass, Stiffness *batch.Sparse[float64] // M and K; the latter may be nil
	Riesz           Operator               // M⁻¹, to ten digits
	// Nodes has the node of each entry. B is then Gain times rows of M. If it is nil, M is diagonal and there is no K.
	Nodes []int32
	Gain  float64
}

// elimination removes the control from a system without K.
// With the sparse E = B M⁻¹ and the diagonal S = mass·R⁻¹M, what remains is
//
//	A_k y_k - E S B' Σ p_l / mass = E S v / mass,   mass·u = S (M⁻¹v + E' Σ p_l).
type elimination struct {
	Control
	loads          *batch.Sparse[float64] // B'
	spread, gather *batch.Sparse[float64] // E and E'
}

func newElimination(c Control) elimination {
	e := elimination{Control: c, loads: c.Input.Transpose()}
	free, entries := c.Input.Rows(), c.Mass.Rows()
	gather := batch.NewBuilder(free, entries, entries)
	for entry := range entries {
		if c.Nodes == nil {
			nodes, loads := e.loads.Row(entry)
			for k, node := range nodes {
				gather.Add(node, loads[k]/c.Mass.At(entry, entry))
			}
		} else if int(c.Nodes[entry]) < free {
			gather.Add(c.Nodes[entry], c.Gain)
		}
		gather.EndRow()
	}
	e.gather = gather.Matrix()
	e.spread = e.gather.Transpose()
	return e
}

// shares returns the diagonal of S = mass·R⁻¹M, with zeros for the fixed entries.
func (e elimination) shares(p Penalty) []float64 {
	shares := slices.Repeat([]float64{1}, e.Mass.Rows())
	for entry, diagonal := range p.Diagonal {
		shares[entry] = 1 / (1 + diagonal/(p.Mass*e.Mass.At(entry, entry)))
	}
	for entry, fixed := range p.Fixed {
		if fixed {
			shares[entry] = 0
		}
	}
	return shares
}

// coupling returns G = E S B'. Its pattern does not depend on the shares.
func (e elimination) coupling(shares []float64) *batch.Sparse[float64] {
	free := e.Input.Rows()
	b := batch.NewBuilder(free, free, len(e.Input.Values))
	for node := range free {
		entries, spread := e.spread.Row(node)
		for k, entry := range entries {
			others, loads := e.loads.Row(int(entry))
			for l, other := range others {
				b.Add(other, spread[k]*shares[entry]*loads[l])
			}
		}
		b.EndRow()
	}
	return b.Matrix()
}

// begin sets z = S M⁻¹v and load = B z. The load is that of z as computed,
// so that the error of Riesz is not among the terms that cancel in u.
func (e elimination) begin(z, load, v, shares []float64) {
	e.Riesz(z, v)
	floats.Mul(z, shares)
	e.Input.MulVec(load, z)
}

// finish turns z into u, given Σ p_l.
func (e elimination) finish(z, adjoint, shares []float64, mass float64) {
	// The two terms cancel in stiff directions. The margin keeps the inverse positive definite in spite of rounding.
	const margin = 1e-13
	for entry, share := range shares {
		z[entry] = (z[entry] + (1-margin)*share*e.gather.RowDot(entry, adjoint)) / mass
	}
}
