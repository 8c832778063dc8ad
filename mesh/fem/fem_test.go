package fem_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/mesh/fem"
)

// unitBox returns the cells of a unit box whose inner nodes are moved at random, and its boundary.
func unitBox(t *testing.T, kind mesh.ShapeKind, cells int, jitter float64) (inside, boundary fem.Elements) {
	h, err := mesh.Shape{Kind: kind, Cells: cells}.Build(0)
	if err != nil {
		t.Fatal(err)
	}
	m, source := h.Mesh, rand.New(rand.NewPCG(1, 2))
	points := slices.Clone(m.Points)
	for i := range points {
		for axis, x := range points[i][:m.Dim] {
			if x > 0 && x < 1 {
				points[i][axis] += jitter * (source.Float64() - 0.5) / float64(cells)
			}
		}
	}
	return fem.Elements{Points: points, Corners: m.Dim + 1, Nodes: m.Cells}, fem.Elements{Points: points, Corners: m.Dim, Nodes: m.BoundaryFacets()}
}

func nodal(e fem.Elements, f func(mesh.Point) float64) []float64 {
	values := make([]float64, len(e.Points))
	for i, p := range e.Points {
		values[i] = f(p)
	}
	return values
}

func TestFormsIntegrateLinearFunctionsExactly(t *testing.T) {
	for d, kind := range []mesh.ShapeKind{mesh.Interval, mesh.Square, mesh.Cube} {
		inside, boundary := unitBox(t, kind, 7, 0.4)
		x := nodal(inside, func(p mesh.Point) float64 { return p[0] })
		last := nodal(inside, func(p mesh.Point) float64 { return 1 + 3*p[d] })
		for name, c := range map[string]struct{ got, want float64 }{
			"∫ x²":             {fem.Matrix(fem.Mass, inside, 0).Form(x, x), 1.0 / 3},
			"∫ |∇(1+3z)|²":     {fem.Matrix(fem.Stiffness, inside, 0).Form(last, last), 9},
			"∫ x ∂(1+3z)/∂z":   {fem.Matrix(fem.AdvectionX+fem.Form(d), inside, 0).Form(x, last), 1.5},
			"∮ x²":             {fem.Matrix(fem.Mass, boundary, 0).Form(x, x), 1 + 2*float64(d)/3},
			"∮ |∇x|² along it": {fem.Matrix(fem.Stiffness, boundary, 0).Form(x, x), 2 * float64(d)},
		} {
			if math.Abs(c.got-c.want) > 1e-12 {
				t.Errorf("%s: %s = %.15g, want %.15g", kind, name, c.got, c.want)
			}
		}
	}
}

// Each lane must equal the sum of its elements' matrices, assembled one by one.
func TestAssemblerMatchesElementSums(t *testing.T) {
	const lanes = 3
	inside, boundary := unitBox(t, mesh.Square, 17, 0.4)
	coefficient := func(term, element, lane int) float64 { return 2 + math.Sin(float64(7*term+3*element+lane)) }
	shared := make([]float64, boundary.Len())
	for k := range shared {
		shared[k] = coefficient(1, k, 0)
	}
	all := []fem.Term{{Form: fem.Stiffness, Elements: inside}, {Form: fem.Mass, Elements: boundary, Shared: shared}, {Form: fem.AdvectionY, Elements: inside}}
	rows := len(inside.Points) - 5
	for _, terms := range [][]fem.Term{all[:2], all} {
		a, err := fem.NewAssembler(rows, terms, 0)
		if err != nil {
			t.Fatal(err)
		}
		values := batch.NewVector[float64](a.Pattern.Slots, lanes)
		for block := range a.Blocks() {
			coefficients := make([]batch.Vector[float64], len(terms))
			for term := range terms {
				coefficients[term] = batch.NewVector[float64](len(a.Members(block, term)), lanes)
				for row, k := range a.Members(block, term) {
					for lane := range lanes {
						coefficients[term].Row(row)[lane] = coefficient(term, int(k), lane)
					}
				}
			}
			a.Assemble(values, block, coefficients)
		}
		want := map[[2]int32]float64{}
		for number, term := range terms {
			for k := range term.Elements.Len() {
				c, local := coefficient(number, k, lanes-1), fem.Matrix(term.Form, term.Elements.Subset([]int32{int32(k)}), 1)
				if term.Shared != nil {
					c = term.Shared[k]
				}
				for _, i := range term.Elements.Element(k) {
					for _, j := range term.Elements.Element(k) {
						want[[2]int32{i, j}] += c * local.At(int(i), int(j))
					}
				}
			}
		}
		for at, value := range want {
			if int(at[0]) >= rows {
				continue
			}
			got := 0.0
			if e := slices.Index(a.Pattern.Columns(int(at[0])), at[1]); e >= 0 {
				got = values.Row(int(a.Pattern.Slot[int(a.Pattern.Start[at[0]])+e]))[lanes-1]
			}
			if math.Abs(got-value) > 1e-12 {
				t.Fatalf("%d terms: entry %v is %g, want %g", len(terms), at, got, value)
			}
		}
	}
}

func TestRightAnglesDropOut(t *testing.T) {
	for kind, want := range map[mesh.ShapeKind]int{mesh.Square: 5, mesh.Cube: 7} {
		inside, _ := unitBox(t, kind, 6, 0)
		a, err := fem.NewAssembler(len(inside.Points), []fem.Term{{Form: fem.Stiffness, Elements: inside}}, 0)
		if err != nil {
			t.Fatal(err)
		}
		if got := len(a.Pattern.Columns(len(inside.Points) / 2)); got != want {
			t.Errorf("%s: the middle row has %d entries, want %d", kind, got, want)
		}
	}
}
