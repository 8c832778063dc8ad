package fullspace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/model"
)

const (
	// inverseSafety allows for the coarsest level being stiffer than the finest, in a uniform medium.
	inverseSafety = 2
	// maxVaryingPeclet is the cell Peclet number up to which row sums tell what a varying velocity does to v'Av.
	maxVaryingPeclet = 2
)

// inverseBounds returns for each lane a σ with v'Av ≥ |v|²/σ, where |v| is the norm of the lumped mass.
// So σ bounds the norm of the inverse of A. It is infinite if A may be indefinite.
func (s *system) inverseBounds() []float64 {
	if s.measured.inverses != nil {
		return s.measured.inverses
	}
	if !s.d.Symmetric() && s.rowSums == nil || s.d.Nonlinear != nil {
		s.rowSums = s.leastRowSums()
	}
	shape, rowSums := s.domainShape(), s.rowSums
	bounds := s.kkt.CoarseInverses()
	for j, coarse := range bounds {
		medium := s.batch.Extremes.Medium(j)
		medium.Absorbs = medium.Absorbs || s.d.Nonlinear != nil
		switch {
		case rowSums == nil:
		case medium.LeastReaction < 0: // it may cancel within a row
			medium.LeastReaction += min(rowSums[j], 0)
		default:
			medium.LeastReaction = rowSums[j]
		}
		bounds[j] = shape.inverseBound(medium, coarse)
		peclet := s.batch.Peclet
		if s.d.Anisotropic() { // only the least diffusion holds in every direction
			peclet = medium.Speed * shape.widestCell / (2 * medium.LeastDiffusion)
		}
		if math.IsNaN(bounds[j]) || !medium.UniformFlow && peclet > maxVaryingPeclet {
			bounds[j] = math.Inf(1)
		}
	}
	return bounds
}

// coercivity returns the weights of a residual's rows, and for each lane a σ with v'Av ≥ Σ_i v[i]²/(σ weights[i]).
// The weights are those of the lumped mass, but smaller where the penalty of a Dirichlet control holds the state.
func (s *system) coercivity() (weights, inverses []float64) {
	if s.measured.weights != nil {
		return s.measured.weights, s.measured.inverses
	}
	inverses = s.inverseBounds()
	least := -comm.Max(-slices.Min(inverses))
	if s.d.Problem.Control.Kind != model.Dirichlet || math.IsInf(least, 1) {
		return s.inverseMasses, inverses
	}
	// v'Av is at least both |v|²/σ and the penalty's part of it, so it is at least their mean.
	weights = make([]float64, s.d.Free)
	for i, penalty := range s.control.measures {
		weights[i] = 1 / (s.masses[i] + least*penalty/float64(s.d.Dim+1))
	}
	floats.Scale(2, inverses)
	return weights, inverses
}

// domainShape is what the bound on an inverse needs to know of the domain.
type domainShape struct {
	dim        int
	diameter   float64
	side       float64 // of a cube with the domain's volume
	widestCell float64 // the longest edge, if there is a flow and the diffusion is anisotropic
}

func (s *system) domainShape() domainShape {
	shape := domainShape{dim: s.d.Dim, side: math.Pow(floats.Sum(s.masses), 1/float64(s.d.Dim))}
	for axis := 0; axis < shape.dim && !s.d.Symmetric(); axis++ {
		least, most := math.Inf(1), math.Inf(-1)
		for _, point := range s.d.Elements.Shapes().Points {
			least, most = min(least, point[axis]), max(most, point[axis])
		}
		shape.diameter = math.Hypot(shape.diameter, most-least)
	}
	if s.d.Anisotropic() && !s.d.Symmetric() {
		for cell := range s.d.Elements.Len() {
			shape.widestCell = max(shape.widestCell, s.d.Elements.Diameter(cell))
		}
	}
	return shape
}

// inverseBound widens the coarsest level's estimate by all that this level can miss.
func (shape domainShape) inverseBound(m discrete.Medium, coarse float64) float64 {
	if m.NegativeRobin {
		return math.Inf(1)
	}
	// At worst the coarse level sees the largest diffusion everywhere, and the softest mode only the least.
	bound := coarse * m.MostDiffusion / m.LeastDiffusion
	// Advection makes the inverse smaller than that of the symmetric part, by up to the domain's Peclet number.
	// Streamline diffusion adds to that, since it does not hold what varies across the flow.
	bound *= 1 + (m.Speed*shape.diameter/4+m.Streamline)/m.LeastDiffusion
	if m.Absorbs {
		// A pocket between absorbing walls may hide in a coarse cell. Only diffusion holds it.
		pocket := shape.side / (2 * math.Pi)
		bound += pocket * pocket / m.LeastDiffusion
	}
	bound *= inverseSafety

	switch loss := -m.LeastReaction * bound; {
	case m.LeastReaction > 0: // no eigenvalue of the mass matrix, over its lumped form, is below 1/(dim+2)
		return min(bound, float64(shape.dim+2)/m.LeastReaction)
	case loss < 0.5:
		return bound / (1 - loss)
	}
	return math.Inf(1)
}

// leastRowSums returns for each lane the least row sum of the symmetric part of A, over the row's mass.
// That is the reaction, less half the velocity's divergence. It is very negative at an open inflow.
func (s *system) leastRowSums() []float64 {
	a, lanes := s.batch.A, s.batch.Lanes()
	least := batch.NewVector[float64](s.d.Threads.Count(), lanes) // a row for each worker
	least.Copy(batch.Repeat([]float64{math.Inf(1)}, least.Rows))
	s.eachBlock(s.d.Free, func(worker, lo, hi int) {
		sums, term := s.scratch(worker, 0, hi-lo), s.scratch(worker, 1, hi-lo).Slice(0, 1)
		kernel.Multiply(sums, symmetricRowSums(a.Pattern, lo, hi), 0, a.Values)
		s.eachDirichletEntry(lo, hi, func(i, _ int, entry batch.Vector[float64]) {
			// Without its positive entries, as at obtuse angles, a row would seem to have a negative reaction.
			term.Copy(entry)
			addPositivePart(sums.Slice(i-lo, i-lo+1), term)
		})
		kernel.Scale(sums, s.inverseMasses[lo:hi], sums)
		own := least.Slice(worker, worker+1)
		kernel.Apply(kernel.Min, own, own, kernel.Fold(kernel.Min, sums))
	})
	return slices.Clone(kernel.Fold(kernel.Min, least).Row(0))
}

// symmetricRowSums returns the map from a matrix's slots to the sums of the rows lo to hi-1 of (A + A')/2.
func symmetricRowSums(p *batch.Pattern, lo, hi int) *batch.Sparse[float64] {
	b := batch.NewBuilder(p.Slots, hi-lo, 2*int(p.Start[hi]-p.Start[lo]))
	for i := lo; i < hi; i++ {
		for e := p.Start[i]; e < p.Start[i+1] && int(p.Index[e]) < p.Rows(); e++ {
			b.Add(p.Slot[e], 0.5)
			b.Add(p.Mirror[e], 0.5)
		}
		b.EndRow()
	}
	return b.Matrix()
}

// eachDirichletEntry visits the entries of A that tie the rows lo to hi-1 to Dirichlet nodes.
func (s *system) eachDirichletEntry(lo, hi int, visit func(row, column int, entry batch.Vector[float64])) {
	a := s.batch.A
	for i := lo; i < hi; i++ {
		for e := a.Start[i+1] - 1; int(a.Index[e]) >= s.d.Free; e-- {
			slot := int(a.Slot[e])
			visit(i, int(a.Index[e]), a.Values.Slice(slot, slot+1))
		}
	}
}
