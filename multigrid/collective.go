package multigrid

import (
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// collective is the KKT system on every level, in one precision.
//
// The control equation holds node by node, and prolongation keeps it so. Hence a cycle
// that starts where it holds never has to restrict its residual.
type collective[T batch.Float] struct {
	*cycles[T]
	*KKT
	blocks []*blocks[T]
	shift  []T // for each lane, the share of its adjoint in meeting the control equation
	dense  *denseKKT
	groups []int // for each level, the most tiles that ranks sweep together
	// roundedDiagonal is Coupling.Diagonal in this precision.
	roundedDiagonal batch.Vector[T]
}

// blocks are the matrices of one level.
type blocks[T batch.Float] struct {
	kernel.KKT[T]
	*sharedBlocks
	// compliance[i] is Σ_j w_j M_ii/(A_j)_ii², as a sweep takes them:
	// by how much a unit force at node i lowers the mean adjoint there.
	compliance     []float64
	controlLumping []T // by which a sweep multiplies the diagonal of B
	force, mean    []T
	total          []float64 // mean, over all ranks
}

func newCollective[T batch.Float](k *KKT) *collective[T] {
	c := &collective[T]{cycles: newCycles[T](k.hierarchy, k.depth, k.a, k.upwind, true, k.threads), KKT: k}
	c.equations = c
	c.blocks = make([]*blocks[T], len(c.levels))
	k.threads.Each(len(c.levels), func(_, l int) {
		n, shared := c.levels[l].pattern.Rows(), k.shared[l]
		b := &blocks[T]{
			sharedBlocks: shared, compliance: make([]float64, n), controlLumping: slices.Repeat([]T{1}, n),
			force: make([]T, n), mean: make([]T, n), total: make([]float64, n),
		}
		b.KKT = kernel.KKT[T]{A: c.levels[l].a, Mass: kernel.NewMass[T](shared.mass, c.levels[l].pattern), Relaxation: 1}
		if c.options.Smoother == GaussSeidel {
			b.tuneSweeps(c.levels[l].grid, l)
		}
		mass, control := shared.mass, shared.allControl
		graphs := []graph{{mass.Start, mass.Index}}
		if control != mass {
			graphs = append(graphs, graph{control.Start, control.Index})
		}
		c.setSchedule(l, graphs...)
		c.blocks[l] = b
	})
	c.groups = c.groupSizes()
	c.dense = newDenseKKT(c.factors, k.shared[k.depth-1])
	return c
}

// update recomputes the operators of all levels. The weights must be set again.
func (c *collective[T]) update() {
	c.setOperator(c.a)
	for l, b := range c.blocks {
		b.A = c.levels[l].a
	}
	c.dense.factors = c.factors
}

func (c *collective[T]) setDiagonal() {
	if c.diagonal.Data != nil {
		c.roundedDiagonal = inPrecision(c.roundedDiagonal, c.diagonal, c.team)
	}
}

// subtractDiagonal subtracts diagonal times the states in x from the adjoint equation's part of some residuals.
func subtractDiagonal[T batch.Float](residuals, diagonal, x batch.Vector[T]) {
	lanes, minusOne := diagonal.Lanes, []T{-1}
	adjoint := residuals.SliceLanes(lanes, 2*lanes)
	kernel.Scale(adjoint, minusOne, adjoint)
	kernel.MulAdd(adjoint, diagonal, x.SliceLanes(0, lanes), adjoint)
	kernel.Scale(adjoint, minusOne, adjoint)
}

// setWeights recomputes all that depends on the samples' weights.
func (c *collective[T]) setWeights() {
	lanes := len(c.weights)
	weights := batch.NewVector[T](1, lanes)
	kernel.Convert(weights, 1, batch.View(c.weights, 1, lanes))
	for l, b := range c.blocks {
		b.Weights = weights.Data
		c.eachBlock(l, func(worker, lo, hi int) {
			rows := c.scratch(worker, hi-lo).SliceLanes(0, lanes)
			rows.Clear()
			for i := lo; i < hi; i++ {
				slot := int(b.A.Diagonal[i])
				kernel.Accumulate(rows.Slice(i-lo, i-lo+1), 1, b.A.Values.Slice(slot, slot+1))
			}
			kernel.Apply(kernel.Mul, rows, rows, rows)
			kernel.Apply(kernel.Div, rows, batch.Repeat([]float64{1}, hi-lo), rows)
			kernel.RowDot(b.compliance[lo:hi], rows, batch.Repeat(c.weights, hi-lo))
			for i := lo; i < hi; i++ {
				b.compliance[i] *= float64(b.Mass.Diagonal[i]) * float64(b.Relaxation*b.Relaxation)
			}
		})
		comm.Sum(b.compliance)
	}
	c.dense.setWeights(c.weights)

	// A shift of p_j leaves the adjoint equation a residual in proportion to 1/softness_j.
	total, shares := []float64{0}, make([]float64, lanes)
	for j, w := range c.weights {
		if w > 0 {
			shares[j] = c.softness[j] * c.softness[j]
			total[0] += w * shares[j]
		}
	}
	comm.Sum(total)
	c.shift = make([]T, c.width)
	for j, share := range shares {
		if share > 0 {
			c.shift[lanes+j] = T(-share / total[0])
		}
	}
}

func (c *collective[T]) coarsest() *denseKKT { return c.dense }

// guess meets the control equation by shifting the adjoints, whereas z = g/Penalty
// would start the cycle from an error that grows as the penalty shrinks.
func (c *collective[T]) guess(x, rhs vector[T]) (start entry, zero bool) {
	if !slices.ContainsFunc(rhs.control, func(g float64) bool { return g != 0 }) {
		return x.clear, true
	}
	g := c.blocks[0].force
	return func(lo, hi int) {
		clear(x.control[lo:hi])
		for i := lo; i < hi; i++ {
			g[i] = T(rhs.control[i])
		}
		kernel.Scale(x.nodal.Slice(lo, hi), g[lo:hi], batch.Repeat(c.shift, hi-lo))
	}, false
}

func (b *blocks[T]) setForce(z []float64, lo, hi int) {
	batch.MulRows(b.force[lo:hi], b.control, lo, z)
}

func (c *collective[T]) residual(l int, dst, rhs batch.Vector[T], x vector[T], first int, cold kernel.Cold) {
	b, end := c.blocks[l], first+dst.Rows
	b.setForce(x.control, first, end)
	b.Residual(dst, b.mean[first:end], rhs, b.force[first:end], first, x.nodal, cold)
}

func (c *collective[T]) exactResidual(dst, rhs batch.Vector[T], x vector[T], first int, cold kernel.Cold) {
	b, end := c.blocks[0], first+dst.Rows
	exact := b.KKT
	exact.A = c.exact
	b.setForce(x.control, first, end)
	exact.Residual(dst, b.mean[first:end], rhs, b.force[first:end], first, x.nodal, cold)
	if c.diagonal.Data != nil {
		subtractDiagonal(dst, c.roundedDiagonal.Slice(first, end), x.nodal.Slice(first, end))
	}
}

func (c *collective[T]) negatedControl(dst []float64, x vector[T]) {
	b := c.blocks[0]
	for i, mean := range b.mean {
		dst[i] = float64(mean)
	}
	comm.Sum(dst)
	for i := range b.mean {
		dst[i] -= c.penalty * x.control[i]
	}
	if c.coupling != nil {
		c.coupling(b.total, x.control)
		for i, term := range b.total {
			dst[i] -= term
		}
	}
}

func (c *collective[T]) direct(x, rhs vector[T]) { solveDense(c.dense, x, rhs) }

// sweep solves, node by node, for the states and adjoints of all samples and the control
// together. That costs O(N): first every sample is solved for with the control held, and
// then the control follows from one scalar equation, to which the samples respond.
func (c *collective[T]) sweep(l int, dst, x, rhs vector[T], p pass) {
	b := c.blocks[l]
	solveSamples := func(lo, hi int, cold kernel.Cold) {
		b.setForce(x.control, lo, hi)
		b.Relax(dst.nodal.Slice(lo, hi), b.mean[lo:hi], rhs.nodal.Slice(lo, hi), b.force[lo:hi], lo, x.nodal, cold)
		for i := lo; i < hi; i++ {
			b.total[i] = float64(b.mean[i])
		}
	}
	solveControl := func(lo, hi int) {
		acts := false
		for i := lo; i < hi; i++ {
			residual, gain := b.total[i]-c.penalty*x.control[i], b.controlDiagonal[i]*float64(b.controlLumping[i])
			if rhs.control != nil {
				residual += rhs.control[i]
			}
			change := residual / (c.penalty + gain*b.compliance[i])
			dst.control[i], b.force[i], acts = x.control[i]+change, T(gain*change), acts || gain != 0
		}
		if acts {
			b.Couple(dst.nodal.Slice(lo, hi), b.force[lo:hi], lo)
		}
	}
	if comm.Size() > 1 {
		c.sweepRanks(l, p, solveSamples, solveControl)
		return
	}
	c.eachRun(l, p, func(lo, hi int, cold kernel.Cold) {
		solveSamples(lo, hi, cold)
		solveControl(lo, hi)
	})
}
