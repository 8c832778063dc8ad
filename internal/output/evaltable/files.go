package evaltable

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/model"
)

const (
	jsonName         = "eval.json"
	csvName          = "eval.csv"
	latexName        = "eval.tex"
	costsName        = "eval-costs.csv"
	distributionName = "eval-distribution.svg"
	tailName         = "eval-tail.svg"
)

// Encoder returns an evaluation's JSON file. The public types define its keys.
type Encoder func(name string, e *Evaluation) store.File

// Open opens a folder for the files of an evaluation.
func Open(dir string) (*store.Folder, error) {
	return store.Open(dir, "eval", jsonName, csvName, latexName, costsName, distributionName, tailName, store.PageName)
}

// Files returns the files of an evaluation on the given samples.
func (e *Evaluation) Files(draws model.Draws, subject report.Subject, encode Encoder) []store.File {
	var names []string
	var costs [][]float64
	for k, o := range e.Controls {
		names = append(names, fmt.Sprintf("Q_%d", k+1))
		costs = append(costs, o.Costs)
	}
	for k, o := range e.Controls {
		for i, c := range o.Constraints {
			names = append(names, fmt.Sprintf("constraint_%d_Q_%d", i+1, k+1))
			costs = append(costs, c.Costs)
		}
	}
	distribution, tail := e.figures()
	return []store.File{
		store.Samples(costsName, draws, names, costs),
		store.Bytes(distributionName, distribution.SVG),
		store.Bytes(tailName, tail.SVG),
		{Name: csvName, Write: e.estimates().WriteCSV},
		{Name: latexName, Write: e.estimates().WriteLaTeX},
		{Name: store.PageName, Write: e.sheet(subject, distribution, tail).WriteHTML},
		encode(jsonName, e),
	}
}

func (e *Evaluation) figures() (distribution, tail report.Figure) {
	whole, upper := e.plots()
	distribution = report.Figure{File: distributionName, SVG: whole.SVG(),
		Caption: "The share of the samples whose cost is at most q. A curve further to the left has lower costs. " +
			"The highest 1% of the costs are left out, and dashed lines mark the CVaRs."}
	tail = report.Figure{File: tailName, SVG: upper.SVG(),
		Caption: "The share of the samples whose cost is at least q, for the costlier half. " +
			"A curve that ends further to the left has milder worst cases. Its last steps rest on single samples."}
	return distribution, tail
}

// plots draws each control's distribution function, and the upper half of
// its complement on a logarithmic axis. Both have the CVaR marked.
func (e *Evaluation) plots() (distribution, tail chart.Chart) {
	cost := chart.Axis{Label: "cost q"}
	distribution = chart.Chart{Title: "Distribution of the cost", X: cost, Y: chart.Axis{Label: "P(Q ≤ q)"}}
	tail = chart.Chart{Title: "Tail of the cost", X: cost, Y: chart.Axis{Label: "P(Q ≥ q)", Log: true}}
	positive := true // a logarithmic axis can show all tails
	for k, o := range e.Controls {
		sorted := slices.Sorted(slices.Values(o.Costs))
		n := len(sorted)
		below, above := make([]float64, n), make([]float64, n)
		for j := range n {
			below[j] = float64(j+1) / float64(n)
			above[j] = 1 - float64(j)/float64(n)
		}
		shown := int(math.Ceil(0.99 * float64(n))) // the last few costs would squeeze all others to the left
		name := fmt.Sprintf("%s (CVaR %.4g)", report.Printable(o.Name), o.CVaR.Value)
		curve := chart.Series{Name: name, X: sorted[:shown], Y: below[:shown], Color: k}
		distribution.Series = append(distribution.Series, curve)

		tail.Series = append(tail.Series, chart.Series{Name: name, X: sorted[n/2:], Y: above[n/2:], Color: k})
		median := sorted[n/2]
		positive = positive && median >= 0
		if median > 0 && sorted[n-1] > 10*median {
			tail.X.Log = true
		}
		tail.Marks = append(tail.Marks, chart.Mark{X: o.CVaR.Value, Color: k})
	}
	key := chart.Series{Name: fmt.Sprintf("CVaR at level %g", e.Level), Style: chart.Dashed, Color: chart.Grey}
	distribution.Series = append(distribution.Series, key)
	tail.Series = append(tail.Series, key)
	tail.X.Log = tail.X.Log && positive
	distribution.Marks = tail.Marks
	return distribution, tail
}
