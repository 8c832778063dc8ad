package surrogate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// solutions holds those of the own samples, a chunk after the other, and the costs of all samples.
type solutions struct {
	drive  *drive
	rows   int // of a chunk: its state, its adjoint and its misfit
	values []float64
	costs  []float64
}

func (s *solutions) resize(g *Galerkin) {
	s.rows = g.system.lifts + 2*g.system.size + g.system.misfit.Rows()
	count := (len(g.survey.own) + lanes - 1) / lanes * lanes * s.rows
	if count > cap(s.values) {
		s.values = nil // the collector may take it first
		s.values = make([]float64, count, count+count/4)
	}
	s.values, s.costs = s.values[:count], make([]float64, len(g.survey.d.Weights))
}

// chunk returns the one that begins with the own sample first.
func (s *solutions) chunk(first int) vector {
	return batch.View(s.values[first*s.rows:][:lanes*s.rows], s.rows, lanes)
}

func (s *solutions) store(first int, c *solver) {
	values := s.chunk(first).Data
	for _, v := range []vector{c.state, c.adjoint, c.distance} {
		values = values[copy(values, v.Data[:v.Rows*lanes]):]
	}
}

// restore leaves a solver as it was after its solve of a chunk.
func (s *solutions) restore(first int, c *solver) {
	values := s.chunk(first).Data
	for _, v := range []vector{c.state, c.adjoint, c.distance} {
		values = values[copy(v.Data[:v.Rows*lanes], values):]
	}
	c.weighAdjoint()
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
	own := g.survey.own
	dst.drive = g.newDrive(u)
	err := g.pass(ctx, nil, g.everyOwn, func(_ []float64, c *solver, first, count int) {
		if !withData {
			c.dropData()
		}
		c.solve(dst.drive)
		dst.store(first, c)
		for lane, cost := range c.costs(dst.drive)[:count] {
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

// addDuals adds to sum those of the lanes, times their coefficients.
func (c *solver) addDuals(sum []float64, coefficients *laneValues) {
	for i := range sum {
		for lane, weight := range (*laneValues)(c.dual.Row(i)) {
			sum[i] += coefficients[lane] * weight
		}
	}
}

// GradientSum implements [reduction.Model].
func (g *Galerkin) GradientSum(ctx context.Context, dst, coefficients []float64) error {
	own, sum := g.survey.own, make([]float64, g.system.adjointResidual.Cols)
	weights := make([]float64, len(own)+lanes)
	comm.Scatter(weights, coefficients)
	err := g.pass(ctx, sum, g.everyOwn, func(part []float64, c *solver, first, _ int) {
		if chunk := (*laneValues)(weights[first:]); *chunk != (laneValues{}) {
			g.current.restore(first, c)
			c.addDuals(part, chunk)
		}
	})
	g.duals.derivative(dst, sum, g.current.drive, floats.Sum(coefficients))
	return err
}

// Gradients implements [reduction.Model].
func (g *Galerkin) Gradients(ctx context.Context, dst [][]float64, samples []int) error {
	const together = 1024
	size, c := g.system.adjointResidual.Cols, g.solver(0)
	room := make([]float64, min(len(samples), together)*size)
	for part := range slices.Chunk(samples, together) {
		weights, restored := room[:len(part)*size], -1
		clear(weights)
		for k, j := range part {
			at, own := slices.BinarySearch(g.survey.own, j)
			if first := at - at%lanes; own && first != restored {
				c.take(g.everyOwn[first:min(first+lanes, len(g.everyOwn))])
				g.current.restore(first, c)
				restored = first
			}
			if own {
				copyLane(weights[k*size:][:size], c.dual, at%lanes)
			}
		}
		comm.Sum(weights)
		g.survey.d.Threads.For(len(weights)*len(g.u)).Each(len(part), func(_, k int) {
			g.duals.derivative(dst[k], weights[k*size:][:size], g.current.drive, 1)
		})
		dst = dst[len(part):]
	}
	return interrupted(ctx)
}

func copyLane(dst []float64, v vector, lane int) {
	for i := range dst {
		dst[i] = v.Row(i)[lane]
	}
}

// HessianProduct implements [reduction.Model]. Of many samples it takes only a draw: a Hessian
// that is off by a hundredth gives steps as good as the model allows, and no gap rests on it.
func (g *Galerkin) HessianProduct(ctx context.Context, dst, v, coefficients []float64) error {
	const leastDraws, share = 128, 32
	drawn := draw(coefficients, mapped(coefficients, math.Abs), max(leastDraws, len(coefficients)/share))
	own, places := g.owned(drawn.samples)
	sum, f := make([]float64, g.system.adjointResidual.Cols), g.newDrive(v)
	err := g.pass(ctx, sum, own, func(part []float64, c *solver, first, count int) {
		c.dropData()
		c.solve(f)
		var weights laneValues
		for lane, k := range places[first : first+count] {
			weights[lane] = drawn.weights[k]
		}
		c.addDuals(part, &weights)
	})
	g.solves += 2 * len(drawn.samples)
	g.duals.derivative(dst, sum, f, floats.Sum(drawn.weights))
	return err
}

// owned returns the own ones among some samples: their indices into the own samples, and into the given ones.
func (g *Galerkin) owned(samples []int) (own, places []int) {
	for k, j := range samples {
		if at, found := slices.BinarySearch(g.survey.own, j); found {
			own, places = append(own, at), append(places, k)
		}
	}
	return own, places
}

// Line implements reduced.Linear.
func (g *Galerkin) Line(ctx context.Context, direction []float64) (func(costs, slopes []float64, step float64), error) {
	if err := g.solveAll(ctx, &g.along, direction, false); err != nil {
		return nil, err
	}
	g.line = slices.Clone(direction)
	g.rates = g.slopes()
	values, rates, bends := slices.Clone(g.current.costs), g.rates, g.along.costs
	return func(costs, slopes []float64, step float64) {
		for j, value := range values {
			costs[j], slopes[j] = max(value+step*(rates[j]+step*bends[j]), 0), rates[j]+2*step*bends[j]
		}
	}, nil
}

// slopes returns the derivative of each sample's cost along the line: the product of its misfit with the change of that.
func (g *Galerkin) slopes() []float64 {
	own, rows := make([]float64, len(g.survey.own)+lanes), g.current.rows
	from := rows - g.system.misfit.Rows()
	for first := 0; first < len(g.survey.own); first += lanes {
		kernel.LaneDot(own[first:first+lanes], unit, g.current.chunk(first).Slice(from, rows), g.along.chunk(first).Slice(from, rows))
	}
	all := make([]float64, len(g.current.costs))
	comm.Gather(all, own)
	floats.AddConst(floats.Dot(g.current.drive.derivative, g.line), all)
	return all
}

// Advance implements reduced.Linear.
func (g *Galerkin) Advance(_ context.Context, step float64) error {
	for j, rate := range g.rates {
		g.current.costs[j] += step * (rate + step*g.along.costs[j])
	}
	floats.AddScaled(g.current.values, step, g.along.values)
	floats.AddScaled(g.u, step, g.line)
	g.current.drive = g.newDrive(g.u)
	return nil
}
