package report

import (
	"math"
	"slices"
	"strings"

	"github.com/riskgrid/riskgrid/internal/physics/material"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/fem"
	"github.com/riskgrid/riskgrid/model"
)

// mostComparisons is the number of comparisons in regions that a report draws.
const mostComparisons = 12

// comparison is the goals that share one picture of their target and one of their misfit.
type comparison []goal

// comparisonsOf returns those of a problem's terms in regions, the objective's first.
func comparisonsOf(p *model.Problem) (comparisons []comparison) {
	for _, t := range p.AllTerms() {
		if !inRegion(t) {
			continue
		}
		for _, g := range goalsOf(p, t) {
			k := slices.IndexFunc(comparisons, func(c comparison) bool { return c[0].addsUpWith(g) })
			if k < 0 {
				comparisons = append(comparisons, comparison{g})
			} else {
				comparisons[k] = append(comparisons[k], g)
			}
		}
	}
	return comparisons[:min(len(comparisons), mostComparisons)]
}

// keys names the comparison's terms.
func (c comparison) keys() string {
	const mostNamed = 3
	if len(c) > mostNamed {
		return Plural(len(c), "term")
	}
	var keys []string
	for _, g := range c {
		keys = append(keys, g.Key)
	}
	return strings.Join(keys, " and ")
}

// meanOf returns the mean of a scalar of the state, and the points at which it has its values.
func (s *Solution) meanOf(of scalar) (mean function, points []mesh.Point) {
	points = s.Result.Control.Mesh.Points
	if !s.Problem.HasWeakForm() {
		return function{values: s.Result.StateMean}, points
	}
	field := s.Result.Fields[of.field]
	mean = function{values: field.Mean, midpoints: midpointsOf(field.Edges, len(points))}.split(field.Components)[of.component]
	points = slices.Clip(points)
	for _, edge := range field.Edges {
		a, b := points[edge[0]], points[edge[1]]
		points = append(points, mesh.Point{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2})
	}
	return mean, points
}

// nameOf returns what captions call a scalar of the state.
func (s *Solution) nameOf(of scalar) string {
	if !s.Problem.HasWeakForm() {
		return "state"
	}
	field := s.Problem.State[of.field]
	if field.Components <= 1 {
		return Printable(field.Name)
	}
	return Printable(field.Name) + "." + ComponentName(of.component, field.Components)
}

// hasStates reports whether the result holds the statistics of the state.
func (s *Solution) hasStates() bool {
	return len(s.Result.StateMean) == len(s.Result.Control.Mesh.Points) || len(s.Result.Fields) > 0
}

// observed is a comparison's target and its misfit, which is the mean state minus the target.
// Both are undefined on the elements that no goal observes.
type observed struct{ target, misfit function }

// observe compares the mean state with some goals' targets. The elements of the functions are
// the mesh's cells, or the facets that facetsOf gives for a goal on a boundary.
func (s *Solution) observe(c comparison) (o observed) {
	mean, points := s.meanOf(c[0].of)
	for _, g := range c {
		elements, chosen, materials := s.placeOf(g)
		pieces := materials.Pieces()
		if pieces == nil {
			pieces = []material.Piece{{Sites: chosen}}
		}
		isChosen := marks(elements.Len(), chosen)
		for _, piece := range pieces {
			own := slices.DeleteFunc(slices.Clone(piece.Sites), func(e int32) bool { return !isChosen[e] })
			own = s.withTarget(g, piece.Material, elements, own)
			target := layer{mean, marks(elements.Len(), own), g.Weight}
			target.values = s.targetOn(g, piece.Material, elements.Subset(own))
			misfit := target
			misfit.values = make([]float64, len(points))
			for i, value := range mean.values {
				misfit.values[i] = value - target.values[i]
			}
			o.target.layers, o.misfit.layers = append(o.target.layers, target), append(o.misfit.layers, misfit)
		}
	}
	return o
}

// withTarget drops those of some elements in which an integrand implies no target, as where a factor of it is zero.
func (s *Solution) withTarget(g goal, in material.Material, elements fem.Elements, listed []int32) (kept []int32) {
	if g.Integrand == "" {
		return listed
	}
	for k, target := range s.meanAt(in.Coefficient(g.Target), elements.Subset(listed).Centroids()) {
		if !math.IsNaN(target) {
			kept = append(kept, listed[k])
		}
	}
	return kept
}

// targetOn returns a goal's mean target on some elements of one material, as the values of a function like the state.
func (s *Solution) targetOn(g goal, in material.Material, elements fem.Elements) []float64 {
	mean, points := s.meanOf(g.of)
	isOnlyTerm := g.Key == "objective" && g.isAim() && g.Integrand == ""
	isAveraged := isOnlyTerm && in == nil && s.readInputs(g.Target) != nil && len(s.Result.Target) == len(points)
	var rows []int
	var chosen, centroids []mesh.Point
	if g.Integrand != "" {
		centroids = elements.Centroids()
	}
	values := allUndefined(len(points))
	for i, owner := range mean.owners(elements) {
		switch {
		case owner < 0:
		case isAveraged: // by the solve
			values[i] = s.Result.Target[i]
		case centroids != nil:
			rows, chosen = append(rows, i), append(chosen, justInside(points[i], centroids[owner]))
		default:
			rows, chosen = append(rows, i), append(chosen, points[i])
		}
	}
	for k, value := range s.meanAt(in.Coefficient(g.Target), chosen) {
		values[rows[k]] = value
	}
	return values
}

// justInside moves a point a little towards an element's centroid. An integrand such as (x < 0) * T^2 may vanish on the element's rim.
func justInside(p, centroid mesh.Point) mesh.Point {
	for axis := range p {
		p[axis] += 1e-9 * (centroid[axis] - p[axis])
	}
	return p
}

// placeOf returns the elements of a goal's pictures, those of them that it observes, and their materials.
// The solve has refused a place or a material that is at fault.
func (s *Solution) placeOf(g goal) (elements fem.Elements, chosen []int32, materials *material.Layout) {
	m := s.Result.Control.Mesh
	materials, _ = material.OfCells(m, material.Groups(g.Target))
	if g.Over == model.OverBoundary {
		elements = fem.Elements{Points: m.Points, Corners: m.Dim, Nodes: s.facetsOf(g.CostTerm)}
		return elements, s.elementsWhere(elements, nil), materials.OfFacets(m, elements.Nodes)
	}
	elements = fem.Elements{Points: m.Points, Corners: m.Dim + 1, Nodes: m.Cells}
	if len(g.On) > 0 {
		chosen, _ = m.CellsOn(g.On)
		return elements, chosen, materials
	}
	return elements, s.elementsWhere(elements, g.Where), materials
}

// facetsOf returns the corners of the facets of a term on a boundary.
func (s *Solution) facetsOf(t model.CostTerm) []int32 {
	m := s.Result.Control.Mesh
	if len(t.On) > 0 {
		facets, _ := m.FacetsOn(t.On)
		return facets
	}
	all := fem.Elements{Points: m.Points, Corners: m.Dim, Nodes: m.BoundaryFacets()}
	return all.Subset(s.elementsWhere(all, t.Where)).Nodes
}

// elementsWhere lists the elements at whose centroids a condition holds. No condition holds everywhere.
func (s *Solution) elementsWhere(elements fem.Elements, condition model.Coefficient) (chosen []int32) {
	var holds []float64
	if condition != nil {
		holds = s.meanAt(condition, elements.Centroids())
	}
	for e := range elements.Len() {
		if condition == nil || holds[e] != 0 {
			chosen = append(chosen, int32(e))
		}
	}
	return chosen
}

// marks returns for each of count indices whether it is listed.
func marks(count int, listed []int32) []bool {
	marked := make([]bool, count)
	for _, k := range listed {
		marked[k] = true
	}
	return marked
}
