package multigrid

import (
	"math"

	"github.com/riskgrid/riskgrid/mesh/batch"
)

// Size describes a KKT system well enough to predict its memory.
type Size struct {
	Dim         int
	Rows, Lanes float64
	Slots       float64 // for each row
	Symmetric   bool
	Algebraic   bool // there are no nested meshes
	Coupled     bool // Coupling.C will be set
	Streamlined bool // Blocks.Upwinding will be set

	coarsening coarsening
}

// coarsening says where the levels come from.
type coarsening int

const (
	fromMeshes        coarsening = iota // as far as there are any
	operatorDependent                   // because the meshes' levels are slow
	laneWise                            // because no one prolongation suits all lanes
)

// CoarsenedLike returns the size for levels of the kind that a hierarchy gives to some operators.
// The same problem on a small mesh thus shows whether it needs the costlier kinds.
func (s Size) CoarsenedLike(h *Hierarchy, typical batch.Matrix[float64]) Size {
	switch {
	case !s.Streamlined && h.failsALane(typical, 1):
		s.coarsening = laneWise
	case h.nested != nil:
		s.coarsening = operatorDependent
	}
	return s
}

// Costliest returns the size for the kind of levels that takes most memory.
func (s Size) Costliest() Size {
	s.coarsening = laneWise
	return s
}

// cycleBytes predicts the memory of the cycles for the lanes of a.
func (h *Hierarchy) cycleBytes(a batch.Matrix[float64], kind coarsening) float64 {
	size := Size{
		Dim: h.grids[0].dim, Rows: float64(a.Rows()), Slots: float64(a.Slots) / float64(a.Rows()),
		Symmetric: a.Symmetric, coarsening: kind,
	}
	shared := size.KKTBytes(h.options)
	size.Lanes = float64(a.Values.Lanes)
	return size.KKTBytes(h.options) - shared
}

// KKTBytes predicts the memory of a Hierarchy and a KKT solver, without the blocks and the iterate.
func (s Size) KKTBytes(o Options) float64 {
	o = o.withDefaults()
	ratio := math.Exp2(float64(s.Dim))
	coarse, neighbours := 1/(ratio-1), 2*ratio-1 // all coarse levels' rows for each fine row; entries in a row
	coarseSlots, mapEntries := neighbours, 3*s.Slots
	if s.Symmetric {
		coarseSlots = (neighbours + 1) / 2
	}
	steps, weights := 1.0, 0.0
	switch {
	case s.coarsening != fromMeshes: // levels shrink in one direction only, or by half at first
		coarse, coarseSlots, mapEntries = 0.85, 2.3*s.Slots, 16*s.Slots
		steps, o.Precision = shortBasis+1, Double
	case s.Algebraic:
		coarseSlots, mapEntries = 2.5*coarseSlots, 16*s.Slots
	}
	if s.coarsening == laneWise {
		weights = 6
	}
	if s.Coupled && o.Krylov == GMRES {
		steps = 2 * shortBasis
	}
	if s.Streamlined && o.Krylov == GMRES {
		steps = streamlineSteps
	}
	values, bytes := coarse*(coarseSlots+4)+weights+2*(2*steps+1), 8.0
	if o.Precision == Mixed && math.Log(s.Rows/27)/math.Log(ratio) < maxSingleLevels {
		values, bytes = values+s.Slots, 4
	}
	direct := min(s.Rows/16, 250) // rows
	if s.Streamlined {            // the upwinding, the relaxed operators, and a finer direct solve
		values += s.Slots*8/bytes + (1+coarse)*(s.Slots+1)
		direct = min(s.Rows, maxActing)
	}
	if o.Levels > 0 {
		direct = s.Rows / math.Pow(ratio, float64(o.Levels-1))
	}
	shared := (1 + coarse) * (16*mapEntries + 12*neighbours + 16*steps + 150)
	return s.Rows*(shared+s.Lanes*bytes*values) + 8*s.Lanes*direct*(s.Slots+4*math.Log2(direct+1))
}
