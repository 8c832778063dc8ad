package multigrid

import (
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/linear/ordering"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"gonum.org/v1/gonum/floats"
)

// Hierarchy holds the levels' patterns and the maps between them. It is safe for concurrent use.
type Hierarchy struct {
	options Options
	grids   []*grid // finest first
	mean    batch.Matrix[float64]
	// meanDiagonal is the diagonal of the finest mean matrix.
	meanDiagonal []float64
	// nested, unless it is nil, builds the meshes' levels, which these have replaced.
	nested func() *Hierarchy
}

type grid struct {
	pattern   *batch.Pattern
	points    []mesh.Point // where the unknowns lie
	dim       int
	structure func() *factor.Structure // for a direct solve
	// All but the coarsest grid have these.
	prolong, restrict *batch.Sparse[float64] // from and to the next coarser grid
	galerkin          *batch.Sparse[float64] // from this grid's slots to those of the next
	algebraic         bool
	// origins has the unknown on which each of the next grid's lies, if lanes have their own weights. Then galerkin is nil.
	origins []int32
}

const (
	// smallRows is the size at which coarsening stops.
	smallRows = 30
	// maxDirectRows bounds the coarsest level, whose operators are factored.
	maxDirectRows = 20000
)

// NewHierarchy coarsens the pattern of a matrix with one lane, which it keeps, and which should be typical of the
// batches to come. Row i belongs to node i of the finest of some nested meshes, whose cells are not
// read. A node of a coarser mesh has an unknown if a finer unknown lies on it. Zero threads means all cores.
//
// If cycles on the meshes' levels converge slowly for the matrix, and algebraic levels do better, it takes those.
func NewHierarchy(mean batch.Matrix[float64], meshes *mesh.Hierarchy, options Options, threads int) (*Hierarchy, error) {
	points, parents := meshes.Mesh.Points, meshes.Parents
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if mean.Rows() == 0 || mean.Values.Lanes != 1 || len(points) < mean.Rows() || len(parents) > 0 && len(parents[0]) < mean.Rows() {
		return nil, errors.New("multigrid: the matrix needs rows, one lane, and a node for each row")
	}
	h := &Hierarchy{options: options.withDefaults(), mean: mean, grids: []*grid{newGrid(mean.Pattern, points, meshes.Mesh.Dim)}}
	for _, slot := range mean.Diagonal {
		h.meanDiagonal = append(h.meanDiagonal, mean.Values.Row(int(slot))[0])
	}
	team := comm.Threads(threads)
	operators, err := h.coarsen(mean, parents, sparingProlongation, team)
	if err != nil {
		return nil, err
	}
	if len(h.grids) == 1 {
		return h, nil
	}
	nestedRate := contraction(h.grids, operators)
	if !isSlow(nestedRate) {
		return h, nil
	}
	algebraic := h.withoutCoarseLevels()
	operators, err = algebraic.coarsen(mean, nil, algebraicProlongation, team)
	fits := err == nil && algebraic.coarsestRows() <= max(h.coarsestRows(), maxActing)
	if fits && isClearlyFaster(contraction(algebraic.grids, operators), nestedRate) {
		algebraic.nested = func() *Hierarchy {
			nested := algebraic.withoutCoarseLevels()
			nested.options = options.withDefaults()
			_, _ = nested.coarsen(mean, parents, sparingProlongation, team) // it has succeeded before
			return nested
		}
		return algebraic, nil
	}
	return h, nil
}

func (h *Hierarchy) coarsestRows() int { return h.grids[len(h.grids)-1].pattern.Rows() }

// withoutCoarseLevels starts a hierarchy for an operator that h serves badly. Such operators have entries
// of very different sizes, and single precision would lose the small ones.
func (h *Hierarchy) withoutCoarseLevels() *Hierarchy {
	finest := h.grids[0]
	other := &Hierarchy{options: h.options, mean: h.mean, meanDiagonal: h.meanDiagonal}
	other.options.Precision = Double
	other.grids = []*grid{{pattern: finest.pattern, points: finest.points, dim: finest.dim, structure: finest.structure}}
	return other
}

// coarsener returns the prolongation from an algebraic level, or nil if there is none.
type coarsener func(a batch.Matrix[float64], team comm.Threads) *batch.Sparse[float64]

// coarsen adds levels below the finest: those of the nested meshes, and then algebraic ones.
// It returns the mean operator on every level.
func (h *Hierarchy) coarsen(
	mean batch.Matrix[float64], parents [][][2]int32, algebraic coarsener, team comm.Threads,
) ([]batch.Matrix[float64], error) {
	operators := []batch.Matrix[float64]{mean}
	nodes := ordering.Identity(mean.Rows()) // the entry of parents[0] for each row
	for h.needsLevel() {
		g := h.grids[len(h.grids)-1]
		var prolong *batch.Sparse[float64]
		if len(parents) > 0 {
			prolong, nodes = nestedProlongation(parents[0], nodes)
			parents = parents[1:]
		}
		if prolong == nil {
			prolong, parents, g.algebraic = algebraic(mean, team), nil, true
		}
		if prolong == nil {
			break
		}
		coarse, order := g.connect(prolong, team)
		g.galerkin = g.galerkinMap(coarse, team)
		if g.galerkin == nil {
			return nil, errors.New("the mesh is too large for the 32-bit indices of its coarse levels")
		}
		if !g.algebraic {
			nodes = permuted(nodes, order)
		}
		h.grids = append(h.grids, newGrid(coarse, g.coarsenPoints(), g.dim))
		mean = galerkinProduct(g.galerkin, coarse, mean.Values, team)
		operators = append(operators, mean)
	}
	if mean.Rows() > maxDirectRows {
		return nil, fmt.Errorf("with %d levels the coarsest has %d unknowns, and a direct solve takes at most %d: "+
			"allow more levels", len(h.grids), mean.Rows(), maxDirectRows)
	}
	return operators, nil
}

func (h *Hierarchy) needsLevel() bool {
	if h.options.Levels > 0 {
		return len(h.grids) < h.options.Levels && h.coarsestRows() > 1
	}
	return h.coarsestRows() > smallRows
}

func newGrid(pattern *batch.Pattern, points []mesh.Point, dim int) *grid {
	return &grid{pattern: pattern, points: points, dim: dim, structure: sync.OnceValue(func() *factor.Structure {
		structure, err := factor.Analyze(pattern, points, dim, 1)
		if err != nil {
			panic(err) // only for factors far larger than any level that is solved directly
		}
		return structure
	})}
}

// coarsenPoints places each coarse unknown at the fine one that takes most from it.
func (g *grid) coarsenPoints() []mesh.Point {
	coarse := make([]mesh.Point, g.restrict.Rows())
	for i := range coarse {
		children, weights := g.restrict.Row(i)
		coarse[i] = g.points[children[floats.MaxIdx(weights)]]
	}
	return coarse
}

// nestedProlongation returns linear interpolation, and the coarse mesh's node
// for each of its columns. It returns nil if that is no useful coarse level.
func nestedProlongation(parents [][2]int32, nodes []int32) (*batch.Sparse[float64], []int32) {
	var coarse []int32
	size := int32(0)
	for _, node := range nodes {
		size = max(size, parents[node][0]+1, parents[node][1]+1)
	}
	listed := make([]bool, size) // an edge that runs once around a periodic domain has the same node at both ends
	for _, node := range nodes {
		if pair := parents[node]; pair[0] == pair[1] && !listed[pair[0]] {
			coarse, listed[pair[0]] = append(coarse, pair[0]), true
		}
	}
	// Where most coarse nodes have Dirichlet values, interpolation from the others misses smooth errors.
	if len(coarse) == 0 || len(nodes) > 100 && 20*len(coarse) < len(nodes) || len(coarse) == len(nodes) {
		return nil, nil
	}
	column := ordering.Inverse(coarse, int(size))
	b := batch.NewBuilder(len(coarse), len(nodes), 2*len(nodes))
	for _, node := range nodes {
		for _, parent := range parents[node] {
			if column[parent] >= 0 {
				b.Add(column[parent], 0.5)
			}
		}
		b.EndRow()
	}
	return b.Matrix(), coarse
}

// connect numbers the next coarser grid for the smoother and sets the maps to it. It
// returns that grid's pattern, and for each of its rows the column of prolong.
func (g *grid) connect(prolong *batch.Sparse[float64], team comm.Threads) (*batch.Pattern, []int32) {
	structure := &batch.Sparse[float64]{Cols: g.pattern.Cols, Start: g.pattern.Start, Index: g.pattern.Index, Values: make([]float64, len(g.pattern.Index))}
	graph := product(product(prolong.Transpose(), structure, team), prolong, team)
	order := ordering.Identity(prolong.Cols)
	ordering.ByColour(order, len(order), func(i int32) []int32 { columns, _ := graph.Row(int(i)); return columns })
	number := ordering.Inverse(order, len(order))
	g.prolong = batch.Select(prolong, ordering.Identity(prolong.Rows()), number, len(order))
	g.restrict = g.prolong.Transpose()
	graph = batch.Select(graph, order, number, len(order))
	coarse, err := batch.NewPattern(graph.Start, graph.Index, len(order), g.pattern.Symmetric)
	if err != nil {
		panic(err) // P'AP is structurally symmetric if A is
	}
	return coarse, order
}

func permuted(values, order []int32) []int32 {
	result := make([]int32, len(order))
	for at, i := range order {
		result[at] = values[i]
	}
	return result
}

// String lists the levels, finest first.
func (h *Hierarchy) String() string {
	var s strings.Builder
	s.WriteString("level  unknowns  nonzeros  coarsening\n")
	for l, g := range h.grids {
		how := "nested"
		if l == len(h.grids)-1 {
			how = "direct solve"
		} else if g.algebraic {
			how = "algebraic"
		}
		fmt.Fprintf(&s, "%5d %9d %9d  %s\n", l, g.pattern.Rows(), len(g.pattern.Index), how)
	}
	return s.String()
}
