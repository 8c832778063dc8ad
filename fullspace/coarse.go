package fullspace

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

// coarseNodes is the size of a mesh that shows where the control is at a bound, and which samples are in
// the tail. The first steps for a semilinear equation cost so much that a smaller mesh pays.
const coarseNodes, semilinearCoarseNodes = 1000, 250

// coarseStart is what a solve on a coarser mesh passes on.
type coarseStart struct {
	d        *discrete.Problem
	control  *model.ControlValues
	costs    []float64
	expected []float64  // of [secants]
	states   []iterates // of a semilinear equation only
}

// startOnCoarseMesh solves a nonlinear problem on a coarser mesh, where Newton's first steps cost
// next to nothing. That mesh has at most a twelfth of the nodes, and at least coarseNodes or semilinearCoarseNodes.
// It returns nil if there is no such mesh, or the problem fails on it.
func startOnCoarseMesh(ctx context.Context, given *discrete.Problem, settings Settings, m *monitor.Monitor) *coarseStart {
	fine, semilinear := given.Plan, given.Nonlinear != nil
	plan := fine.Coarser(fine.Nodes / 12)
	problem := plan.Problem
	linear := !problem.Control.Nonsmooth() && problem.Measure().Traits().Eps == 0 && !semilinear
	least := float64(coarseNodes)
	if semilinear {
		least = semilinearCoarseNodes
	}
	fits := least <= plan.Nodes && plan.Nodes <= fine.Nodes/12
	if linear || !fits || settings.NoContinuation || settings.Newton == Preconditioned {
		return nil
	}
	defer m.Enter(fmt.Sprintf("level %d", problem.Level))()
	m.Muted = true
	defer func() { m.Muted = false }()
	settings.Tol, settings.Multigrid.Levels = max(settings.Tol, stageTol), 0
	d, err := plan.Build(ctx, settings.Threads, m)
	if err != nil {
		return nil // such as a place that selects nothing here
	}
	coarse, err := newSystem(ctx, d, settings, m, nil)
	if err != nil || coarse.prepare(ctx) != nil || coarse.illScaled {
		return nil
	}
	status, err := coarse.iterate(nil)
	if err != nil {
		return nil
	}
	result, err := coarse.result(coarse.review(status)) // a start needs no proof
	if err != nil || result.Status != model.Converged && ctx.Err() == nil {
		return nil
	}
	start := &coarseStart{d: d, control: result.Control, costs: result.Costs, expected: coarse.expected}
	if semilinear {
		start.states = coarse.iterates()
	}
	return start
}

// tail marks the samples that are likely to carry risk on a finer mesh. It is nil unless they are few.
func (c *coarseStart) tail(fine *discrete.Problem) []bool {
	measure := fine.Problem.Measure()
	if measure.Traits().Eps == 0 {
		return nil
	}
	tail, size := likelyTail(measure, c.costs, fine.Weights)
	if !worthDividing(size, len(c.costs), len(c.costs)) {
		return nil
	}
	return tail
}

// epsAfterRefinement returns the smoothing that hides how the finer mesh has moved the costs in the tail against each
// other. It is the measure's own, times a power of ten.
func (s *system) epsAfterRefinement(measure risk.Measure) float64 {
	target := measure.Traits().Eps
	shares := restricted(measure.Evaluate(s.coarseCosts, s.d.Weights).Gradient, s.members)
	moves := floats.SubTo(make([]float64, len(shares)), s.costs, s.coarseCosts)
	spread := stat.PopStdDev(moves, shares)
	if target == 0 || !(spread > target) {
		return target
	}
	return target * math.Pow(10, math.Round(math.Log10(spread/target)))
}

// interpolateStates starts a semilinear system from the coarser mesh's states and adjoints.
func (c *coarseStart) interpolateStates(s *system) {
	levels := s.d.Problem.Level - c.d.Problem.Level
	if c.states == nil || levels > len(s.d.Hierarchy.Parents) {
		return
	}
	prolong := prolongation(s.d, c.d, levels)
	for _, part := range s.parts() {
		coarse := batch.NewVector[float64](len(c.d.Node), part.x.Nodal.Lanes)
		part.gatherLanes(coarse, coarse.Rows, c.states)
		part.eachBlock(s.d.Free, func(_, lo, hi int) { kernel.Multiply(part.x.Nodal.Slice(lo, hi), prolong, lo, coarse) })
		part.fresh = false
	}
	c.states = nil
}

// prolongation returns linear interpolation to a problem's free nodes, from all nodes of the same one some levels down.
func prolongation(fine, coarse *discrete.Problem, levels int) *batch.Sparse[float64] {
	b := batch.NewBuilder(len(coarse.Node), fine.Free, (fine.Dim+1)*fine.Free)
	var add func(level int, node int32, weight float64)
	add = func(level int, node int32, weight float64) {
		if level == levels {
			b.Add(coarse.Number[node], weight)
			return
		}
		for _, parent := range fine.Hierarchy.Parents[level][node] {
			add(level+1, parent, weight/2)
		}
	}
	for _, node := range fine.Node[:fine.Free] {
		add(0, node, 1)
		b.EndRow()
	}
	return b.Matrix()
}
