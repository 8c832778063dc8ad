package surrogate

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/kernel"
)

// duals is what a [Galerkin] keeps on the mesh beyond a [basis], whose states are here the test vectors v_i.
//
// The adjoint's residual is a combination of fixed columns: Spread·M·o_l for the orthonormal vectors o_l
// of the misfit, with its coordinates as weights, and -A_q' v_i with the weights θ_q p_i.
type duals struct {
	transposed []*matrix   // the operator's parts
	control    *matrix     // B'
	loads      [][]float64 // the load's modes

	residuals         span
	sources, reaction [][]float64 // the coordinates in residuals of the two kinds of columns

	tested [][]float64 // the products of each v_i with the columns of the state's residual
	// The derivatives in the control that belong to the two kinds of columns: B'X⁻¹ times each, and B'v_i too for the first part.
	sourcePulls, reactionPulls [][]float64
	scaled                     []float64 // the norm of each trial vector in constants.diagonal
}

// reset empties the basis.
func (g *Galerkin) reset() {
	m := g.survey
	m.Reset()
	b := &duals{residuals: span{threads: m.d.Threads}}
	if g.duals != nil {
		b.transposed, b.control, b.loads = g.duals.transposed, g.duals.control, g.duals.loads
	} else {
		b.control = m.d.Control.B.Transpose()
		for q := range m.load.terms() {
			b.loads = append(b.loads, m.load.mode(q))
		}
		for _, part := range m.operator.parts {
			b.transposed = append(b.transposed, part.Transpose())
		}
	}
	for _, lift := range m.basis.trial {
		b.scaled = append(b.scaled, g.constants.scaledNorm(lift))
	}
	g.duals, g.system = b, nil
	g.addSources()
}

// addSources catches up with the vectors of the misfit.
func (g *Galerkin) addSources() {
	m, b := g.survey, g.duals
	for _, o := range m.basis.observed.vectors[len(b.sources):] {
		source := g.sourceOf(o)
		b.sourcePulls = append(b.sourcePulls, g.pull(source))
		b.sources = append(b.sources, b.residuals.add(m.energy.whiten(source), rounding))
	}
}

// sourceOf returns the load that a misfit puts on the adjoint.
func (g *Galerkin) sourceOf(misfit []float64) []float64 {
	d := g.survey.d
	source := times(d.Observer.Mass, misfit, len(misfit))
	if d.Observer.Spread != nil {
		return times(d.Observer.Spread, source, d.Free)
	}
	return source[:d.Free]
}

// add takes over a vector that is zero at the Dirichlet nodes. It reports whether the basis has grown.
func (g *Galerkin) add(v []float64) bool {
	m, b := g.survey, g.duals
	size := m.Size()
	m.basis.states.add(v, novelty)
	if m.Size() == size {
		return false
	}
	trial := span{threads: m.d.Threads, vectors: append(slices.Clip(m.basis.trial), v)}
	var products []float64
	tasks := []func(){func() { g.addAsTrial(v, b.tested) }, func() { products = g.addAsTest(v, trial) }}
	m.d.Threads.Each(len(tasks), func(_, task int) { tasks[task]() })
	b.tested, b.scaled = append(b.tested, products), append(b.scaled, g.constants.scaledNorm(v))
	g.addSources()
	g.system, g.largest = nil, max(g.largest, m.Size())
	return true
}

// addAsTrial gives the state's residual the columns of the latest vector, and tests them with the earlier ones.
func (g *Galerkin) addAsTrial(v []float64, tested [][]float64) {
	m := g.survey
	earlier := span{threads: m.d.Threads, vectors: m.basis.states.vectors[:len(tested)]}
	for _, part := range m.operator.parts {
		for i, product := range earlier.products(times(part, v, m.d.Free), 0) {
			tested[i] = append(tested[i], -product)
		}
	}
	m.addTrial(v)
}

// addAsTest gives the adjoint's residual the columns of v. It returns the products of v with the state's columns for some trial vectors.
func (g *Galerkin) addAsTest(v []float64, trial span) []float64 {
	m, b, free := g.survey, g.duals, g.survey.d.Free
	parts, loads := len(b.transposed), m.load.terms()
	products := make([]float64, m.firstColumn(len(trial.vectors)))
	for q := range loads {
		products[q] = floats.Dot(b.loads[q], v[:free])
	}
	for q, part := range b.transposed {
		reaction := times(part, v, len(v))
		floats.Scale(-1, reaction)
		for k, product := range trial.products(reaction, 0) {
			products[loads+k*parts+q] = product
		}
		pull := g.pull(reaction[:free])
		if q == 0 {
			floats.Add(pull, times(b.control, v[:free], len(pull)))
		}
		b.reactionPulls = append(b.reactionPulls, pull)
		b.reaction = append(b.reaction, b.residuals.add(m.energy.whiten(reaction[:free]), rounding))
	}
	return products
}

func (b *duals) pulls() [][]float64 { return slices.Concat(b.sourcePulls, b.reactionPulls) }

// along returns the products of the pulls with a direction of the control.
func (b *duals) along(direction []float64) []float64 {
	return (&span{threads: b.residuals.threads, vectors: b.pulls()}).products(direction, 0)
}

// derivative sets dst to a sum of the samples' derivatives, from the same sum of the weights of their adjoints'
// residuals. The total of the coefficients in that sum is the weight of the drive's own column.
func (b *duals) derivative(dst, weights []float64, f *drive, total float64) {
	floats.ScaleTo(dst, total, f.derivative)
	for c, pull := range b.pulls() {
		kernel.Axpy(row(dst), weights[c:c+1], row(pull), row(dst))
	}
}

// remainders takes over some vectors, and leaves in them what the basis lacks. It returns the norms of that, and of the whole.
func (g *Galerkin) remainders(vectors [][]float64) (rests, sizes []float64) {
	for _, v := range vectors {
		coordinates, rest := g.survey.basis.states.project(v)
		rests, sizes = append(rests, rest), append(sizes, floats.Norm(slices.Concat(coordinates, []float64{rest}), 2))
	}
	return rests, sizes
}
