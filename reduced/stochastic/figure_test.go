package stochastic_test

import (
	"flag"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/reduced/stochastic"
)

var figure = flag.String("figure", "", "write the plot of docs/counts.md to this file")

// TestErrorAgainstGradients follows the methods on the example lognormal. A Gauss rule gives the optimum.
func TestErrorAgainstGradients(t *testing.T) {
	skipIfShort(t)
	level, budget := "level=2", 20_000
	if *figure != "" {
		level, budget = "level=3", 1_000_000
	}
	p := load(t, "lognormal", level).Problem
	onSamples := func(sampler random.Sampler) *model.Result {
		own := *p
		own.Sampler = sampler
		return newton(t, &own)
	}
	exact := onSamples(random.Tensor{Points: 12}).Control.Values
	// A Hessian product takes two solves for each sample, as a gradient does.
	add := func(s *chart.Series, solves model.Solves, u *model.ControlValues) {
		s.X = append(s.X, float64(solves.Adjoint+solves.Hessian/2))
		s.Y = append(s.Y, floats.Distance(u.Values, exact, 2)/floats.Norm(exact, 2))
	}
	follow := func(name string, solve solver, s stochastic.Settings) chart.Series {
		series := chart.Series{Name: name}
		s.Tol, s.MaxSamples = 1e-3, budget
		s.Recorder = follower(func(step model.Step, u *model.ControlValues) {
			if n := len(series.X); n == 0 || float64(step.Solves.Adjoint) > 1.05*series.X[n-1] {
				add(&series, step.Solves, u)
			}
		})
		if _, err := solve(t.Context(), p, s); err != nil {
			t.Fatal(err)
		}
		return series
	}
	sampled, gauss := chart.Series{Name: "Newton, Monte Carlo", Style: chart.LinePoints}, chart.Series{Name: "Newton, Gauss", Style: chart.LinePoints}
	for n := 16; n <= budget/32; n *= 4 {
		result := onSamples(random.MonteCarlo{N: n})
		add(&sampled, result.Solves, result.Control)
	}
	for points := 2; points <= 5; points++ {
		result := onSamples(random.Tensor{Points: points})
		add(&gauss, result.Solves, result.Control)
	}
	plot := chart.Chart{
		Title: "Error of the control on lognormal", X: chart.Axis{Label: "gradient evaluations", Log: true}, Y: chart.Axis{Label: "relative error", Log: true},
		Series: []chart.Series{
			follow("adaptive", stochastic.Solve, stochastic.Settings{}),
			follow("adaptive, published", stochastic.Solve, stochastic.Settings{Published: true}),
			follow("sgd", stochastic.SolveSGD, stochastic.Settings{}),
			sampled, gauss,
		},
	}
	for k := range plot.Series {
		s := &plot.Series[k]
		s.Color = k
		gradients, miss := s.X[len(s.X)-1], s.Y[len(s.Y)-1]
		t.Logf("%s: error %.2g after %.0f gradients", s.Name, miss, gradients)
		if limit := 30 / math.Sqrt(gradients); !(miss < limit) {
			t.Errorf("%s: the error is %.2g after %.0f gradients, want less than %.2g", s.Name, miss, gradients, limit)
		}
	}
	if *figure != "" {
		if err := os.WriteFile(*figure, plot.SVG(), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
