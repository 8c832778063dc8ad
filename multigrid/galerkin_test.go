package multigrid

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/james-bowman/sparse"
	"github.com/riskgrid/riskgrid/internal/linear/csr"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/mesh/fem"
)

// roughOperators returns diffusion, and advection if asked, with random coefficients in three lanes.
// The last few nodes have no row, as those with Dirichlet values have none.
func roughOperators(t *testing.T, m *mesh.Mesh, advection bool) batch.Matrix[float64] {
	const lanes, fixed = 3, 2
	cells := fem.Elements{Points: m.Points, Corners: m.Dim + 1, Nodes: m.Cells}
	terms := []fem.Term{{Form: fem.Stiffness, Elements: cells}}
	if advection {
		terms = append(terms, fem.Term{Form: fem.AdvectionX, Elements: cells})
	}
	assembler, err := fem.NewAssembler(len(m.Points)-fixed, terms, 1)
	if err != nil {
		t.Fatal(err)
	}
	source := rand.New(rand.NewPCG(3, 4))
	ofCell := batch.NewVector[float64](cells.Len(), lanes)
	for k := range ofCell.Data {
		ofCell.Data[k] = 1 + 9*source.Float64()
	}
	values := batch.NewVector[float64](assembler.Pattern.Slots, lanes)
	for block := range assembler.Blocks() {
		members := assembler.Members(block, 0) // the same for both terms
		coefficient := batch.NewVector[float64](len(members), lanes)
		for row, cell := range members {
			copy(coefficient.Row(row), ofCell.Row(int(cell)))
		}
		assembler.Assemble(values, block, []batch.Vector[float64]{coefficient, coefficient})
	}
	return batch.Matrix[float64]{Pattern: assembler.Pattern, Values: values}
}

// padded returns s in a matrix of the given size, with zeros in the rest.
func padded(s *batch.Sparse[float64], rows, cols int) *sparse.CSR {
	b := csr.NewBuilder(rows, cols, len(s.Index))
	for i := range s.Rows() {
		columns, values := s.Row(i)
		for e, k := range columns {
			b.Add(i, int(k), values[e])
		}
	}
	return b.Matrix()
}

// expectGalerkin compares a coarse matrix with P'AP as the package sparse multiplies it.
func expectGalerkin(t *testing.T, what string, got, fine *sparse.CSR, prolong *batch.Sparse[float64]) {
	t.Helper()
	rows, cols := fine.Dims()
	var right, want, difference sparse.CSR
	right.Mul(fine, padded(prolong, cols, prolong.Cols))
	want.Mul(padded(prolong, rows, prolong.Cols).T().(*sparse.CSC).ToCSR(), &right)
	difference.Sub(got, &want)
	size, miss := largestEntry(&want), largestEntry(&difference)
	if !(miss < 1e-13*size) {
		t.Errorf("%s: entries of up to %g are off by %g", what, size, miss)
	}
}

func largestEntry(a *sparse.CSR) (largest float64) {
	a.DoNonZero(func(_, _ int, value float64) { largest = max(largest, math.Abs(value)) })
	return largest
}

func TestGalerkinProductsMatchAnotherLibrary(t *testing.T) {
	for name, c := range map[string]struct {
		shape                mesh.Shape
		advection, algebraic bool
	}{
		"interval":             {mesh.Shape{Kind: mesh.Interval, Cells: 256}, true, false},
		"square":               {mesh.Shape{Kind: mesh.Square, Cells: 64}, false, false},
		"cube":                 {mesh.Shape{Kind: mesh.Cube, Cells: 8}, true, false},
		"algebraic":            {mesh.Shape{Kind: mesh.LShape, Cells: 15}, false, true},
		"algebraic, advection": {mesh.Shape{Kind: mesh.Cube, Cells: 7}, true, true},
	} {
		t.Run(name, func(t *testing.T) {
			meshes, err := c.shape.Build(0)
			if err != nil {
				t.Fatal(err)
			}
			fine := roughOperators(t, meshes.Mesh, c.advection)
			typical := batch.Matrix[float64]{Pattern: fine.Pattern, Values: batch.NewVector[float64](fine.Slots, 1)}
			typical.Values.Copy(fine.Values.SliceLanes(0, 1))
			h := &Hierarchy{grids: []*grid{newGrid(fine.Pattern, meshes.Mesh.Points, meshes.Mesh.Dim)}}
			_, err = h.coarsen(typical, meshes.Parents, sparingProlongation, 2)
			if err != nil || len(h.grids) < 2 || h.grids[0].algebraic != c.algebraic {
				t.Fatalf("error %v, levels\n%v", err, h)
			}
			for level, g := range h.grids[:len(h.grids)-1] {
				coarse := galerkinProduct(g.galerkin, h.grids[level+1].pattern, fine.Values, 2)
				for lane := range fine.Values.Lanes {
					expectGalerkin(t, "a lane", coarse.CSR(lane), fine.CSR(lane), g.prolong)
				}
				shared := &batch.Sparse[float64]{
					Cols: fine.Cols, Start: fine.Start, Index: fine.Index, Values: fine.CSR(0).RawMatrix().Data,
				}
				got := padded(g.coarsenShared(shared, 2), coarse.Rows(), coarse.Cols)
				expectGalerkin(t, "a shared matrix", got, fine.CSR(0), g.prolong)
				fine = coarse
			}
		})
	}
}
