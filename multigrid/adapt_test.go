package multigrid

import (
	"math"
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/mesh/fem"
)

// islands returns -div(k grad y) + 10 y + speed dy/dx in some lanes, and a hierarchy for their mean.
// On many islands k is the contrast. From one lane to the next they move by the drift.
func islands(t *testing.T, contrast, drift, speed float64) (batch.Matrix[float64], *Hierarchy) {
	const lanes = 5
	meshes, err := mesh.Shape{Kind: mesh.Square}.Build(6)
	if err != nil {
		t.Fatal(err)
	}
	cells := fem.Elements{Points: meshes.Mesh.Points, Corners: 3, Nodes: meshes.Mesh.Cells}
	uniform := func(value float64) []float64 { return slices.Repeat([]float64{value}, cells.Len()) }
	terms := []fem.Term{{Form: fem.Stiffness, Elements: cells}, {Form: fem.Mass, Elements: cells, Shared: uniform(10)}}
	if speed != 0 {
		terms = append(terms, fem.Term{Form: fem.AdvectionX, Elements: cells, Shared: uniform(speed)})
	}
	assembler, err := fem.NewAssembler(len(cells.Points), terms, 1)
	if err != nil {
		t.Fatal(err)
	}
	a := batch.Matrix[float64]{Pattern: assembler.Pattern, Values: batch.NewVector[float64](assembler.Pattern.Slots, lanes)}
	centroids := cells.Centroids()
	for block := range assembler.Blocks() {
		k := batch.NewVector[float64](len(assembler.Members(block, 0)), lanes)
		for at := range k.Data {
			x, shift := centroids[assembler.Members(block, 0)[at/lanes]], drift*float64(at%lanes)
			k.Data[at] = 1
			if math.Sin(23*x[0]+shift)*math.Sin(19*x[1]+shift/3) > 0.3 {
				k.Data[at] = contrast
			}
		}
		assembler.Assemble(a.Values, block, []batch.Vector[float64]{k})
	}
	mean := batch.Matrix[float64]{Pattern: a.Pattern, Values: batch.NewVector[float64](a.Slots, 1)}
	kernel.RowDot(mean.Values.Data, a.Values, batch.Repeat(slices.Repeat([]float64{1.0 / lanes}, lanes), a.Slots))
	h, err := NewHierarchy(mean, meshes, Options{}, 0)
	if err != nil {
		t.Fatal(err)
	}
	return a, h
}

func TestSolverTakesTheLevelsThatItsOperatorNeeds(t *testing.T) {
	for name, c := range map[string]struct {
		contrast, drift, speed float64
		want                   coarsening
	}{
		"mild":     {3, 1, 0, fromMeshes},
		"stiff":    {1e6, 0, 0, operatorDependent},
		"drifting": {1e6, 1, 3, laneWise},
	} {
		a, h := islands(t, c.contrast, c.drift, c.speed)
		if got := (Size{}).CoarsenedLike(h, a).coarsening; got != c.want {
			t.Errorf("%s: the kind of levels is %d, want %d", name, got, c.want)
		}
		solver, err := h.NewSolver(a, 0)
		if err != nil {
			t.Fatal(err)
		}
		n, lanes := a.Rows(), a.Values.Lanes
		want, x, b := batch.NewVector[float64](n, lanes), batch.NewVector[float64](n, lanes), batch.NewVector[float64](n, lanes)
		for at := range want.Data {
			point := h.grids[0].points[at/lanes]
			want.Data[at] = math.Sin(3*point[0] + float64(at%lanes)*point[1])
		}
		kernel.Residual(b, b, a, 0, want)
		kernel.Scale(b, []float64{-1}, b)
		cycles, err := solver.Solve(t.Context(), x, b, false, 1e-12)
		kernel.Apply(kernel.Sub, x, x, want)
		if miss := largestMagnitude(x.Data); err != nil || cycles > 25 || miss > 1e-6 {
			t.Errorf("%s: off by %g after %d cycles, %v", name, miss, cycles, err)
		}
	}
}

func TestLaneWiseGalerkinProductsMatchAnotherLibrary(t *testing.T) {
	for _, speed := range []float64{0, 3} {
		a, h := islands(t, 1e6, 1, speed)
		grids := h.adaptedTo(a, thisRank, 2).grids
		g := grids[0]
		if g.origins == nil {
			t.Fatal("the lanes share their weights")
		}
		weights := newCouplings(a, 2).weights(g.parents())
		coarse := g.laneGalerkin(grids[1].pattern, a, weights, 2)
		const lane = 3
		own := *g.prolong
		own.Values = nil
		for e := range weights.Rows {
			own.Values = append(own.Values, weights.Row(e)[lane])
		}
		expectGalerkin(t, "a lane", coarse.CSR(lane), a.CSR(lane), &own)
	}
}
