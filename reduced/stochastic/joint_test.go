package stochastic_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced/stochastic"
)

// remembering keeps the one variable of every batch that it is given.
type remembering struct {
	*pointwise
	batches [][]float64
}

func (r *remembering) Reset(samples random.Samples) {
	r.pointwise.Reset(samples)
	r.batches = append(r.batches, slices.Concat(r.xi...))
}

// The test repeats Algorithm 1 for t + E[softplus((u - ξ)² - t)]/(1 - level) on the solver's samples.
func TestJointStepsAreThePapers(t *testing.T) {
	const level, eps, step, theta, first, steps = 0.75, 0.5, 0.05, 0.2, 16, 4
	// partials returns each sample's derivatives by u and by t.
	partials := func(u, threshold float64, batch []float64) (byU, byT []float64) {
		for _, xi := range batch {
			cost, slope := squaredMiss(u, xi)
			weight := 1 / (1 + math.Exp((threshold-cost)/eps)) / (1 - level)
			byU, byT = append(byU, weight*slope), append(byT, 1-weight)
		}
		return byU, byT
	}
	p := scalar(random.Normal{Mean: 1, Std: 1}, squaredMiss)
	objective := &remembering{pointwise: p.Objective.(*pointwise)}
	p.Objective, p.Risk = objective, risk.CVaR{Level: level, Smoothing: risk.Softplus, Eps: eps}
	s := stochastic.Settings{Published: true, Joint: true, Step: step, Batch: first, Theta: theta}
	s.MaxIterations, s.Tol = steps, 1e-3
	s.MaxSamples, s.MaxBatch = 10_000, 1000
	var controls []float64
	s.Recorder = follower(func(_ model.Step, control *model.ControlValues) { controls = append(controls, control.Values[0]) })
	minimizer(stochastic.Minimize).ends(t, model.IterationLimit, p, s)

	// The first t is the best one for a pilot batch.
	u, threshold := 0.0, 0.0
	for width := 64.0; width > 1e-14; width /= 2 {
		_, byT := partials(u, threshold, objective.batches[0])
		threshold -= math.Copysign(width, floats.Sum(byT))
	}
	for k, batch := range objective.batches[1 : 1+steps] {
		byU, byT := partials(u, threshold, batch)
		meanU, varianceU := stat.MeanVariance(byU, nil)
		meanT, varianceT := stat.MeanVariance(byT, nil)
		u, threshold = u-step*meanU, threshold-step*meanT
		if math.Abs(controls[k]-u) > 1e-9 {
			t.Errorf("step %d ends at %.12g, want %.12g", k+1, controls[k], u)
		}
		if k > 0 {
			continue // beyond 16 samples the solver estimates the variance from partial sums
		}
		size := int(math.Ceil((varianceU + varianceT) / (theta * theta * (meanU*meanU + meanT*meanT))))
		if got := len(objective.batches[2]); got != size || size <= first {
			t.Errorf("the second batch has %d samples, want %d", got, size)
		}
	}
}

// The paper's sections 6.2.2 and 6.2.3, with its eps and its values of theta. It gives neither the step size nor the first batch.
func TestJointAndNestedStepsFindThePapersPortfolio(t *testing.T) {
	testsize.SkipUnlessLarge(t)
	const assets, eps = 100, 0.1
	m := newMarket()
	for _, c := range []struct {
		level, theta float64
		joint        bool
	}{{0.5, 2, true}, {0.5, 3, false}, {0.9, 1.5, true}, {0.9, 4, false}} {
		s := stochastic.Settings{Published: true, Joint: c.joint, Step: 0.05, Theta: c.theta, Batch: 10, MaxSamples: 200_000}
		result, err := stochastic.Minimize(t.Context(), m.problem(risk.CVaR{Level: c.level, Smoothing: risk.Softplus, Eps: eps}), s)
		if err != nil {
			t.Fatal(err)
		}
		start, least := m.cvar(slices.Repeat([]float64{1.0 / assets}, assets), c.level), m.cvar(m.best(c.level), c.level)
		found := m.cvar(result.Control.Values, c.level)
		t.Logf("level %g, joint %t: CVaR %.4f, from %.4f; the optimum is %.4f. %s, %d steps, the last on %d samples",
			c.level, c.joint, found, start, least, result.Status, result.Iterations.Outer, result.History[len(result.History)-1].Samples)
		if found < least-1e-9 || found > least+0.05*(start-least) {
			t.Errorf("level %g, joint %t: CVaR %g, want within a twentieth of the way from %g to %g", c.level, c.joint, found, least, start)
		}
	}
}
