package fullspace

import (
	"context"
	"math"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/multigrid"
)

// system is the optimality system of a discrete problem, with its current iterate:
//
//	A_j y_j = Load_j + B u,    A_j' p_j = M (Target_j - y_j),    l2 z = Gain Σ_j θ_j p_j,
//
// where u is the projection of z, and θ is the gradient of the risk in the costs.
type system struct {
	ctx       context.Context
	settings  Settings
	monitor   *monitor.Monitor
	d         *discrete.Problem
	batch     *discrete.Batch
	hierarchy *multigrid.Hierarchy
	kkt       *multigrid.KKT
	rhs       multigrid.RHS
	control   *nodalControl

	x     multigrid.Point
	fresh bool      // x has not been corrected yet
	costs []float64 // of all ranks' samples, at the last residual

	coarseCosts []float64 // on the coarser mesh that gave the start, if one did

	riskWeights []float64       // θ of all samples
	model       *riskModel      // the curvature of the risk; nil if there is none
	spareModel  *riskModel      // keeps the memory of a model from one stage to the next
	previous    multigrid.Point // x before a semismooth Newton step, or one that settles the states

	partition
	division
	secants
	progress
	budget
	sharpening
	linearization // of a semilinear equation
	semilinear

	observedTarget batch.Vector[float64]   // M Target
	misfits        batch.Vector[float64]   // at the observer's sites, unless these are the nodes
	dataSize       float64                 // E|target|², in the units of the costs
	targetNorms    []float64               // of each lane, in those units
	masses         []float64               // lumped, of all nodes
	inverseMasses  []float64               // of the free nodes
	rowSums        []float64               // what leastRowSums last returned
	diagonalMap    *batch.Sparse[float64]  // from the slots of A to its diagonal
	ones           []float64               // one for each lane
	blocks         []batch.Vector[float64] // each worker's scratch space
}

// newSystem assembles all samples, in two parts if a coarser mesh has shown a thin tail. [system.prepare] must follow.
func newSystem(ctx context.Context, d *discrete.Problem, settings Settings, m *monitor.Monitor, coarse *coarseStart) (*system, error) {
	s := &system{
		ctx: ctx, settings: settings.withDefaults(), monitor: m, d: d, control: newControl(d), budget: newBudget(settings),
		masses: d.Mass.RowSums(), inverseMasses: make([]float64, d.Free), diagonalMap: diagonalMap(d.Pattern()),
	}
	for i := range s.inverseMasses {
		s.inverseMasses[i] = 1 / s.masses[i]
	}
	if coarse == nil {
		return s, s.assemble(ctx, nil, make([]float64, len(d.Weights)))
	}
	s.ctx = context.WithoutCancel(ctx) // a control from a coarser mesh is worth a result
	if err := s.assemble(s.ctx, coarse.tail(d), coarse.costs); err != nil {
		return nil, err
	}
	s.coarseCosts, s.expected = coarse.costs, coarse.expected
	coarse.interpolateStates(s)
	return s, nil
}

// prepare builds the solvers, which from then on heed the context.
func (s *system) prepare(ctx context.Context) error {
	if err := s.buildSolvers(); err != nil {
		return err
	}
	for _, part := range s.parts() {
		part.ctx = ctx
	}
	// A semilinear equation's operator at the start says little about that at the solution.
	if s.d.Nonlinear == nil && s.beyondProof() && (!s.measureCoercivity() || s.beyondProof()) {
		s.illScaled, s.lastCycle = true, s.monitor.Iterations.Linear+illScaledCycles
	}
	return nil
}

// buildSolvers builds each part's solver. A semilinear equation is linearized first, at the states that the iterate has by now.
func (s *system) buildSolvers() error {
	for _, part := range s.parts() {
		if s.d.Nonlinear != nil {
			if err := part.startLinearization(); err != nil {
				return err
			}
		}
	}
	streamlined := s.d.Streamlined()
	if s.hierarchy == nil {
		if err := s.buildHierarchy(streamlined); err != nil {
			return err
		}
	}
	for _, part := range s.parts() {
		part.hierarchy = s.hierarchy
		if err := part.buildSolver(streamlined); err != nil {
			return err
		}
	}
	return nil
}

// buildHierarchy coarsens the mean operator of all samples.
func (s *system) buildHierarchy(streamlined bool) (err error) {
	options := s.settings.Multigrid
	if streamlined {
		options = options.Streamlined()
	}
	mean := s.meanOperator()
	comm.Together(func() { s.hierarchy, err = multigrid.NewHierarchy(mean, s.d.Meshes(), options, int(s.d.Threads)) })
	if err != nil {
		return &model.InputError{Key: "solver.levels", Err: err}
	}
	return nil
}

func (s *system) buildSolver(streamlined bool) (err error) {
	d := s.d
	if err := s.ctx.Err(); err != nil && s.fresh { // a regrouped iterate is worth a result
		return err
	}
	blocks := multigrid.Blocks{A: s.batch.A, M: d.Observation, B: s.control.load, Measures: s.masses}
	if streamlined {
		blocks.Upwinding, err = d.Upwinding(s.batch.Draws)
		if err != nil {
			return err
		}
	}
	comm.Together(func() { s.kkt, err = s.hierarchy.NewKKT(blocks, int(d.Threads)) })
	if err != nil {
		return &model.InputError{Key: "solver.levels", Err: err}
	}
	return s.chooseResiduals()
}

// buildRHS returns these samples' share of E|target|².
func (s *system) buildRHS() (dataSize float64) {
	observer, target := s.d.Observer, s.batch.AtSites
	f, squares := batch.NewVector[float64](target.Rows, target.Lanes), make([]float64, target.Lanes)
	threads := s.d.Threads.For(f.Rows * f.Lanes)
	threads.Reduce(squares, f.Rows, comm.BlockRows(f.Lanes), func(part []float64, _, lo, hi int) {
		kernel.Multiply(f.Slice(lo, hi), observer.Mass, lo, target)
		kernel.LaneDot(part, one, f.Slice(lo, hi), target.Slice(lo, hi))
	})
	if observer.Spread != nil {
		atSites := f
		f = batch.NewVector[float64](len(s.d.Node), target.Lanes)
		kernel.Multiply(f, observer.Spread, 0, atSites)
		s.misfits = batch.NewVector[float64](target.Rows, s.batch.Lanes())
	}
	s.observedTarget = f
	s.rhs = multigrid.RHS{H: s.batch.Load, F: f, Control: s.control.u}
	size := []float64{0}
	for j, w := range s.lanesOf(s.d.Weights) {
		square := squares[min(j, len(squares)-1)]
		size[0] += math.Abs(w) * square
		s.targetNorms = append(s.targetNorms, math.Sqrt(square))
	}
	comm.Sum(size)
	return size[0]
}

var zero, one = []float64{0}, []float64{1}

// setRisk makes the system that of a risk whose gradient stays as it is.
func (s *system) setRisk(e risk.Evaluation) {
	s.riskWeights, s.model = e.Gradient, nil
}

// couple passes the risk, the penalty and the held nodes to the solver.
func (s *system) couple() {
	c := multigrid.Coupling{Weights: s.lanesOf(s.riskWeights), Penalty: s.control.penalty(), Held: s.control.held()}
	s.rhs.G = nil
	if s.model != nil {
		c.C, s.rhs.G = s.model.coupling(c.Held)
	}
	if s.curved {
		c.Diagonal = s.curvature
	}
	s.kkt.Couple(c)
}
