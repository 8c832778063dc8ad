package stochastic_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced/stochastic"
)

// counting adds up the samples that an objective is given.
type counting struct {
	stochastic.Objective
	drawn int
}

func (c *counting) Reset(samples random.Samples) {
	c.drawn += samples.Len()
	c.Objective.Reset(samples)
}

func TestKeepsToItsLimits(t *testing.T) {
	skipIfShort(t)
	forBothMethods(t, func(t *testing.T, minimize minimizer) {
		for _, budget := range []int{stochastic.MinSamples, 137, 1000, 20_000} {
			for _, s := range []stochastic.Settings{{}, {Batch: budget / 2}, {Settings: model.Settings{Start: &model.ControlValues{Values: []float64{1}}}}} {
				p := scalar(random.Normal{Std: 1}, squaredMiss)
				counter := &counting{Objective: p.Objective}
				p.Objective, p.Risk, s.Tol, s.MaxSamples = counter, risk.CVaR{Level: 0.9}, 1e-3, budget
				result := minimize.ends(t, model.SampleLimit, p, s)
				if counter.drawn > budget || counter.drawn < budget/2 || result.Optimality <= s.Tol || len(result.Costs) != result.Samples {
					t.Errorf("drew %d of %d samples, for an optimality of %g on %d", counter.drawn, budget, result.Optimality, result.Samples)
				}
			}
		}
		p, _, _ := twenty(1, 1)
		s := stochastic.Settings{Step: 1e-30, Settings: model.Settings{MaxIterations: 3}}
		if result := minimize.ends(t, model.IterationLimit, p, s); len(result.History) != 3 || result.ObjectiveInterval == nil {
			t.Errorf("%d steps, interval %v", len(result.History), result.ObjectiveInterval)
		}
	})
}

func TestInterruptAndResume(t *testing.T) {
	forBothMethods(t, func(t *testing.T, minimize minimizer) {
		p, _, minimum := twenty(1, 1)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		s := withTol(0.1)
		s.Recorder = follower(func(model.Step, *model.ControlValues) { cancel() })
		stopped, err := minimize(ctx, p, s)
		if err != nil || stopped.Status != model.Interrupted || stopped.Iterations.Outer != 1 {
			t.Fatalf("%+v, %v", stopped, err)
		}
		if _, err := minimize(ctx, p, s); !errors.Is(err, context.Canceled) {
			t.Errorf("with no iterate: %v", err)
		}
		s.Recorder, s.Start = nil, stopped.Control
		resumed := minimize.ends(t, model.Converged, p, s)
		requireNear(t, resumed, minimum)
		s.Start = resumed.Control
		if again := minimize.ends(t, model.Converged, p, s); again.Iterations.Outer > 0 || slices.Equal(again.Costs, resumed.Costs) {
			t.Errorf("a converged control takes %d more steps, or is checked on the same samples", again.Iterations.Outer)
		}
	})
}

func TestDivergenceIsReported(t *testing.T) {
	forBothMethods(t, func(t *testing.T, minimize minimizer) {
		minimize.ends(t, model.Diverged, scalar(random.Normal{Std: 1}, squaredMiss), stochastic.Settings{Step: 1e3})
		unbounded := scalar(random.Normal{Mean: 1, Std: 1}, func(u, xi float64) (float64, float64) { return u * xi, xi })
		result, err := minimize(t.Context(), unbounded, stochastic.Settings{MaxSamples: 30_000})
		if err != nil || result.Status == model.Converged {
			t.Errorf("no minimum: %+v, %v", result, err)
		}
	})
}

func TestSamplesWithoutACost(t *testing.T) {
	forBothMethods(t, func(t *testing.T, minimize minimizer) {
		// Long steps leave the logarithm's domain. The minimizer is E[ξ].
		p := scalar(random.Uniform{Min: 0.5, Max: 1.5}, func(u, xi float64) (float64, float64) { return u - xi*math.Log(u), 1 - xi/u })
		p.Initial = []float64{50}
		if u := minimize.ends(t, model.Converged, p, withTol(0.1)).Control.Values[0]; math.Abs(u-1) > 0.03 {
			t.Errorf("u = %g, want 1", u)
		}
		p.Initial = []float64{-1}
		if _, err := minimize(t.Context(), p, stochastic.Settings{}); err == nil || !strings.Contains(err.Error(), "sample 1: the cost is NaN at the variables") {
			t.Errorf("error %v", err)
		}
	})
}

// coupled has a mass matrix that is not diagonal.
type coupled struct{ stochastic.Objective }

func (coupled) Mass(dst, v []float64) {
	for i := range v {
		dst[i] = 2*v[i] + v[len(v)-1-i]
	}
}

func (coupled) Riesz(dst, v []float64) {
	for i := range v {
		dst[i] = (2*v[i] - v[len(v)-1-i]) / 3
	}
}

func TestRefusals(t *testing.T) {
	type (
		problem  = stochastic.Problem
		settings = stochastic.Settings
	)
	never := func(derivative, u []float64) float64 { derivative[0] = 2 * u[0]; return u[0]*u[0] + 1 }
	for want, change := range map[string]func(*problem, *settings){
		"objective":              func(p *problem, _ *settings) { p.Objective = nil },
		"the worst case":         func(p *problem, _ *settings) { p.Risk = risk.Worst{} },
		"use the method reduced": func(p *problem, _ *settings) { p.Risk = risk.BPOE{Smoothing: risk.Quartic, Eps: 1} },
		"risk.level":             func(p *problem, _ *settings) { p.Risk = risk.CVaR{Level: 1} },
		"SobolevSpace":           func(p *problem, _ *settings) { p.H1 = 1 },
		"control.max":            func(p *problem, _ *settings) { p.Max = []float64{1} },
		"only one of":            func(p *problem, _ *settings) { p.Set = stochastic.Simplex{} },
		"diagonal mass":          func(p *problem, _ *settings) { p.Objective = coupled{p.Objective} },
		"Euclidean": func(p *problem, _ *settings) {
			p.Objective, p.Min, p.Set = coupled{p.Objective}, nil, stochastic.Simplex{}
		},
		"no point of the simplex":  func(p *problem, _ *settings) { p.Min, p.Set = nil, stochastic.Simplex{Coefficients: p.Min, AtLeast: 1} },
		"has 1 coefficients":       func(p *problem, _ *settings) { p.Min, p.Set = nil, stochastic.Simplex{Coefficients: []float64{1}} },
		"no point of the equality": func(p *problem, _ *settings) { p.Min, p.Equality = nil, never },
		"random":                   func(p *problem, _ *settings) { p.Inputs[0].Law = nil },
		"control.initial":          func(_ *problem, s *settings) { s.Start = &model.ControlValues{Values: []float64{1}} },
		"solver.max_samples":       func(_ *problem, s *settings) { s.MaxSamples = 10 },
		"more than half":           func(_ *problem, s *settings) { s.MaxSamples, s.Batch = 100, 51 },
		"solver.max_batch":         func(_ *problem, s *settings) { s.Batch, s.MaxBatch = 10, 5 },
		"solver.step":              func(_ *problem, s *settings) { s.Step = math.NaN() },
		"needs solver.published":   func(p *problem, s *settings) { p.Risk, s.Joint, s.Step = risk.CVaR{Level: 0.5}, true, 1 },
		"and solver.step":          func(p *problem, s *settings) { p.Risk, s.Joint, s.Published = risk.CVaR{Level: 0.5}, true, true },
		"measure has none":         func(_ *problem, s *settings) { s.Joint, s.Published, s.Step = true, true, 1 },
		"solver.theta":             func(_ *problem, s *settings) { s.Theta = -1 },
	} {
		p, _, _ := twenty(1, 1)
		var s settings
		change(&p, &s)
		if _, err := stochastic.Minimize(t.Context(), p, s); !errors.As(err, new(*model.InputError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

// With heavy tails the size that a check asks for changes by orders from one batch to the next.
func TestKeepsToTheBudgetWithHeavyTails(t *testing.T) {
	skipIfShort(t)
	forBothMethods(t, func(t *testing.T, minimize minimizer) {
		for seed := range uint64(10) {
			p := scalar(random.LogNormal{Std: 2.5}, func(u, xi float64) (float64, float64) { return (xi*u - 1) * (xi*u - 1), 2 * xi * (xi*u - 1) })
			counter := &counting{Objective: p.Objective}
			p.Objective = counter
			s := withTol(0.02)
			s.Seed, s.MaxSamples = seed, 300+1500*int(seed)
			if result, err := minimize(t.Context(), p, s); err != nil || counter.drawn > s.MaxSamples || result.ObjectiveInterval == nil {
				t.Errorf("drew %d of %d samples: %+v, %v", counter.drawn, s.MaxSamples, result, err)
			}
		}
	})
}
