package collocation

import (
	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/physics/discrete"
)

// variablesOf returns the variables of all samples, in rows.
func variablesOf(d *discrete.Problem) table {
	variables := newTable(d.Space.Dim(), d.Samples.Len())
	d.Threads.For(16*len(variables.Data)).Ranges(variables.Lanes, 1024, func(_, lo, hi int) {
		point := make([]float64, variables.Rows)
		for j := lo; j < hi; j++ {
			d.Samples.At(point, j)
			for variable, value := range point {
				variables.Row(variable)[j] = value
			}
		}
	})
	return variables
}

// fit is the interpolant of some quantities, with a column for each.
type fit struct {
	factors table // of the terms
	// latest holds the surpluses of the last nodes, which serve as the estimate of the errors. They are true
	// errors of the interpolant without those nodes, at the samples where it was expected to be worst.
	latest table
}

// fit takes the values at the nodes, and overwrites them.
func (in *interpolation) fit(values table) *fit {
	in.toSurpluses(values)
	latest := cloneTable(values.Slice(in.firstLatest(), values.Rows))
	in.toFactors(values)
	return &fit{values, latest}
}

// firstLatest returns the first of the nodes that tell a fit's errors.
func (in *interpolation) firstLatest() int {
	const least, share = 8, 8
	if in.isExact() {
		return in.size()
	}
	return max(in.size()-max(least, in.size()/share), 0)
}

// roughness estimates a fit's error at one sample, as a share of how much the samples differ.
func (in *interpolation) roughness(f *fit) float64 {
	latest := rowNorms(f.latest)
	for k := range latest {
		latest[k] *= in.reach(in.firstLatest() + k)
	}
	return ratio(floats.Norm(latest, 2), floats.Norm(rowNorms(f.factors)[1:], 2))
}

// termsByPoint returns a row of a fit's terms for each of the points, which have a row for each variable.
func (in *interpolation) termsByPoint(f *fit, points table) table {
	terms, byPoint := newTable(f.factors.Rows, points.Lanes), newTable(points.Lanes, f.factors.Rows)
	in.evaluate(terms, points)
	transpose(byPoint, terms)
	return byPoint
}

func rowNorms(t table) []float64 {
	norms := make([]float64, t.Rows)
	for k := range norms {
		norms[k] = floats.Norm(t.Row(k), 2)
	}
	return norms
}

// ratio takes 0/0 as 0.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}
