package surrogate

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// solutions holds the reduced states and adjoints of the own samples, a chunk after the other, and the costs of all samples.
type solutions struct {
	states, adjoints int // rows
	values           []float64
	costs            []float64
}

func (s *solutions) resize(g *Galerkin) {
	s.states, s.adjoints = g.system.lifts+g.system.size, g.system.size
	count := (len(g.survey.own) + lanes - 1) / lanes * lanes * (s.states + s.adjoints)
	if count > cap(s.values) {
		s.values = nil // the collector may take it first
		s.values = make([]float64, count, count+count/4)
	}
	s.values, s.costs = s.values[:count], make([]float64, len(g.survey.d.Weights))
}

// state returns those of the chunk that begins with the own sample first.
func (s *solutions) state(first int) vector {
	return batch.View(s.values[first*(s.states+s.adjoints):][:lanes*s.states], s.states, lanes)
}

func (s *solutions) adjoint(first int) vector {
	return batch.View(s.values[first*(s.states+s.adjoints)+lanes*s.states:][:lanes*s.adjoints], s.adjoints, lanes)
}

// block is how many samples a thread adds up at a time.
const block = 8 * lanes

// pass gives the lanes of a solver to each chunk of some own samples in turn. It sets sum to the
// total over all ranks of what work adds to part. The chunk is own[first:first+count].
func (g *Galerkin) pass(ctx context.Context, sum []float64, own []int, work func(part []float64, c *solver, first, count int)) error {
	threads := g.survey.d.Threads.For(len(own) * g.system.jacobian.Rows())
	threads.Reduce(sum, len(own), block, func(part []float64, worker, lo, hi int) {
		for first := lo; first < hi && ctx.Err() == nil; first += lanes {
			c, end := g.solver(worker), min(first+lanes, hi)
			c.take(own[first:end])
			work(part, c, first, end-first)
		}
	})
	if len(sum) > 0 {
		comm.Sum(sum)
	}
	return interrupted(ctx)
}

// solveAll solves for the control u. Without the data, that gives the changes along u, and their own costs.
func (g *Galerkin) solveAll(ctx context.Context, dst *solutions, u []float64, withData bool) error {
	if err := g.prepare(); err != nil {
		return err
	}
	dst.resize(g)
	own, tested := g.survey.own, g.duals.test(u)
	err := g.pass(ctx, nil, indices(len(own)), func(_ []float64, c *solver, first, count int) {
		if !withData {
			c.dropData()
		}
		c.solve(tested)
		dst.state(first).Copy(c.state)
		dst.adjoint(first).Copy(c.adjoint)
		for lane, cost := range c.costs()[:count] {
			dst.costs[own[first+lane]] = cost
		}
	})
	if err != nil {
		return err
	}
	comm.Sum(dst.costs)
	g.solves += 2 * len(dst.costs)
	if !discrete.IsFinite(dst.costs...) {
		return reduction.Exhausted("a reduced equation has no solution")
	}
	return nil
}

// Costs implements [reduction.Model]. It also solves for the adjoints, which share the states' factors.
func (g *Galerkin) Costs(ctx context.Context, dst, u []float64) error {
	g.u = nil
	if err := g.solveAll(ctx, &g.current, u, true); err != nil {
		return err
	}
	g.u = slices.Clone(u)
	copy(dst, g.current.costs)
	return nil
}

// GradientSum implements [reduction.Model].
func (g *Galerkin) GradientSum(_ context.Context, dst, coefficients []float64) error {
	own, size := g.survey.own, g.current.adjoints
	sums, weights := newVector(size, lanes), make([]float64, len(own)+lanes)
	comm.Scatter(weights, coefficients)
	for first := 0; first < len(own); first += lanes {
		kernel.MulAdd(sums, batch.Repeat(weights[first:first+lanes], size), g.current.adjoint(first), sums)
	}
	sum := make([]float64, size)
	for i := range sum {
		sum[i] = floats.Sum(sums.Row(i))
	}
	comm.Sum(sum)
	g.duals.derivative(dst, sum)
	return nil
}

// Gradients implements [reduction.Model].
func (g *Galerkin) Gradients(_ context.Context, dst [][]float64, samples []int) error {
	size := g.current.adjoints
	all := make([]float64, len(samples)*size)
	for k, j := range samples {
		if at, own := slices.BinarySearch(g.survey.own, j); own {
			copyLane(all[k*size:][:size], g.current.adjoint(at-at%lanes), at%lanes)
		}
	}
	comm.Sum(all)
	g.survey.d.Threads.For(len(all)*g.survey.d.Control.Size).Each(len(samples), func(_, k int) {
		g.duals.derivative(dst[k], all[k*size:][:size])
	})
	return nil
}

func copyLane(dst []float64, v vector, lane int) {
	for i := range dst {
		dst[i] = v.Row(i)[lane]
	}
}

// HessianProduct implements [reduction.Model]. The factors are not kept, since they would take more memory than all else.
func (g *Galerkin) HessianProduct(ctx context.Context, dst, v, coefficients []float64) error {
	var asked []int
	for k, j := range g.survey.own {
		if coefficients[j] != 0 {
			asked = append(asked, k)
		}
	}
	sum, tested := make([]float64, g.system.size), g.duals.test(v)
	err := g.pass(ctx, sum, asked, func(part []float64, c *solver, first, count int) {
		c.dropData()
		c.solve(tested)
		var weights [lanes]float64
		for lane, k := range asked[first : first+count] {
			weights[lane] = coefficients[g.survey.own[k]]
		}
		for i := range part {
			part[i] += floats.Dot(weights[:], c.adjoint.Row(i))
		}
	})
	g.solves += 2 * floats.Count(func(c float64) bool { return c != 0 }, coefficients)
	g.duals.derivative(dst, sum)
	return err
}

// Line implements reduced.Linear.
func (g *Galerkin) Line(ctx context.Context, direction []float64) (func(costs, slopes []float64, step float64), error) {
	if err := g.solveAll(ctx, &g.along, direction, false); err != nil {
		return nil, err
	}
	g.line = slices.Clone(direction)
	values, rates, bends := slices.Clone(g.current.costs), g.slopes(direction), g.along.costs
	return func(costs, slopes []float64, step float64) {
		for j, value := range values {
			costs[j], slopes[j] = max(value+step*(rates[j]+step*bends[j]), 0), rates[j]+2*step*bends[j]
		}
	}, nil
}

// slopes returns the derivative of each sample's cost in a direction.
func (g *Galerkin) slopes(direction []float64) []float64 {
	own, tested := make([]float64, len(g.survey.own)+lanes), g.duals.test(direction)
	ones := batch.Repeat(slices.Repeat(unit, lanes), len(tested))
	for first := 0; first < len(g.survey.own); first += lanes {
		kernel.LaneDot(own[first:first+lanes], tested, g.current.adjoint(first), ones)
	}
	all := make([]float64, len(g.current.costs))
	comm.Gather(all, own)
	return all
}

// Advance implements reduced.Linear.
func (g *Galerkin) Advance(_ context.Context, step float64) error {
	for j, slope := range g.slopes(g.line) {
		g.current.costs[j] += step * (slope + step*g.along.costs[j])
	}
	floats.AddScaled(g.current.values, step, g.along.values)
	floats.AddScaled(g.u, step, g.line)
	return nil
}
