package riskgrid

import (
	"context"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
)

// Compare solves the case by several methods and measures the distance between
// their controls. Without Methods it takes every one that accepts the problem and solves it on its own samples.
//
// Rows and errors are as in [Case.Study].
func (c *Case) Compare(ctx context.Context, s RunSettings) (*Table, error) {
	if err := oneRankOnly("a comparison"); err != nil {
		return nil, err
	}
	t := &Table{command: "compare", Skipped: map[model.Method]string{}}
	if len(s.Methods) == 0 {
		if _, err := Choose(c.Problem, Settings{}); err != nil {
			return nil, c.locate(err)
		}
		for _, m := range methods {
			if err := m.accepts(c.Problem); err != nil {
				t.Skipped[m.name] = err.Error()
			} else if m.name == model.Adaptive || m.name == model.SGD {
				t.Skipped[m.name] = "it draws samples of its own, so its optimum differs; name it to run it"
			} else {
				s.Methods = append(s.Methods, m.name)
			}
		}
	}
	same := func([]string) (*Case, error) { return c, nil }
	return t.fill(ctx, s, [][]string{nil}, same, func() { t.measureDistances(c.Problem.Control.Kind) })
}

func (t *Table) measureDistances(kind model.ControlKind) {
	first := slices.IndexFunc(t.Runs, func(r Run) bool { return r.Status == model.Converged })
	if first < 0 {
		return
	}
	reference := t.Runs[first].Control
	weights := controlWeights(reference, kind)
	for k, run := range t.Runs {
		if run.Result == nil || len(run.Control.Values) != len(weights) {
			continue
		}
		var difference, norm float64
		for i, u := range reference.Values {
			d := run.Control.Values[i] - u
			difference, norm = difference+weights[i]*d*d, norm+weights[i]*u*u
		}
		if norm == 0 {
			norm = 1
		}
		t.Runs[k].Distance = new(math.Sqrt(difference / norm))
	}
}

// controlWeights returns the lumped mass of each of a control's values.
func controlWeights(u *model.ControlValues, kind model.ControlKind) []float64 {
	if u.Nodes == nil {
		return slices.Repeat([]float64{1}, len(u.Values))
	}
	m, elements, corners := u.Mesh, u.Mesh.Cells, u.Mesh.Dim+1
	measure := m.CellMeasure
	if kind == model.Neumann || kind == model.Dirichlet {
		elements, corners = m.BoundaryFacets(), m.Dim
		measure = func(f int) float64 { return facetMeasure(m.Points, elements[f*corners:][:corners]) }
	}
	place := slices.Repeat([]int{-1}, len(m.Points))
	for k, node := range u.Nodes {
		place[node] = k
	}
	weights := make([]float64, len(u.Nodes))
	for e := range len(elements) / corners {
		nodes := elements[e*corners:][:corners]
		if !slices.ContainsFunc(nodes, func(node int32) bool { return place[node] < 0 }) {
			share := measure(e) / float64(corners)
			for _, node := range nodes {
				weights[place[node]] += share
			}
		}
	}
	return weights
}

// facetMeasure returns 1 for a point, a segment's length or a triangle's area.
func facetMeasure(points []mesh.Point, nodes []int32) float64 {
	dot := func(a, b int) (sum float64) {
		for axis, origin := range points[nodes[0]] {
			sum += (points[nodes[a]][axis] - origin) * (points[nodes[b]][axis] - origin)
		}
		return sum
	}
	switch len(nodes) {
	case 2:
		return math.Sqrt(dot(1, 1))
	case 3:
		return math.Sqrt(max(0, dot(1, 1)*dot(2, 2)-dot(1, 2)*dot(1, 2))) / 2
	}
	return 1
}
