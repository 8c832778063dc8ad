package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/optimize/measures"
	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// TailLevel returns the level at which a problem's VaR and CVaR are reported: its own, or else 0.95.
func TailLevel(p *model.Problem) float64 {
	c, ok := measures.ByValue(p.Risk).(risk.CVaR)
	if ok && c.Level > 0 {
		return c.Level
	}
	return 0.95
}

// tail returns VaR and CVaR of the costs. They exist for several samples, none of negative weight.
func (s *Solution) tail() (level, valueAtRisk, conditional float64, ok bool) {
	r := s.Result
	if len(r.Costs) < 2 || slices.Min(r.Weights) < 0 {
		return 0, 0, 0, false
	}
	level = TailLevel(s.Problem)
	return level, risk.ValueAtRisk(r.Costs, r.Weights, level), risk.ConditionalValueAtRisk(r.Costs, r.Weights, level), true
}

// sampleFigures returns the distribution of the cost and, for a measure that favours some samples, the risk region.
func (s *Solution) sampleFigures() []Figure {
	r := s.Result
	level, valueAtRisk, conditional, ok := s.tail()
	if !ok {
		return nil
	}
	mean := floats.Dot(r.Costs, r.Weights)
	// Gauss rules reach far into the tails with tiny weights, which would squeeze all else into one bar.
	far := max(risk.ValueAtRisk(r.Costs, r.Weights, 0.999), conditional)
	c := chart.Chart{
		Title: "Distribution of the cost", X: chart.Axis{Label: "cost Q"}, Y: chart.Axis{Label: "probability"},
		Series: []chart.Series{histogram(r.Costs, r.Weights, slices.Min(r.Costs), far)},
		Marks: []chart.Mark{
			{Name: fmt.Sprintf("mean %.4g", mean), X: mean},
			{Name: fmt.Sprintf("VaR %.4g", valueAtRisk), X: valueAtRisk, Color: 2},
			{Name: fmt.Sprintf("CVaR %.4g", conditional), X: conditional, Color: 1},
		},
	}
	caption := "The cost over the samples that the control was optimized on."
	if r.Method == model.Adaptive || r.Method == model.SGD {
		caption = "The cost over the fresh samples on which the control was last checked."
	}
	caption += fmt.Sprintf(" The worst %.6g%% of the outcomes begin at VaR, and CVaR is their mean.", 100*(1-level))
	switch worst := slices.Max(r.Costs); {
	case worst == valueAtRisk:
		caption += " The two coincide, since the worst cost alone has that much probability."
	case worst > far:
		caption += fmt.Sprintf(" The last bar holds all costs up to the largest, %.4g.", worst)
	}
	return append([]Figure{{DistributionFile, caption, c.SVG()}}, riskRegion(r)...)
}

// histogram sums the weights in equal bins from lo to hi. The last bin takes larger costs too.
func histogram(costs, weights []float64, lo, hi float64) chart.Series {
	bins := max(8, min(50, int(2*math.Sqrt(float64(len(costs))))))
	width := max((hi-lo)/float64(bins), 1e-9*math.Abs(hi), 1e-280)
	bars := chart.Series{X: make([]float64, bins), Y: make([]float64, bins), Style: chart.Bars, Color: chart.Grey}
	for k := range bars.X {
		bars.X[k] = lo + (float64(k)+0.5)*width
	}
	for j, q := range costs {
		bars.Y[int(min((q-lo)/width, float64(bins-1)))] += weights[j]
	}
	return bars
}

// inRiskRegion marks the samples whose weight in the risk, relative to their
// probability, stands clear of the least such ratio. It returns nil if none does.
func inRiskRegion(weights, riskWeights []float64) []bool {
	least := math.Inf(1)
	for j, w := range riskWeights {
		if weights[j] > 0 {
			least = min(least, w/weights[j])
		}
	}
	inside := make([]bool, len(riskWeights))
	for j, w := range riskWeights {
		inside[j] = w > (least+0.1)*weights[j]
	}
	if !slices.Contains(inside, true) {
		return nil
	}
	return inside
}

// drawn holds the samples that a figure shows.
type drawn struct {
	variables [][]float64
	costs     []float64
	marked    []bool
}

// thin picks the samples to show. Multiples of the golden ratio do so without following a tensor rule's pattern.
// All marked samples are shown if they are few.
func thin(draws model.Draws, costs []float64, marked []bool) drawn {
	const mostDrawn, fewMarked = 2000, 50
	shown, draw := drawn{variables: make([][]float64, len(draws.Names))}, make([]float64, len(draws.Names))
	few := countOf(marked) <= fewMarked
	for j, q := range costs {
		if _, place := math.Modf(float64(j) * math.Phi); place*float64(len(costs)) < mostDrawn || few && marked[j] {
			draws.At(draw, j)
			for k, x := range draw {
				shown.variables[k] = append(shown.variables[k], x)
			}
			shown.costs, shown.marked = append(shown.costs, q), append(shown.marked, marked[j])
		}
	}
	return shown
}

// series returns the points of the other samples and of the marked ones, which get the given name.
func (d drawn) series(name string, across, up []float64) []chart.Series {
	both := []chart.Series{
		{Name: "other samples", Style: chart.Points, Color: chart.Grey},
		{Name: name, Style: chart.Points, Color: 1},
	}
	for j, marked := range d.marked {
		series := &both[0]
		if marked {
			series = &both[1]
		}
		series.X, series.Y = append(series.X, across[j]), append(series.Y, up[j])
	}
	return slices.DeleteFunc(both, func(s chart.Series) bool { return len(s.X) == 0 })
}

// remark ends a caption, if not all samples are shown.
func (d drawn) remark(samples int) string {
	if len(d.costs) == samples {
		return ""
	}
	return fmt.Sprintf(" Shown are %s of %s.", Count(len(d.costs)), Count(samples))
}

func riskRegion(r *model.Result) []Figure {
	inside := inRiskRegion(r.Weights, r.RiskWeights)
	if inside == nil || len(r.Draws.Names) == 0 {
		return nil
	}
	shown := thin(r.Draws, r.Costs, inside)
	ranked := rankVariables(shown.variables, shown.costs)
	c := chart.Chart{Title: "Risk region", X: chart.Axis{Label: r.Draws.Names[ranked[0]]}, Y: chart.Axis{Label: "cost Q"}}
	up, plane := shown.costs, "."
	if len(ranked) > 1 {
		c.Y.Label, up = r.Draws.Names[ranked[1]], shown.variables[ranked[1]]
		plane = ", in the two random variables that move the cost most."
	}
	if len(ranked) > 1 && overlap(shown.variables[ranked[0]], up) {
		plane += " Samples that differ only in other variables share a dot, which is orange if any of them is."
	}
	c.Series = shown.series("risk region", shown.variables[ranked[0]], up)
	return []Figure{{RiskRegionFile, "The samples whose high costs make up the risk" + plane + shown.remark(len(r.Costs)), c.SVG()}}
}

// overlap reports whether two points of a plot are the same, as those of a tensor rule are.
func overlap(across, up []float64) bool {
	points := map[[2]float64]bool{}
	for j, x := range across {
		points[[2]float64{x, up[j]}] = true
	}
	return len(points) < len(across)
}

// rankVariables orders the variables by the share of the costs' variance that a parabola in each explains.
func rankVariables(variables [][]float64, costs []float64) []int {
	share, ranked := make([]float64, len(variables)), make([]int, len(variables))
	for k, x := range variables {
		mean, square := stat.Mean(x, nil), make([]float64, len(x))
		for j := range x {
			square[j] = (x[j] - mean) * (x[j] - mean)
		}
		_, slope := stat.LinearRegression(x, square, nil, false)
		floats.AddScaled(square, -slope, x) // uncorrelated with x now, so that the two shares add
		for _, term := range [][]float64{x, square} {
			if c := stat.Correlation(term, costs, nil); !math.IsNaN(c) {
				share[k] += c * c
			}
		}
		ranked[k] = k
	}
	slices.SortStableFunc(ranked, func(a, b int) int { return cmp.Compare(share[b], share[a]) })
	return ranked
}
