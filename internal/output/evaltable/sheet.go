package evaltable

import (
	"fmt"
	"slices"
	"strings"

	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/output/store"
)

// sheet returns the page of the evaluation.
func (e *Evaluation) sheet(subject report.Subject, figures ...report.Figure) report.Sheet {
	estimates := report.Section{
		Heading: "Estimates", Table: e.estimates(),
		Lead: "Every control was tried on the same samples, which no solve has seen. " +
			"The statistics are those of the cost Q, and are explained at the end of the page.",
	}
	objectives := report.Section{
		Heading: "The parts of the objective", Table: e.objectives(),
		Lead: "These are the risk and the cost of the control as the problem below defines them, with the risk taken on the fresh samples.",
	}
	quantiles := report.Section{
		Heading: "Quantiles", Table: e.quantiles(),
		Lead: "Each column has the cost that so many of the samples do not exceed. 0% is the lowest cost, and 100% the highest.",
	}
	controls, samples := report.Plural(len(e.Controls), "control"), report.Plural(e.Samples, "fresh sample")
	return report.Sheet{
		Subject: subject, Format: store.Format,
		Headline: fmt.Sprintf("%s: %s on %s", subject.Name, controls, samples),
		Alert:    e.violations(), Facts: e.facts(), Warnings: e.Warnings,
		Sections: []report.Section{estimates, objectives, quantiles}, Figures: figures, Terms: e.terms(),
		Preface: "The evaluation solved the state equation of this problem. Fresh Monte Carlo samples took the place of its sampling.",
	}
}

func (e *Evaluation) facts() (f report.Facts) {
	var names []string
	for _, o := range e.Controls {
		names = append(names, o.Name)
	}
	f.Add("controls", "%s", strings.Join(names, ", "))
	f.Add("size", "%s nodes, %s from the seed %d", report.Count(e.Nodes), report.Plural(e.Samples, "sample"), e.Seed)
	solves := report.Count(e.Solves.State) + " in full"
	if e.Solves.ROM > 0 {
		solves += ", " + report.Count(e.Solves.ROM) + " in a reduced basis"
	}
	f.Add("PDE solves", "%s", solves)
	f.Add("time", "%s", report.Seconds(e.Seconds))
	return f
}

// violations names each constraint that a control violates.
func (e *Evaluation) violations() string {
	var sentences []string
	for _, o := range e.Controls {
		for k, c := range o.Constraints {
			if c.Verdict == Violated {
				sentences = append(sentences, fmt.Sprintf("The control %s violates constraint %d.", o.Name, k+1))
			}
		}
	}
	return strings.Join(sentences, " ")
}

func (e *Evaluation) objectives() *report.Table {
	t := &report.Table{Header: []string{"control", "risk", "control_cost"}}
	for _, o := range e.Controls {
		t.Rows = append(t.Rows, []report.Cell{
			report.Text(o.Name), report.Number("%#.5g", o.Risk), report.Number("%#.5g", o.ControlCost),
		})
	}
	return t
}

func (e *Evaluation) terms() (f report.Facts) {
	tail := fmt.Sprintf("%.6g%%", 100*(1-e.Level))
	f.Add("cost Q", "What one sample costs under a control, such as the misfit of its state. The cost of the control is not part of it.")
	f.Add("mean", "The average of the cost over the samples.")
	f.Add("VaR", "The value at risk: the cost that only the worst %s of the samples exceed.", tail)
	f.Add("CVaR", "The conditional value at risk: the average cost of those worst %s.", tail)
	f.Add("low, high", "The ends of a confidence interval. It covers the error of sampling, and not that of the mesh.")
	if e.constraintCount() > 0 {
		f.Add("constraint", "The constraint's own risk measure of its own cost. It is met if its whole interval lies within the bounds, "+
			"and violated if none of it does. A worst case has no upper end.")
	}
	if slices.ContainsFunc(e.Controls, Outcome.hasShare) {
		f.Add("share", "The probability, without smoothing, that a cost passes its threshold or bound.")
	}
	f.Add("risk", "The problem's own risk measure of the cost, smoothed as in the problem.")
	f.Add("control cost", "The terms of the objective that depend on the control alone.")
	return f
}

func (o Outcome) hasShare() bool {
	return o.Share != nil || slices.ContainsFunc(o.Constraints, func(c Constraint) bool { return c.Share != nil })
}
