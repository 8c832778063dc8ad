package surrogate

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
)

// system is the basis of a [Galerkin] as the samples see it: small matrices, with nothing of the mesh.
type system struct {
	lifts, size int // the trial vectors with given and with unknown weights

	tested, loading *matrix // from the weights of the residual's columns, and of those that are given, to its products with the tests
	jacobian        *matrix // from the operator's weights to the slots of the reduced matrix
	structure       *factor.Structure
	misfit, source  *matrix // from the weights of target and state to the misfit's coordinates, and from those to the adjoint's load

	// From the weights of their columns to the whitened coordinates of the two residuals.
	residual, adjointResidual *matrix
	lengths, adjointLengths   []float64 // of the columns, squared
	misfitLengths             []float64
	grams                     []*matrix

	solvers []*solver // one for each thread; nil until first used
}

// prepare brings the system up to date. The basis must not be empty.
func (g *Galerkin) prepare() error {
	if g.system != nil {
		return nil
	}
	m, b := g.survey, g.duals
	s := &system{lifts: m.fixed.terms(), size: m.Size(), grams: m.basis.gramMatrices(), solvers: make([]*solver, m.d.Threads.Count())}
	first, misfits, adjointColumns := m.target.terms()+s.lifts, m.basis.misfits, slices.Concat(b.sources, b.reaction)
	entry := func(i, c int) float64 { return b.tested[i][c] }
	s.tested, s.loading = tabulate(s.size, len(m.basis.columns), entry), tabulate(s.size, m.firstColumn(s.lifts), entry)
	s.misfit = fromColumns(len(b.sources), misfits)
	s.source = fromColumns(len(b.sources), misfits[first:]).Transpose()
	s.residual = fromColumns(len(m.basis.residuals.vectors), m.basis.columns)
	s.adjointResidual = fromColumns(len(b.residuals.vectors), adjointColumns)
	s.lengths, s.adjointLengths, s.misfitLengths = squares(m.basis.columns), squares(adjointColumns), squares(misfits)
	entries, structure, err := denseStructure(s.size)
	if err != nil {
		return err
	}
	s.structure = structure
	s.jacobian = tabulate(len(entries), len(m.operator.parts), func(slot, q int) float64 {
		return -b.tested[entries[slot]/s.size][m.firstColumn(s.lifts+entries[slot]%s.size)+q]
	})
	g.system = s
	return nil
}

func squares(vectors [][]float64) []float64 {
	results := make([]float64, len(vectors))
	for k, v := range vectors {
		results[k] = floats.Dot(v, v)
	}
	return results
}

// solver solves the reduced equations of some samples, one in each lane.
type solver struct {
	*system
	survey *Model
	own    [lanes]int // the samples, as indices into survey.own

	theta          vector // the operator's weights
	inputs, state  vector // the weights of the target and the state, and the latter alone
	weights        vector // of the residual's columns
	dual, distance vector // the weights of the adjoint residual's columns, and the first of them: the misfit's coordinates
	adjoint        vector

	slots, scratch vector
	factor         *factor.Factor
	work           *factor.Work
}

// solver returns that of a thread.
func (g *Galerkin) solver(worker int) *solver {
	s, m := g.system, g.survey
	if s.solvers[worker] != nil {
		return s.solvers[worker]
	}
	c := &solver{
		system: s, survey: m, theta: newVector(len(m.operator.parts), lanes), inputs: newVector(s.misfit.Cols, lanes),
		weights: newVector(s.residual.Cols, lanes), dual: newVector(s.adjointResidual.Cols, lanes), adjoint: newVector(s.size, lanes),
		slots: newVector(s.jacobian.Rows(), lanes), factor: s.structure.NewFactor(lanes), work: s.structure.NewWork(lanes),
		scratch: newVector(max(s.residual.Rows(), s.adjointResidual.Rows(), s.lifts+s.size)+len(m.operator.parts), lanes),
	}
	c.state, c.distance = c.inputs.Slice(m.target.terms(), c.inputs.Rows), c.dual.Slice(0, s.misfit.Rows())
	s.solvers[worker] = c
	return c
}

// take gives the lanes to some of the own samples. The last fills the spare lanes.
func (c *solver) take(own []int) {
	for lane := range c.own {
		c.own[lane] = own[min(lane, len(own)-1)]
	}
	m := c.survey
	c.gather(c.theta, m.operator.theta)
	c.gather(c.inputs, m.target.theta)
	c.gather(c.state, m.fixed.theta)
	c.gather(c.weights, m.load.theta)
}

// gather sets the first rows of dst to the lanes' values in a vector over the own samples.
func (c *solver) gather(dst, src vector) {
	for i := range src.Rows {
		to, from := dst.Row(i), src.Row(i)
		for lane, k := range c.own {
			to[lane] = from[k]
		}
	}
}

// dropData leaves the equations of a change of the control.
func (c *solver) dropData() {
	c.inputs.Clear()
	c.weights.Clear()
}

// solve finds the states and the adjoints, and the weights of the latter's residuals.
func (c *solver) solve(f *drive) {
	kernel.Multiply(c.slots, c.jacobian, 0, c.theta)
	_ = c.factor.ComputeUnchecked(context.Background(), c.slots, c.work) // it fails only if its context does
	c.weigh(c.weights.Slice(c.survey.load.terms(), c.weights.Rows), c.state.Slice(0, c.lifts))
	unknown := c.state.Slice(c.lifts, c.state.Rows)
	kernel.Multiply(unknown, f.tested, 0, c.theta)
	if c.loading.Cols > 0 {
		kernel.MultiplyAdd(unknown, c.loading, 0, c.weights.Slice(0, c.loading.Cols))
	}
	c.factor.Solve(unknown, factor.System{}, c.work)
	c.distance.Copy(column(f.seen))
	kernel.MultiplyAdd(c.distance, c.misfit, 0, c.inputs)
	kernel.Multiply(c.adjoint, c.source, 0, c.distance)
	c.factor.Solve(c.adjoint, factor.System{Transposed: true}, c.work)
	c.weighAdjoint()
}

func (c *solver) weighAdjoint() { c.weigh(c.dual.Slice(c.distance.Rows, c.dual.Rows), c.adjoint) }

// weigh sets the first rows of dst to the products θ_q v_k, with q running fastest.
func (c *solver) weigh(dst, v vector) {
	thetas, products := c.theta.Data[:c.theta.Rows*lanes], dst.Data
	for k := range v.Rows {
		factors := (*laneValues)(v.Row(k))
		for at := 0; at < len(thetas); at, products = at+lanes, products[lanes:] {
			theta, product := (*laneValues)(thetas[at:]), (*laneValues)(products)
			for lane := range product {
				product[lane] = theta[lane] * factors[lane]
			}
		}
	}
}

// costs returns half the square of each lane's misfit.
func (c *solver) costs(f *drive) []float64 {
	costs := slices.Repeat([]float64{f.unseen * f.unseen / 2}, lanes)
	kernel.LaneDot(costs, []float64{0.5}, c.distance, c.distance)
	return costs
}
