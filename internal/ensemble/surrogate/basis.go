package surrogate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
)

// basis is all that the reduced state Σ_k a_k trial[k] needs on the mesh. The first trial
// vectors extend the modes of the Dirichlet values, and their a_k are given. The others are the states.
//
// The residual is B u plus a combination of fixed columns: the load's modes, and then for each k
//
//	-A_q trial[k] with weight θ_q a_k,  and for Burgers' equation  -N'(trial[l]) trial[k] with weight a_l a_k, l ≤ k.
//
// The last of these is halved. Columns are whitened, so that the dual norm is a Euclidean one.
type basis struct {
	trial  [][]float64
	states span // orthonormal in the energy

	residuals span
	columns   [][]float64 // the columns' coordinates in residuals
	tests     span        // X times the states, whitened
	overlaps  [][]float64 // of each test with the first residuals

	observed span
	misfits  [][]float64 // the coordinates in observed of the target's negated modes, and of the trial vectors
	means    [][]float64 // the same vectors' values in the patches

	grams [][][]float64 // for each random term, the products of trial[k] with the earlier ones in its trial norm
	// Starts for Newton's method: the snapshots, and the own samples' last states where those settled.
	seeds   []seed
	latest  vector
	settled []bool
}

// novelty is the least share of a snapshot that must be new: about the accuracy of a full solve.
const novelty = 1e-11

// seed is a snapshot as a start for Newton's method.
type seed struct {
	theta       []float64 // its operator's weights
	coordinates []float64 // in the states
}

// firstColumn returns the number of columns that come before those of trial vector k.
func (m *Model) firstColumn(k int) int {
	first := m.load.terms() + k*len(m.operator.parts)
	if m.convection != nil {
		first += k * (k + 1) / 2
	}
	return first
}

// Reset empties the basis.
func (m *Model) Reset() {
	d := m.d
	m.basis, m.projection, m.trust = &basis{
		states: span{metric: m.energy.matrix, threads: d.Threads}, observed: span{metric: d.Observer.Mass, threads: d.Threads},
		residuals: span{threads: d.Threads}, tests: span{threads: d.Threads}, grams: make([][][]float64, len(m.operator.random)),
	}, nil, 0
	if m.convection != nil {
		m.basis.latest, m.basis.settled = newVector(m.capacity, m.operator.theta.Lanes), make([]bool, m.operator.theta.Lanes)
	}
	for j := range m.last.errs {
		m.last.errs[j] = math.Inf(1)
	}
	for q := range m.load.terms() {
		m.addColumn(1, m.load.mode(q))
	}
	for q := range m.target.terms() {
		m.addMisfit(-1, m.target.mode(q))
	}
	for q := range m.fixed.terms() {
		lift := append(make([]float64, d.Free), m.fixed.mode(q)...)
		m.energy.extend(lift)
		m.addTrial(lift)
	}
}

// addColumn takes over a vector on the free nodes.
func (m *Model) addColumn(factor float64, column []float64) {
	b := m.basis
	floats.Scale(factor, column)
	b.columns = append(b.columns, b.residuals.add(m.energy.whiten(column), rounding))
}

// seenPart returns a multiple of some values at the sites, with zeros where nothing is observed.
func (m *Model) seenPart(factor float64, y []float64) []float64 {
	w, seen := m.d.Observer.Mass, make([]float64, len(y))
	for i, value := range y {
		if w.Start[i+1] > w.Start[i] {
			seen[i] = factor * value
		}
	}
	return seen
}

// addMisfit takes values at the sites.
func (m *Model) addMisfit(factor float64, y []float64) {
	b, seen := m.basis, m.seenPart(factor, y)
	if m.patches != nil {
		b.means = append(b.means, times(m.patches, seen, m.patches.Rows()))
	}
	b.misfits = append(b.misfits, b.observed.add(seen, rounding))
}

func (m *Model) addTrial(v []float64) {
	b, free := m.basis, m.d.Free
	b.trial = append(b.trial, v)
	for _, part := range m.operator.parts {
		m.addColumn(-1, times(part, v, free))
	}
	for l := 0; l < len(b.trial) && m.convection != nil; l++ {
		column, factor := make([]float64, free), -1.0
		if m.convection(column, b.trial[l], v); l == len(b.trial)-1 {
			factor /= 2
		}
		m.addColumn(factor, column)
	}
	m.addMisfit(1, m.d.Observer.AtSites(v))
	trial := span{threads: m.d.Threads, vectors: b.trial}
	for t, term := range m.operator.random {
		b.grams[t] = append(b.grams[t], trial.products(times(term.trial, v, len(v)), 0))
	}
}

// Extend adds the states of some samples to the basis, in their order and as far as they
// are new and there is room. It overwrites them, and reports whether the basis has grown.
func (m *Model) Extend(ctx context.Context, samples []int, states [][]float64) (grown bool, err error) {
	b, free, before := m.basis, m.d.Free, m.Size()
	lifts, thetas := m.weightsOf(m.fixed.theta, samples), m.weightsOf(m.operator.theta, samples)
	for k, y := range states {
		if m.Full() || ctx.Err() != nil || !discrete.IsFinite(y...) {
			continue
		}
		for q, weight := range lifts[k] {
			floats.AddScaled(y, -weight, b.trial[q])
		}
		clear(y[free:])
		size := m.Size()
		b.seeds = append(b.seeds, seed{thetas[k], b.states.add(y, novelty)})
		if m.Size() > size {
			b.tests.vectors = append(b.tests.vectors, m.energy.whiten(times(m.energy.matrix, y, free)))
			m.addTrial(y)
		}
	}
	m.projection = nil
	return comm.Max(float64(m.Size()-before)) > 0, interrupted(ctx)
}

// weightsOf returns, on all ranks, the lanes of some samples in a vector over the own ones.
func (m *Model) weightsOf(theta vector, samples []int) [][]float64 {
	all, weights := make([]float64, len(samples)*theta.Rows), make([][]float64, len(samples))
	for k, j := range samples {
		weights[k] = all[k*theta.Rows:][:theta.Rows]
		lane, own := slices.BinarySearch(m.own, j)
		for q := 0; own && q < theta.Rows; q++ {
			weights[k][q] = theta.Row(q)[lane]
		}
	}
	comm.Sum(all)
	return weights
}
