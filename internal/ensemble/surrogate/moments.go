package surrogate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/model"
)

// Statistics stores the mean and the standard deviation of the reduced states at the control of
// the last Evaluate, and the mean target, in a result. They follow from the moments of the states' weights.
func (m *Model) Statistics(ctx context.Context, result *model.Result) error {
	chunks := m.newChunks()
	return m.moments(ctx, result, func(worker, first int) vector {
		c := chunks(worker)
		c.solve(first)
		return c.state
	})
}

// moments is Statistics for any states. The function gives the weights of the trial vectors for a chunk of the own samples.
func (m *Model) moments(ctx context.Context, result *model.Result, states func(worker, first int) vector) error {
	trial, targets := m.basis.trial, m.target.terms()
	size := len(trial)
	sums := make([]float64, size+size*size+targets)
	m.d.Threads.For(len(m.own)*size*size).Reduce(sums, len(m.own), lanes, func(part []float64, worker, lo, hi int) {
		state, a := states(worker, lo), make([]float64, size)
		for lane, j := range m.own[lo:hi] {
			for k := range a {
				a[k] = state.Row(k)[lane]
			}
			weight := m.d.Weights[j]
			floats.AddScaled(part[:size], weight, a)
			for k := range a {
				floats.AddScaled(part[size+k*size:][:size], weight*a[k], a)
			}
			for q := range targets {
				part[size+size*size+q] += weight * m.target.theta.Row(q)[lo+lane]
			}
		}
	})
	comm.Sum(sums)
	mean, products, theta := sums[:size], sums[size:][:size*size], sums[size+size*size:]
	for k := range size {
		floats.AddScaled(products[k*size:][:size], -mean[k], mean)
	}
	n, values, target := len(m.d.Number), make([]float64, size), make([]float64, m.d.Observer.Sites())
	for q, weight := range theta {
		floats.AddScaled(target, weight, m.target.mode(q))
	}
	target = m.d.Observer.AtNodes(target)
	result.StateMean, result.StateStd, result.Target = make([]float64, n), make([]float64, n), make([]float64, n)
	for node, i := range m.d.Number {
		for k, v := range trial {
			values[k] = v[i]
		}
		variance := 0.0
		for k, v := range values {
			variance += v * floats.Dot(products[k*size:][:size], values)
		}
		result.StateMean[node], result.StateStd[node], result.Target[node] = floats.Dot(mean, values), math.Sqrt(max(variance, 0)), target[i]
	}
	return interrupted(ctx)
}
