package runtable

import (
	"fmt"
	"strconv"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/model"
)

// namedRun is a run that gets a bar.
type namedRun struct {
	*Run
	name  string
	color int
}

// runsWithResults returns the runs of a comparison. The name of one that did not converge says so.
func (t *Table) runsWithResults() (runs []namedRun) {
	for k := range t.Runs {
		run := &t.Runs[k]
		name := t.nameOf(run)
		if run.Status != model.Converged {
			name += " (did not converge)"
		}
		if run.Result != nil {
			runs = append(runs, namedRun{run, name, k})
		}
	}
	return runs
}

// runsOn returns the runs on some lines, with a colour for each line.
func (t *Table) runsOn(lines []Line) (runs []namedRun) {
	for k, line := range lines {
		for _, point := range line.Points {
			runs = append(runs, namedRun{point.Run, t.nameOf(point.Run), k})
		}
	}
	return runs
}

// barPlot has a bar for each run that measured the resource.
func (r resource) barPlot(runs []namedRun) plot {
	c := chart.BarChart{Title: r.title + " in " + r.unit}
	for _, run := range runs {
		amount := r.amount(run.Run) / r.perUnit
		label := strconv.FormatFloat(amount, 'g', 3, 64)
		if amount >= 100 {
			label = strconv.FormatFloat(amount, 'f', 0, 64)
		}
		if amount > 0 {
			c.Bars = append(c.Bars, chart.Bar{Name: run.name, Value: amount, Label: label, Color: run.color})
		}
	}
	return bars(c, "The "+r.noun+" of each run.")
}

func objectiveBars(runs []namedRun) plot {
	c := chart.BarChart{Title: "Objective"}
	for _, run := range runs {
		label := fmt.Sprintf("%.7g", run.Objective)
		c.Bars = append(c.Bars, chart.Bar{Name: run.name, Value: run.Objective, Label: label, Color: run.color})
	}
	return bars(c, "The optimal objective of each converged run.")
}

// bars returns the plot of a chart, which is empty if the chart has no bars.
func bars(c chart.BarChart, caption string) plot {
	if c.Bars == nil {
		return plot{}
	}
	return plot{c.SVG(), caption}
}
