package report

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/fem"
)

// function is a scalar on a mesh, of degree 0, 1 or 2. It is NaN where it is not defined.
type function struct {
	values     []float64 // at the nodes and then at the edges' midpoints, or on each element
	perElement bool
	midpoints  map[[2]int32]int // the index of the value between two nodes, the lower first; nil below degree 2
	reach      []float64        // values that the scale of its picture includes
	// layers, if there are any, take the place of values: the function is the weighted mean of those that an element has.
	layers []layer
}

// layer is a function on some of the elements.
type layer struct {
	function
	on     []bool
	weight float64
}

func edgeKey(a, b int32) [2]int32 { return [2]int32{min(a, b), max(a, b)} }

// undefined is the value of a function where it has none.
var undefined = math.NaN()

func allUndefined(count int) []float64 { return slices.Repeat([]float64{undefined}, count) }

func (f function) isQuadratic() bool {
	return f.midpoints != nil || f.layers != nil && f.layers[0].midpoints != nil
}

// covers reports whether one of the function's layers lies on an element.
func (f function) covers(element int) bool {
	return slices.ContainsFunc(f.layers, func(l layer) bool { return l.on[element] })
}

// owners returns for each of the function's values one of some elements that has it, or -1.
func (f function) owners(elements fem.Elements) []int {
	owners := slices.Repeat([]int{-1}, len(f.values))
	for e := range elements.Len() {
		corners := elements.Element(e)
		for k, a := range corners {
			owners[a] = e
			for _, b := range corners[:k] {
				midpoint, found := f.midpoints[edgeKey(a, b)]
				if found {
					owners[midpoint] = e
				}
			}
		}
	}
	return owners
}

// ComponentName returns x, y or z for a component of a vector of up to three, and else its number from 1.
func ComponentName(k, components int) string {
	if components <= len(axisNames) {
		return axisNames[k]
	}
	return strconv.Itoa(k + 1)
}

// split returns a function like f for each of the components that stand side by side in its values.
func (f function) split(components int) []function {
	if components <= 1 {
		return []function{f}
	}
	parts := slices.Repeat([]function{f}, components)
	for k := range parts {
		parts[k].values = make([]float64, len(f.values)/components)
		for i := range parts[k].values {
			parts[k].values[i] = f.values[i*components+k]
		}
	}
	return parts
}

// midpointsOf numbers the midpoints of some edges after the nodes.
func midpointsOf(edges [][2]int32, nodes int) map[[2]int32]int {
	if len(edges) == 0 {
		return nil
	}
	midpoints := make(map[[2]int32]int, len(edges))
	for e, ends := range edges {
		midpoints[edgeKey(ends[0], ends[1])] = nodes + e
	}
	return midpoints
}

// at returns the value in a triangle, where its second and third corner have the given weights.
func (f function) at(t *triangle, second, third float64) float64 {
	if f.layers != nil {
		return f.blend(t, second, third)
	}
	if f.perElement {
		return f.values[t.element]
	}
	c := &t.corners
	first := c[0].value(f.values) // differences from it keep a constant exactly constant
	value := first + second*(c[1].value(f.values)-first) + third*(c[2].value(f.values)-first)
	if f.midpoints == nil {
		return value
	}
	// A quadratic function adds 4 λ_a λ_b times its bulge on each edge ab, for the barycentric coordinates λ.
	var nodes [6]int32
	var shares [6]float64
	for k, weight := range [3]float64{1 - second - third, second, third} {
		nodes[2*k], shares[2*k] = c[k].a, weight*(1-c[k].t)
		nodes[2*k+1], shares[2*k+1] = c[k].b, weight*c[k].t
	}
	for i, a := range nodes {
		for j, b := range nodes[:i] {
			if product := shares[i] * shares[j]; a != b && product != 0 {
				value += 4 * product * f.bulge(a, b)
			}
		}
	}
	return value
}

// blend is at for a function with layers. Their weights have one sign.
func (f function) blend(t *triangle, second, third float64) float64 {
	mean, total := undefined, 0.0
	for k := range f.layers {
		l := &f.layers[k]
		if !l.on[t.element] {
			continue
		}
		value := l.at(t, second, third)
		if total == 0 {
			mean = value
		}
		total += l.weight
		mean += (value - mean) * l.weight / total
	}
	return mean
}

// inCell returns the value of a function of degree 1 or 2 where a cell's corners have the given weights.
func (f function) inCell(corners []int32, weights []float64) (value float64) {
	for k, a := range corners {
		value += weights[k] * f.values[a]
		for j, b := range corners[:k] {
			value += 4 * weights[k] * weights[j] * f.bulge(a, b)
		}
	}
	return value
}

// bulge returns how far the function lies above its chord in the middle of an edge.
func (f function) bulge(a, b int32) float64 {
	midpoint, found := f.midpoints[edgeKey(a, b)]
	if !found {
		return 0
	}
	return f.values[midpoint] - (f.values[a]+f.values[b])/2
}

// curve draws a function against one coordinate, on segments that do not overlap along it.
func curve(title string, points []mesh.Point, axis int, segments []int32, f function) []byte {
	line := lineOf(points, axis, segments, f)
	return (&chart.Chart{Title: title, X: chart.Axis{Label: axisNames[axis]}, Series: []chart.Series{line}, Reach: f.reach}).SVG()
}

// lineOf returns the line of a [curve].
func lineOf(points []mesh.Point, axis int, segments []int32, f function) chart.Series {
	sorted := make([]int, len(segments)/2)
	for e := range sorted {
		sorted[e] = e
	}
	middle := func(e int) float64 { return points[segments[2*e]][axis] + points[segments[2*e+1]][axis] }
	slices.SortFunc(sorted, func(d, e int) int { return cmp.Compare(middle(d), middle(e)) })
	pieces := 1
	if f.isQuadratic() {
		pieces = 6
	}
	var line chart.Series
	for _, e := range sorted {
		a, b := segments[2*e], segments[2*e+1]
		if points[a][axis] > points[b][axis] {
			a, b = b, a
		}
		from, to := points[a][axis], points[b][axis]
		if n := len(line.X); n > 0 && line.X[n-1] < from-1e-6*(to-from) {
			line.X, line.Y = append(line.X, from), append(line.Y, math.NaN()) // a gap between two pieces
		}
		segment := triangle{[3]vertex{node(a), node(b), node(b)}, e}
		for k := range pieces + 1 {
			t := float64(k) / float64(pieces)
			line.X, line.Y = append(line.X, from+t*(to-from)), append(line.Y, f.at(&segment, t, 0))
		}
	}
	return line
}
