// Package evaluation tries controls on fresh samples, and estimates the statistics of their costs.
package evaluation

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/riskgrid/riskgrid/internal/output/evaltable"
	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/internal/workflow/estimate"
	"github.com/riskgrid/riskgrid/internal/workflow/job"
	"github.com/riskgrid/riskgrid/internal/workflow/method"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"gonum.org/v1/gonum/stat"
)

// freshStream is a stream of Monte Carlo samples that no solve draws from.
const freshStream = math.MaxUint64

// leastTail is the number of samples in the tail below which its intervals are too narrow.
const leastTail = 20

// Settings converts from riskgrid.EvalSettings, which documents it.
type Settings struct {
	Samples    int
	Seed       uint64
	Level      float64
	Confidence float64
	Dir        string
}

// Control converts from riskgrid.NamedControl.
type Control struct {
	Name    string
	Control *model.ControlValues
}

// Run evaluates the controls. If the outcome cannot be saved, it is returned together with the error.
func Run(
	ctx context.Context, j job.Job, s Settings, controls []Control, subject report.Subject, encode evaltable.Encoder,
) (*evaltable.Evaluation, error) {
	start := time.Now()
	if err := method.Validate(j.Problem); err != nil {
		return nil, j.Locate(err)
	}
	s.Samples = cmp.Or(s.Samples, 10000)
	s.Level = cmp.Or(s.Level, report.TailLevel(j.Problem))
	s.Confidence = cmp.Or(s.Confidence, 0.95)
	if err := validate(s, controls); err != nil {
		return nil, err
	}
	var folder *store.Folder
	if s.Dir != "" {
		var err error
		folder, err = evaltable.Open(s.Dir)
		if err != nil {
			return nil, err
		}
		defer folder.Close()
		j.Warn(folder.Warnings...)
	}

	fresh := *j.Problem
	fresh.Sampler = random.MonteCarlo{N: s.Samples, Seed: s.Seed, Stream: freshStream}
	notes := j.StartMonitor()
	if j.Settings.Error != 0 {
		notes.Warnf("solver.error does not hold for an evaluation, which is on level %d; --level chooses another", fresh.Level)
	}
	found, err := findCosts(ctx, &fresh, controls, prunedBelow(s, j.Settings.Method), j.Settings, notes)
	if err != nil {
		return nil, j.Locate(err)
	}
	if j.Settings.Method == model.ROM && found.basis == nil && !found.guessed {
		notes.Warnf("a reduced basis does not pay for this evaluation, so all samples are solved in full")
	}
	if tail := float64(found.samples) * (1 - s.Level); math.Round(tail) < leastTail && len(fresh.Inputs) > 0 {
		notes.Warnf("only about %.2g samples lie in the tail, so the intervals of VaR and CVaR are too narrow; "+
			"use at least %.0f samples", tail, leastTail/(1-s.Level))
	}

	e := &evaltable.Evaluation{
		Nodes: found.nodes, Samples: found.samples, Solves: found.solves, Basis: found.basis,
		Seed: s.Seed, Level: s.Level, Confidence: s.Confidence, Warnings: job.WarningsOf(notes),
	}
	for k, costs := range found.controls {
		e.Controls = append(e.Controls, summarize(controls[k].Name, costs, &fresh, s))
	}
	e.Seconds = time.Since(start).Seconds()
	if folder == nil {
		return e, nil
	}
	return e, folder.Write(e.Files(found.draws, subject, encode)...)
}

func validate(s Settings, controls []Control) error {
	switch {
	case len(controls) == 0 || slices.ContainsFunc(controls, func(u Control) bool { return u.Control == nil }):
		return model.InputErrorf("", "there is no control to evaluate")
	case s.Samples < 2:
		return model.InputErrorf("", "an evaluation needs at least 2 samples, not %d", s.Samples)
	case !(s.Level > 0 && s.Level < 1):
		return model.InputErrorf("", "the level of VaR and CVaR must lie between 0 and 1, not %g", s.Level)
	case !(s.Confidence > 0 && s.Confidence < 1):
		return model.InputErrorf("", "the confidence must lie between 0 and 1, not %g", s.Confidence)
	}
	return nil
}

// prunedBelow returns a measure whose risk region holds the samples to solve in full:
// those behind VaR, CVaR and the interval of VaR, or all of them if the method does not prune.
func prunedBelow(s Settings, name model.Method) risk.Measure {
	if !allowsBasis(name) {
		return risk.Mean{}
	}
	return risk.CVaR{Level: estimate.LowestLevel(s.Samples, s.Level, s.Confidence)}
}

func summarize(name string, found controlCosts, p *model.Problem, s Settings) evaltable.Outcome {
	sorted := slices.Sorted(slices.Values(found.costs))
	weights := slices.Repeat([]float64{1 / float64(len(sorted))}, len(sorted))
	o := evaltable.Outcome{
		Name:        name,
		Mean:        evaltable.Estimate(estimate.Mean(sorted, s.Confidence)),
		VaR:         evaltable.Estimate(estimate.Quantile(sorted, s.Level, s.Confidence)),
		CVaR:        evaltable.Estimate(estimate.TailMean(sorted, s.Level, s.Confidence)),
		Risk:        p.Measure().Evaluate(sorted, weights).Value,
		ControlCost: found.controlCost,
		Costs:       found.costs,
		Share:       shareAbove(p.Measure(), found.costs, s.Confidence),
	}
	for k, costs := range found.constraints {
		o.Constraints = append(o.Constraints, testConstraint(p.Constraints[k], costs, s.Confidence))
	}
	o.Mean.Low -= found.meanBound
	o.Mean.High += found.meanBound
	if len(sorted) > 1 {
		o.Std = stat.StdDev(sorted, nil)
	}
	for _, level := range evaltable.QuantileLevels {
		cost := stat.Quantile(level, stat.Empirical, sorted, nil)
		o.Quantiles = append(o.Quantiles, evaltable.Quantile{Level: level, Cost: cost})
	}
	return o
}
