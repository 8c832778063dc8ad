package multigrid

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// Blocks are the fixed matrices of a KKT system. For sample j it reads
//
//	A_j y_j - B z = h_j,    M y_j + A_j' p_j = f_j,    Penalty z + C z - Σ_j w_j p_j = g,
//
// for the states y_j and the adjoints p_j, with the weights, the penalty and C as in [Coupling].
// The last equation holds at every node; where B has no entries, z has no effect.
type Blocks struct {
	A batch.Matrix[float64]
	// M and B are symmetric and positive semidefinite. They have the columns of A, and at least its rows.
	M, B *batch.Sparse[float64]
	// Measures has for each row the size of its part of the domain. It scales residuals.
	Measures []float64
	// Upwinding may be given if A has streamline diffusion. It has the slots and lanes of A, and holds the form
	// h/(2|b|) (b·∇state)(b·∇v). Coarse levels are then stabilized along the flow only; see [Options.Streamlined].
	Upwinding batch.Vector[float64]
}

// Coupling is the part of a KKT system that changes between Newton steps.
type Coupling struct {
	Weights []float64 // one for each lane
	Penalty float64   // positive
	// Held, if not nil, marks the nodes whose rows and columns are removed from B.
	Held []bool
	// C, if not nil, sets dst = C z for the rows of A. The cycles leave it out, so it should have a low rank.
	C func(dst, z []float64)
	// Diagonal, unless it is empty, is added to M in each lane. It has the rows of A.
	// The cycles leave it out too, so it should change the solution moderately.
	Diagonal batch.Vector[float64]
}

// Point is an iterate of a KKT system, with a row for each column of A. Past the
// rows of A, the states are given values, and the adjoints and z are zero.
type Point struct {
	Nodal batch.Vector[float64] // the states of all lanes, then their adjoints
	Z     []float64
}

// States returns the states.
func (x Point) States() batch.Vector[float64] { return x.Nodal.SliceLanes(0, x.Nodal.Lanes/2) }

// Adjoints returns the adjoints.
func (x Point) Adjoints() batch.Vector[float64] {
	return x.Nodal.SliceLanes(x.Nodal.Lanes/2, x.Nodal.Lanes)
}

// KKT solves KKT systems by iterative refinement. The calls go in this order:
//
//  1. [KKT.Couple] completes the system.
//  2. [KKT.Residual] takes an iterate and a right-hand side. The solver keeps both, without copying them.
//  3. [KKT.Norm] measures the residual. Stop if that is small enough.
//  4. [KKT.Correct] improves the iterate. Go on at 2, or at 1 for another system.
//
// A call that needs step 1 or 2 panics, and names that step, if it has never been made. Otherwise a
// call repeats, with their last arguments, any of the steps 2 and 3 that the solver's own methods have
// outdated. Only a caller who changes the iterate or the right-hand side must call Residual again,
// and one who changes the values of A must call [KKT.Update].
//
// Under MPI the lanes of all ranks form one system, and all methods are collective.
type KKT struct {
	hierarchy *Hierarchy
	a         batch.Matrix[float64]
	upwind    batch.Vector[float64] // Blocks.Upwinding
	rowSums   batch.Vector[float64] // of SetRowSums
	threads   comm.Threads
	shared    []*sharedBlocks // by level
	measures  []float64

	weights  []float64
	penalty  float64
	held     []bool
	coupling func(dst, z []float64)
	diagonal batch.Vector[float64]

	system    system
	corrector corrector
	depth     int // the number of levels in use
	double    bool
	last      outcome
	scratches []batch.Vector[float64]
	kktNorm
	protocol
}

// system is a collective in either precision.
type system interface {
	update()
	setWeights()
	setDiagonal()
	coarsest() *denseKKT
}

// sharedBlocks are the matrices of one level that all samples share.
type sharedBlocks struct {
	mass                *batch.Sparse[float64]
	allControl, control *batch.Sparse[float64] // B, and B without the held nodes
	controlDiagonal     []float64
}

// NewKKT prepares the cycles for the blocks, which it keeps. Zero threads means all cores.
func (h *Hierarchy) NewKKT(b Blocks, threads int) (*KKT, error) {
	n := b.A.Rows()
	if b.A.Pattern != h.grids[0].pattern || len(b.Measures) < n ||
		min(b.M.Rows(), b.B.Rows()) < n || b.M.Cols != b.A.Cols || b.B.Cols != b.A.Cols {
		return nil, errors.New("multigrid: the blocks do not fit the hierarchy")
	}
	if u := b.Upwinding; u.Data != nil && (u.Rows != b.A.Slots || u.Lanes != b.A.Values.Lanes) {
		return nil, errors.New("multigrid: the upwinding does not have the slots and lanes of A")
	}
	if err := errors.Join(b.M.Validate(), b.B.Validate()); err != nil {
		return nil, err
	}
	if h.nested != nil && !available(h.cycleBytes(b.A, operatorDependent), true) {
		h = h.nested() // slow cycles are better than none
	}
	if b.Upwinding.Data == nil {
		h = h.adaptedTo(b.A, allRanks, comm.Threads(threads))
	}
	k := &KKT{
		hierarchy: h, a: b.A, upwind: b.Upwinding, threads: comm.Threads(threads),
		shared: []*sharedBlocks{{mass: b.M, allControl: b.B}}, measures: b.Measures[:n],
	}
	k.scratches = make([]batch.Vector[float64], k.threads.Count())
	for l, g := range h.grids[:len(h.grids)-1] {
		coarse := &sharedBlocks{mass: g.coarsenShared(k.shared[l].mass, k.threads)}
		coarse.allControl = coarse.mass
		if b.B != b.M {
			coarse.allControl = g.coarsenShared(k.shared[l].allControl, k.threads)
		}
		k.shared = append(k.shared, coarse)
	}
	k.initNorm(b)
	depth := k.firstDepth()
	if acting, _ := k.directWork(depth - 1); acting > maxActing {
		return nil, fmt.Errorf("with %d levels the coarsest has %d control nodes, "+
			"and a direct solve takes at most %d: allow more levels", depth, acting, maxActing)
	}
	k.build(depth, h.options.Precision == Double || !k.fitsSingle())
	k.assessOperator()
	return k, nil
}

// assessOperator measures the softness of A, and changes to double precision if its condition needs that.
func (k *KKT) assessOperator() {
	measures := k.measures
	for _, g := range k.hierarchy.grids[:k.depth-1] {
		fine := measures
		measures = make([]float64, g.restrict.Rows())
		g.restrict.MulVec(measures, fine)
	}
	k.softness, k.peaks = k.system.coarsest().softness(measures)
	if !k.double && k.illConditioned(k.measures) && k.canRebuild(k.depth) {
		k.build(k.depth, true)
		k.softness, k.peaks = k.system.coarsest().softness(measures)
	}
}

// Update must follow a change of the values of A, as between the steps of Newton's
// method for a nonlinear equation. It is cheaper than a new solver, and keeps the coupling.
func (k *KKT) Update() {
	k.outdate()
	k.system.update()
	k.assessOperator()
	k.recouple()
}

// recouple gives new cycles the coupling, if there is one yet.
func (k *KKT) recouple() {
	if k.weights != nil {
		k.system.setWeights()
		k.system.setDiagonal()
		k.system.coarsest().factor(k.penalty)
	}
}

func (k *KKT) build(depth int, double bool) {
	k.outdate()
	k.depth, k.double = depth, double
	if double {
		c := newCollective[float64](k)
		k.system, k.corrector = c, newRefiner(c.cycles, k.metric.rows)
	} else {
		c := newCollective[float32](k)
		k.system, k.corrector = c, newRefiner(c.cycles, k.metric.rows)
	}
}

// NewPoint returns a zero iterate.
func (k *KKT) NewPoint() Point {
	return Point{batch.NewVector[float64](k.a.Cols, 2*k.a.Values.Lanes), make([]float64, k.a.Cols)}
}

// Couple sets the coupling, and recomputes what depends on the parts that have changed.
func (k *KKT) Couple(c Coupling) {
	k.checkLanes("Coupling.Weights", c.Weights)
	if c.Held != nil && len(c.Held) != k.a.Rows() {
		panic(fmt.Sprintf("multigrid: Coupling.Held has %d entries for %d rows", len(c.Held), k.a.Rows()))
	}
	if d := c.Diagonal; d.Data != nil && (d.Rows != k.a.Rows() || d.Lanes != len(c.Weights)) {
		panic(fmt.Sprintf("multigrid: Coupling.Diagonal is %d by %d, not %d by %d",
			d.Rows, d.Lanes, k.a.Rows(), len(c.Weights)))
	}
	k.outdate()
	newWeights := comm.Any(!slices.Equal(c.Weights, k.weights))
	newControl := k.shared[0].control == nil || !slices.Equal(c.Held, k.held)
	if newWeights {
		k.weights = slices.Clone(c.Weights)
		k.system.setWeights()
	}
	if newControl {
		k.held = slices.Clone(c.Held)
		k.setControl()
	}
	if newWeights || newControl || c.Penalty != k.penalty {
		k.penalty = c.Penalty
		k.system.coarsest().factor(k.penalty)
	}
	k.coupling, k.diagonal = c.C, c.Diagonal
	k.system.setDiagonal()
}

func (k *KKT) checkLanes(name string, values []float64) {
	if lanes := k.a.Values.Lanes; len(values) != lanes {
		panic(fmt.Sprintf("multigrid: %s has %d entries for %d lanes", name, len(values), lanes))
	}
}

func (k *KKT) setControl() {
	for l, s := range k.shared {
		switch {
		case k.held == nil:
			s.control = s.allControl
		case l == 0:
			s.control = withoutHeld(s.allControl, k.held)
		default:
			s.control = k.hierarchy.grids[l-1].coarsenShared(k.shared[l-1].control, k.threads)
		}
		s.controlDiagonal = make([]float64, k.hierarchy.grids[l].pattern.Rows())
		for i := range s.controlDiagonal {
			s.controlDiagonal[i] = s.control.At(i, i)
		}
	}
}

func withoutHeld(s *batch.Sparse[float64], held []bool) *batch.Sparse[float64] {
	b := batch.NewBuilder(s.Cols, len(held), len(s.Index))
	for i := range held {
		columns, values := s.Row(i)
		for e, k := range columns {
			if !held[i] && int(k) < len(held) && !held[k] {
				b.Add(k, values[e])
			}
		}
		b.EndRow()
	}
	return b.Matrix()
}

// scratch returns a worker's own block of rows, of the width of a Point.
func (k *KKT) scratch(worker, rows int) batch.Vector[float64] {
	if width := 2 * k.a.Values.Lanes; k.scratches[worker].Data == nil {
		k.scratches[worker] = batch.NewVector[float64](comm.BlockRows(width), width)
	}
	return k.scratches[worker].Slice(0, rows)
}

// Goal says how far [KKT.Correct] should go.
type Goal struct {
	Reduction float64 // of the residual's norm; a correction may stop short of it, to restart
	Cycles    int     // at most
	// First marks a system's first correction from a zero iterate, which is one pass of nested iteration.
	// If the reduction is large, one cycle may follow it.
	First bool
}

// Correct adds to x a correction for its residual under the last right-hand side. It returns
// the number of cycles, and false if they broke down, in which case x is unchanged.
func (k *KKT) Correct(ctx context.Context, x Point, g Goal) (cycles int, ok bool) {
	if k.point.Z != nil && &k.point.Z[0] != &x.Z[0] {
		k.point = x
		k.outdate()
	}
	k.needNorm("Correct")
	defer k.outdate()
	if k.coupling == nil && k.canShorten() {
		g.Cycles = min(g.Cycles, slowCycles)
	}
	streamlined := k.upwind.Data != nil
	if streamlined && g.First {
		g.Reduction *= firstMargin
	}
	k.last = k.corrector.correct(ctx, vector[float64]{x.Nodal, x.Z}, k.controlResidual, k.scale, k.metric, goal{
		norm: k.norm, reduction: g.Reduction, cycles: g.Cycles,
		nested: g.First && !k.hierarchy.options.NoNesting, patient: k.coupling != nil || streamlined,
	})
	return k.last.cycles, k.last.ok
}

// Curvature estimates the largest eigenvalue of Σ_j w_j A_j^-T M A_j^-1 B under the
// current weights, with no node held: the size of the term that Penalty regularizes.
func (k *KKT) Curvature() float64 {
	k.needCoupling("Curvature")
	return k.system.coarsest().gain
}
