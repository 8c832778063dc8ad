package kkt

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/multigrid"
)

// Grids is what multigrid needs beyond the matrices.
type Grids struct {
	Pattern  *batch.Pattern // of A
	Meshes   *mesh.Hierarchy
	Measures []float64 // of the nodes
}

// Cycles solves the optimality system of one sample by collective multigrid, for a control without K.
// Under MPI the first rank does that and sends the result, so all methods and inverses are collective.
type Cycles struct {
	control elimination
	grids   Grids
	threads comm.Threads

	hierarchy *multigrid.Hierarchy // nil until the first system
}

// NewCycles prepares nothing yet.
func NewCycles(c Control, g Grids, threads comm.Threads) *Cycles {
	return &Cycles{control: newElimination(c), grids: g, threads: threads}
}

const (
	// A solve reduces the residual so far that CG cannot tell it from a linear map, and gives up after so many cycles.
	cyclesReduction = 1e-3
	mostCycles      = 40
)

// ErrSlow reports that multigrid does not suit a system.
var ErrSlow = errors.New("multigrid converges too slowly to precondition")

// Invert is [Direct.Invert] for one sample. It tries the inverse once, and may fail with [ErrSlow].
func (c *Cycles) Invert(ctx context.Context, samples []Sample, p Penalty) (Operator, error) {
	var s *cycledSystem
	var err error
	onFirstRank(func() {
		s, err = c.newSystem(samples[0], p)
		if err == nil && !s.solve(ctx, make([]float64, c.control.Mass.Rows()), c.control.Mass.RowSums()) {
			err = ErrSlow
		}
	})
	if comm.Any(err != nil) {
		return nil, cmp.Or(err, ErrSlow)
	}
	return func(dst, v []float64) {
		clear(dst)
		onFirstRank(func() { s.solve(ctx, dst, v) })
		comm.Sum(dst)
	}, nil
}

func onFirstRank(work func()) {
	if comm.Rank() == 0 {
		comm.Alone(work)
	}
}

// cycledSystem has G = E S B' as the matrix of its control z, and so reads
//
//	A y - G z = h,   W y + A'p = 0,   mass·z - p = g,   where G g + mass·h = E S v.
type cycledSystem struct {
	control  elimination
	mass     float64
	shares   []float64
	coupling *batch.Sparse[float64] // G
	observed *batch.Sparse[float64] // W
	solver   *multigrid.KKT
	weights  []float64
	x        multigrid.Point
	rhs      multigrid.RHS

	first        []float64 // S M⁻¹v
	nodal, state []float64 // room for the free nodes, and for all
}

func (c *Cycles) newSystem(sample Sample, p Penalty) (s *cycledSystem, err error) {
	pattern := c.grids.Pattern
	a := batch.Matrix[float64]{Pattern: pattern, Values: batch.NewVector[float64](pattern.Slots, 1)}
	for e, slot := range pattern.Slot {
		a.Values.Data[slot] = sample.Jacobian.Values[e]
	}
	if c.hierarchy == nil {
		c.hierarchy, err = multigrid.NewHierarchy(a, c.grids.Meshes, multigrid.Options{}, int(c.threads))
		if err != nil {
			return nil, err
		}
	}
	s = &cycledSystem{control: c.control, mass: p.Mass, shares: c.control.shares(p), weights: []float64{1}}
	s.coupling = c.control.coupling(s.shares)
	s.coupling.Cols, s.observed = pattern.Cols, sample.Curvature
	s.solver, err = c.hierarchy.NewKKT(multigrid.Blocks{A: a, M: sample.Curvature, B: s.coupling, Measures: c.grids.Measures}, int(c.threads))
	if err != nil {
		return nil, err
	}
	s.solver.Couple(multigrid.Coupling{Weights: s.weights, Penalty: p.Mass})
	free := pattern.Rows()
	s.x, s.nodal = s.solver.NewPoint(), make([]float64, free)
	s.first, s.state = make([]float64, len(s.shares)), make([]float64, pattern.Cols)
	s.rhs = multigrid.RHS{H: batch.NewVector[float64](free, 1), F: batch.NewVector[float64](free, 1), G: make([]float64, pattern.Cols)}
	return s, nil
}

// solve reports whether it has reached its goal: a residual that is small beside the solution, in the norm of P.
func (s *cycledSystem) solve(ctx context.Context, dst, v []float64) bool {
	s.control.begin(s.first, s.nodal, v, s.shares)
	s.split(s.first, s.nodal)
	s.x.Nodal.Clear()
	clear(s.x.Z)
	for cycles := 0; ; {
		s.solver.Residual(s.x, s.rhs, nil)
		norm := s.solver.Norm(s.weights)
		s.setControl(dst)
		goal := max(cyclesReduction*s.size(dst), s.solver.Floor(s.x))
		if norm <= goal && (cycles > 0 || norm == 0) {
			return true
		}
		if cycles >= mostCycles {
			return false
		}
		reduction := cyclesReduction
		if cycles > 0 {
			reduction = max(goal/norm/2, reduction)
		}
		taken, ok := s.solver.Correct(ctx, s.x, multigrid.Goal{Reduction: reduction, Cycles: mostCycles - cycles})
		if !ok {
			return false
		}
		cycles += max(taken, 1)
	}
}

// setControl sets u from the iterate. It takes the adjoint that z implies, whose error is not divided by the mass.
func (s *cycledSystem) setControl(u []float64) {
	for node := range s.nodal {
		s.nodal[node] = s.mass*s.x.Z[node] - s.rhs.G[node]
	}
	copy(u, s.first)
	s.control.finish(u, s.nodal, s.shares, s.mass)
}

// split puts as much of a control's load into g as it can. What is left for h makes large states, which then cancel.
func (s *cycledSystem) split(control, load []float64) {
	g, h := s.rhs.G, s.rhs.H.Data[:len(load)]
	for entry, node := range s.control.Nodes {
		if int(node) < len(load) && s.shares[entry] > 0 {
			g[node] = control[entry] / (s.shares[entry] * s.control.Gain)
		}
	}
	s.coupling.MulVec(h, g)
	floats.SubTo(h, load, h)
	floats.Scale(1/s.mass, h)
}

// size returns the root of y'Wy + mass·u'Mu.
func (s *cycledSystem) size(u []float64) float64 {
	for node := range s.nodal {
		s.state[node] = s.x.Nodal.Row(node)[0]
	}
	return math.Sqrt(max(s.observed.Form(s.state, s.state)+s.mass*s.control.Mass.Form(u, u), 0))
}
