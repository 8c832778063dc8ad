// Package evaltable presents an evaluation of controls on fresh samples: as text, and as the files of eval.
package evaltable

import (
	"fmt"

	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/model"
)

// Evaluation holds the findings. riskgrid.Evaluation documents its fields and those of its parts.
type Evaluation struct {
	Nodes, Samples    int
	Seed              uint64
	Level, Confidence float64
	Seconds           float64
	Controls          []Outcome
	Solves            model.Solves
	Basis             *model.Basis
	Warnings          []string
}

// Outcome describes the cost under one control.
type Outcome struct {
	Name              string
	Mean, VaR, CVaR   Estimate
	Std               float64
	Risk, ControlCost float64
	Quantiles         []Quantile
	Costs             []float64
	Share             *Estimate
	Constraints       []Constraint
}

// Estimate converts to and from riskgrid.Estimate.
type Estimate struct{ Value, Low, High float64 }

// Quantile converts to and from riskgrid.Quantile.
type Quantile struct{ Level, Cost float64 }

// QuantileLevels are those of every Outcome's quantiles.
var QuantileLevels = []float64{0, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 1}

// String returns the estimates with their intervals, and quantiles of the cost, as aligned tables.
func (e *Evaluation) String() string {
	headline := fmt.Sprintf("%s on %s nodes, after %s",
		report.Plural(e.Samples, "fresh sample"), report.Count(e.Nodes), report.Seconds(e.Seconds))
	return fmt.Sprintf("%s\n\n%s\n%s", headline, e.estimates(), e.quantiles())
}

func (e *Evaluation) estimates() *report.Table {
	t := &report.Table{Header: []string{"control", "statistic", "estimate", "low", "high"}, Notes: e.notes()}
	for k, statistic := range []string{"mean", "VaR", "CVaR"} {
		for _, o := range e.Controls {
			t.Rows = append(t.Rows, estimateRow(o.Name, statistic, []Estimate{o.Mean, o.VaR, o.CVaR}[k]))
		}
	}
	e.addConstraints(t)
	return t
}

func (e *Evaluation) notes() []string {
	percent := fmt.Sprintf("%.6g", 100*e.Confidence)
	if percent == "100" { // no interval is certain
		percent = fmt.Sprintf("%.16g", 100*e.Confidence)
	}
	notes := []string{
		fmt.Sprintf("VaR and CVaR at level %g; low and high bound a %s%% confidence interval.", e.Level, percent),
	}
	if b := e.Basis; b != nil {
		inexact := "Costs outside the tail"
		if b.Replaced {
			inexact = "All costs"
		}
		notes = append(notes, fmt.Sprintf(
			"A reduced basis of %s saved %s. %s are within %.2g of the true ones.",
			report.Plural(b.Size, "vector"), report.Plural(b.SolvesSaved, "full solve"), inexact, b.CostBound))
	}
	return notes
}

func (e *Evaluation) quantiles() *report.Table {
	t := &report.Table{Header: []string{"quantiles of Q"}}
	for _, level := range QuantileLevels {
		t.Header = append(t.Header, fmt.Sprintf("%g%%", 100*level))
	}
	for _, o := range e.Controls {
		row := []report.Cell{report.Text(o.Name)}
		for _, q := range o.Quantiles {
			row = append(row, report.Number("%#.4g", q.Cost))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
