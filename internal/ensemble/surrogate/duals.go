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
	transposed []*matrix // the operator's parts
	control    *matrix   // B'

	residuals         span
	sources, reaction [][]float64 // the coordinates in residuals of the two kinds of columns

	tested   [][]float64 // the products of each v_i with the columns of the state's residual
	controls [][]float64 // B'v_i
	scaled   []float64   // the norm of each trial vector in constants.diagonal
}

// reset empties the basis.
func (g *Galerkin) reset() {
	m := g.survey
	m.Reset()
	b := &duals{residuals: span{threads: m.d.Threads}}
	if g.duals != nil {
		b.transposed, b.control = g.duals.transposed, g.duals.control
	} else {
		b.control = m.d.Control.B.Transpose()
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
	observer := m.d.Observer
	for _, o := range m.basis.observed.vectors[len(b.sources):] {
		source := times(observer.Mass, o, len(o))
		if observer.Spread != nil {
			source = times(observer.Spread, source, m.d.Free)
		}
		b.sources = append(b.sources, b.residuals.add(m.energy.whiten(source[:m.d.Free]), rounding))
	}
}

// add takes over a vector that is zero at the Dirichlet nodes. It reports whether the basis has grown.
func (g *Galerkin) add(v []float64) bool {
	m, b, free := g.survey, g.duals, g.survey.d.Free
	size := m.Size()
	m.basis.states.add(v, novelty)
	if m.Size() == size {
		return false
	}
	earlier := span{threads: m.d.Threads, vectors: m.basis.states.vectors[:size]}
	for _, part := range m.operator.parts {
		for i, product := range earlier.products(times(part, v, free), 0) {
			b.tested[i] = append(b.tested[i], -product)
		}
	}
	m.addTrial(v)

	parts, loads := len(b.transposed), m.load.terms()
	products := make([]float64, m.firstColumn(len(m.basis.trial)))
	for q := range loads {
		products[q] = floats.Dot(m.load.mode(q), v[:free])
	}
	trial := span{threads: m.d.Threads, vectors: m.basis.trial}
	for q, part := range b.transposed {
		reaction := times(part, v, len(v))
		floats.Scale(-1, reaction)
		for k, product := range trial.products(reaction, 0) {
			products[loads+k*parts+q] = product
		}
		b.reaction = append(b.reaction, b.residuals.add(m.energy.whiten(reaction[:free]), rounding))
	}
	b.tested = append(b.tested, products)
	b.controls = append(b.controls, times(b.control, v[:free], b.control.Rows()))
	b.scaled = append(b.scaled, g.constants.scaledNorm(v))
	g.addSources()
	g.system, g.largest = nil, max(g.largest, m.Size())
	return true
}

// test returns the products of the test vectors with the load of the control u.
func (b *duals) test(u []float64) []float64 {
	return (&span{threads: b.residuals.threads, vectors: b.controls}).products(u, 0)
}

// derivative sets dst = B'p for the adjoint p with the given coordinates.
func (b *duals) derivative(dst, coordinates []float64) {
	clear(dst)
	for i, control := range b.controls {
		kernel.Axpy(row(dst), coordinates[i:i+1], row(control), row(dst))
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
