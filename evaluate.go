package riskgrid

import (
	"context"

	"github.com/riskgrid/riskgrid/internal/output/evaltable"
	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/internal/workflow/evaluation"
	"github.com/riskgrid/riskgrid/model"
)

// EvalSettings describe an evaluation. The zero value selects the defaults.
type EvalSettings struct {
	Samples    int     // zero is 10,000
	Seed       uint64  // of the fresh samples
	Level      float64 // of VaR and CVaR; zero is that of the problem's CVaR, or else 0.95
	Confidence float64 // of the intervals; zero is 0.95
	// Dir, if set, is the folder for the table as JSON, CSV and LaTeX, all costs, plots of their distribution, and a page.
	Dir string
}

// NamedControl is a control to evaluate. It may come from another level of the problem's domain.
type NamedControl struct {
	Name    string
	Control *model.ControlValues
}

// Evaluation tells how some controls do on the same fresh samples.
type Evaluation struct {
	Nodes      int          `json:"nodes"`
	Samples    int          `json:"samples"`
	Seed       uint64       `json:"seed"`
	Level      float64      `json:"level"`
	Confidence float64      `json:"confidence"`
	Seconds    float64      `json:"seconds"`
	Controls   []Outcome    `json:"controls"`
	Solves     model.Solves `json:"solves"`
	// Basis is set if some samples outside the tail were not solved, but bounded by a reduced basis.
	Basis    *model.Basis `json:"basis,omitempty"`
	Warnings []string     `json:"warnings,omitempty"`
}

// Outcome describes the cost Q under one control.
type Outcome struct {
	Name string   `json:"name"`
	Mean Estimate `json:"mean"`
	VaR  Estimate `json:"var"`
	CVaR Estimate `json:"cvar"`
	Std  float64  `json:"std"`
	// Risk is the problem's own measure of the costs, smoothed as in the problem,
	// and ControlCost the rest of its objective.
	Risk        float64    `json:"risk"`
	ControlCost float64    `json:"control_cost"`
	Quantiles   []Quantile `json:"quantiles"`
	Costs       []float64  `json:"-"` // one for each sample

	// Share is the probability without smoothing, if the problem's measure is a risk.Chance.
	Share *Estimate `json:"share,omitempty"`
	// Constraints follows the problem's.
	Constraints []ConstraintOutcome `json:"constraints,omitempty"`
}

// ConstraintOutcome tests one constraint under one control.
type ConstraintOutcome struct {
	// Estimate is that of the constraint's own measure, smoothed as in the problem. The worst case is the largest cost.
	Estimate
	// OneSided is set for a worst case, which no number of samples bounds from above. High then only repeats Value.
	OneSided bool     `json:"one_sided,omitempty"`
	Min      *float64 `json:"min,omitempty"`
	Max      *float64 `json:"max,omitempty"`
	// Verdict is "met" if the whole interval lies within the bounds, "violated" if none of it does, and otherwise "undecided".
	Verdict string `json:"verdict"`
	// Share is the probability that the cost passes the threshold of a risk.Chance, or the Max of a worst case.
	Share *Estimate `json:"share,omitempty"`
	Costs []float64 `json:"-"` // one for each sample
}

// Estimate is a value with its confidence interval.
type Estimate struct {
	Value float64 `json:"value"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// Quantile is the least cost that the given share of the samples do not exceed.
type Quantile struct {
	Level float64 `json:"level"`
	Cost  float64 `json:"cost"`
}

// Evaluate finds the costs of some controls on Monte Carlo samples of the
// problem's laws, which are independent of those of any solve. If Settings.Method is
// auto or rom, a reduced basis may stand in for some samples or all: see Evaluation.Basis.
//
// If the outcome cannot be saved, it is returned together with the error.
func (c *Case) Evaluate(ctx context.Context, s EvalSettings, controls ...NamedControl) (*Evaluation, error) {
	named := convertAll(controls, func(u NamedControl) evaluation.Control { return evaluation.Control(u) })
	found, err := evaluation.Run(ctx, c.job(), evaluation.Settings(s), named, c.subject(), evaluationJSON)
	if found == nil {
		return nil, err
	}
	return evaluationOf(found), err
}

// String returns the estimates with their intervals, and quantiles of the cost, as aligned tables.
func (e *Evaluation) String() string {
	shown := evaltable.Evaluation{
		Nodes: e.Nodes, Samples: e.Samples, Level: e.Level, Confidence: e.Confidence,
		Seconds: e.Seconds, Basis: e.Basis,
	}
	for _, o := range e.Controls {
		shown.Controls = append(shown.Controls, evaltable.Outcome{
			Name: o.Name,
			Mean: evaltable.Estimate(o.Mean), VaR: evaltable.Estimate(o.VaR), CVaR: evaltable.Estimate(o.CVaR),
			Quantiles: convertAll(o.Quantiles, func(q Quantile) evaltable.Quantile { return evaltable.Quantile(q) }),
			Share:     (*evaltable.Estimate)(o.Share), Constraints: convertAll(o.Constraints, ConstraintOutcome.shown),
		})
	}
	return shown.String()
}

func evaluationOf(e *evaltable.Evaluation) *Evaluation {
	return &Evaluation{
		Nodes: e.Nodes, Samples: e.Samples, Seed: e.Seed, Level: e.Level, Confidence: e.Confidence,
		Controls: convertAll(e.Controls, outcomeOf),
		Seconds:  e.Seconds, Solves: e.Solves, Basis: e.Basis, Warnings: e.Warnings,
	}
}

func outcomeOf(o evaltable.Outcome) Outcome {
	return Outcome{
		Name: o.Name, Mean: Estimate(o.Mean), VaR: Estimate(o.VaR), CVaR: Estimate(o.CVaR),
		Std: o.Std, Risk: o.Risk, ControlCost: o.ControlCost, Costs: o.Costs,
		Quantiles: convertAll(o.Quantiles, func(q evaltable.Quantile) Quantile { return Quantile(q) }),
		Share:     (*Estimate)(o.Share), Constraints: convertAll(o.Constraints, constraintOutcomeOf),
	}
}

func constraintOutcomeOf(c evaltable.Constraint) ConstraintOutcome {
	return ConstraintOutcome{
		Estimate: Estimate(c.Value), OneSided: c.OneSided, Min: c.Min, Max: c.Max,
		Verdict: c.Verdict, Share: (*Estimate)(c.Share), Costs: c.Costs,
	}
}

func (c ConstraintOutcome) shown() evaltable.Constraint {
	return evaltable.Constraint{
		Value: evaltable.Estimate(c.Estimate), OneSided: c.OneSided, Min: c.Min, Max: c.Max,
		Verdict: c.Verdict, Share: (*evaltable.Estimate)(c.Share),
	}
}

func evaluationJSON(name string, e *evaltable.Evaluation) store.File {
	return store.JSON(name, struct {
		Format int `json:"format"`
		*Evaluation
	}{Format, evaluationOf(e)})
}
