package surrogate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
)

// snapshots are the full solves of a few samples at one control. Both kinds are zero at the Dirichlet nodes.
type snapshots struct {
	u                []float64
	samples          []int
	states, adjoints [][]float64
}

// choose returns the sample with the largest weighted error, and others further and further down the
// order, since those next to it would be much like it. They ascend.
func (t training) choose(errorOf func(k int) float64) (chosen []int) {
	type scored struct {
		sample int
		score  float64
	}
	var order []scored
	for k, j := range t.samples {
		if score := math.Abs(t.weights[k]) * errorOf(k); score > 0 {
			order = append(order, scored{j, score})
		}
	}
	if len(order) == 0 {
		return t.samples[:1]
	}
	slices.SortFunc(order, func(a, b scored) int { return cmp.Or(cmp.Compare(b.score, a.score), a.sample-b.sample) })
	for k := range min(lanes, len(order)) {
		chosen = append(chosen, order[k+max(len(order)-lanes, 0)*k*k/(lanes*lanes)].sample)
	}
	slices.Sort(chosen)
	return chosen
}

// shoot solves some samples, which ascend, in full.
func (g *Galerkin) shoot(ctx context.Context, u []float64, samples []int) (*snapshots, error) {
	m := g.survey
	s := &snapshots{u: slices.Clone(u), samples: samples}
	for range samples {
		s.states, s.adjoints = append(s.states, make([]float64, len(m.d.Node))), append(s.adjoints, make([]float64, len(m.d.Node)))
	}
	g.full.SetControl(u)
	if err := g.full.States(ctx, s.states, samples); err != nil {
		return nil, err
	}
	if err := g.full.Adjoints(ctx, s.adjoints, samples); err != nil {
		return nil, err
	}
	lift := g.liftOf(u)
	for k, lifts := range m.weightsOf(m.fixed.theta, samples) {
		floats.Sub(s.states[k], lift)
		for q, weight := range lifts {
			floats.AddScaled(s.states[k], -weight, m.basis.trial[q])
		}
		clear(s.states[k][m.d.Free:])
		clear(s.adjoints[k][m.d.Free:])
	}
	return s, nil
}

// try solves some samples at the control u, and returns their bounds. Unless it is nil, duals gets
// the weights of their adjoints' residuals, one sample after the other.
func (g *Galerkin) try(ctx context.Context, f *strain, samples []int, duals []float64) (certificate, error) {
	own, places := g.owned(samples)
	all, size := make(certificate, len(samples)), len(duals)/len(samples)
	err := g.pass(ctx, nil, own, func(_ []float64, c *solver, first, count int) {
		c.solve(f.drive)
		bounds := g.bound(c, f)
		for lane, k := range places[first : first+count] {
			all[k] = bounds[lane]
			copyLane(duals[k*size:][:size], c.dual, lane)
		}
	})
	if err != nil {
		return nil, err
	}
	if all.exchange(); duals != nil {
		comm.Sum(duals)
	}
	g.solves += 2 * len(samples)
	return all, nil
}

// calibrate measures the gradients' errors over their bounds, at snapshots that the basis has not seen.
func (g *Galerkin) calibrate(ctx context.Context, f *strain, s *snapshots) error {
	size, reduced := g.system.adjointResidual.Cols, make([]float64, len(s.u))
	duals := make([]float64, len(s.samples)*size)
	tried, err := g.try(ctx, f, s.samples, duals)
	if err != nil {
		return err
	}
	var errs, bounds float64
	for k, adjoint := range s.adjoints {
		g.duals.derivative(reduced, duals[k*size:][:size], f.drive, 1)
		floats.Sub(reduced, times(g.duals.control, adjoint[:g.survey.d.Free], len(reduced)))
		errs, bounds = errs+g.dualNorm(reduced), bounds+tried[k].Gradient
	}
	if bounds > 0 {
		g.realism = errs / bounds
	}
	return nil
}

// dualNorm returns that of a derivative in the control.
func (g *Galerkin) dualNorm(derivative []float64) float64 {
	gradient := make([]float64, len(derivative))
	g.survey.d.Control.Norms.Riesz(gradient, derivative)
	return math.Sqrt(math.Abs(floats.Dot(gradient, derivative)))
}

// absorb takes over some vectors, and adds those that the basis lacks most, until
// it lacks of none more than the given share of what it did of any. It returns their number.
func (g *Galerkin) absorb(vectors [][]float64, share float64) (added int) {
	rests, sizes := g.remainders(vectors)
	enough := max(share*floats.Max(rests), novelty*floats.Max(sizes))
	states := &g.survey.basis.states
	for len(vectors) > 0 && g.survey.Size() < g.capacity {
		k := floats.MaxIdx(rests)
		if !(rests[k] > enough) || !g.add(vectors[k]) {
			break
		}
		added++
		vectors, rests = slices.Delete(vectors, k, k+1), slices.Delete(rests, k, k+1)
		latest := span{metric: states.metric, threads: states.threads, vectors: states.vectors[len(states.vectors)-1:]}
		for k, v := range vectors {
			_, rests[k] = latest.project(v)
		}
	}
	return added
}
