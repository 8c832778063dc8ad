package surrogate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/factor"
	"github.com/riskgrid/riskgrid/internal/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

const lanes = factor.Lanes

// forcing is the control's load B u, projected.
type forcing struct {
	tested      []float64 // with the states
	coordinates []float64 // whitened, in the span of the residual's columns
	rest        float64   // the dual norm of what lies outside it
}

// chunk solves the reduced equations of some samples, one in each lane.
type chunk struct {
	*Model
	*forcing
	p     *projection
	first int // in own

	inputs       vector // the operator's weights θ, and then the state's, a
	theta, state vector
	weights      vector // of the residual's columns
	slots, step  vector
	factor       *factor.Factor
	work         *factor.Work
	scratch      vector
	norms        []float64
}

func (m *Model) newChunk(f *forcing) *chunk {
	p, parts := m.projection, len(m.operator.parts)
	c := &chunk{Model: m, forcing: f, p: p, inputs: newVector(parts+p.lifts+p.size, lanes), weights: newVector(len(p.lengths), lanes), norms: make([]float64, lanes)}
	c.theta, c.state = c.inputs.Slice(0, parts), c.inputs.Slice(parts, c.inputs.Rows)
	c.scratch = newVector(max(p.residual.Rows(), 2*p.misfit.Cols+maxPatches), lanes)
	if p.size > 0 {
		c.slots, c.step = newVector(p.jacobian.Rows(), lanes), newVector(p.size, lanes)
		c.factor, c.work = p.structure.NewFactor(lanes), p.structure.NewWork(lanes)
	}
	return c
}

// of returns the chunk's lanes of a vector over the own samples.
func (c *chunk) of(v vector) vector { return v.SliceLanes(c.first, c.first+lanes) }

// solve finds the Galerkin states of own[first:] by Newton's method, which for a linear equation takes one step.
// They need not be good, or even finite: the residual tells.
func (c *chunk) solve(first int) {
	const maxSteps, tolerance, longest = 15, 1e-7, 0.5
	c.first = first
	c.theta.Copy(c.of(c.operator.theta))
	c.state.Slice(0, c.p.lifts).Copy(c.of(c.fixed.theta))
	c.weights.Slice(0, c.load.terms()).Copy(c.of(c.load.theta))
	unknown := c.state.Slice(c.p.lifts, c.state.Rows)
	if unknown.Clear(); c.convection != nil {
		c.startFromSeeds(unknown)
	}
	c.weigh()
	sizes, lengths := make([]float64, lanes), slices.Repeat(unit, lanes)
	for steps, settled := 0, c.p.size == 0; !settled && steps < maxSteps; steps++ {
		kernel.Multiply(c.slots, c.p.jacobian, 0, c.inputs.Slice(0, c.p.jacobian.Cols))
		c.step.Copy(column(c.tested))
		kernel.MultiplyAdd(c.step, c.p.galerkin, 0, c.weights)
		_ = c.factor.ComputeUnchecked(context.Background(), c.slots, c.work) // it fails only if its context does
		c.factor.Solve(c.step, factor.System{}, c.work)
		if settled = true; c.convection != nil {
			rootOfDots(sizes, unknown, unknown)
			rootOfDots(c.norms, c.step, c.step)
			for lane, norm := range c.norms {
				lengths[lane] = min(longest*sizes[lane]/norm, 1)
				if !(lengths[lane] > 0) {
					lengths[lane] = 1
				}
				settled = settled && !(norm > tolerance*sizes[lane])
			}
		}
		kernel.MulAdd(unknown, batch.Repeat(lengths, unknown.Rows), c.step, unknown)
		c.weigh()
	}
}

// startFromSeeds gives each lane the snapshot with the nearest operator, the latest of equals.
func (c *chunk) startFromSeeds(unknown vector) {
	theta := make([]float64, c.theta.Rows)
	for lane := range lanes {
		for q := range theta {
			theta[q] = c.theta.Row(q)[lane]
		}
		var nearest []float64
		least := math.Inf(1)
		for _, s := range c.basis.seeds {
			if distance := floats.Distance(s.theta, theta, 1); distance <= least {
				nearest, least = s.coordinates, distance
			}
		}
		for k, a := range nearest {
			unknown.Row(k)[lane] = a
		}
	}
}

// weigh sets the weights of the columns that depend on the state.
func (c *chunk) weigh() {
	for k := range c.state.Rows {
		weights := c.weights.Slice(c.firstColumn(k), c.firstColumn(k+1))
		kernel.Apply(kernel.Mul, weights, c.inputs.Slice(0, weights.Rows), batch.Repeat(c.state.Row(k), weights.Rows))
	}
}

// residuals sets dst to bounds on the dual norms of the true residuals: that of the
// expanded equation, its rounding, and the remainders of the operator.
func (c *chunk) residuals(dst []float64) {
	coordinates := c.scratch.Slice(0, c.p.residual.Rows())
	coordinates.Copy(column(c.coordinates))
	kernel.MultiplyAdd(coordinates, c.p.residual, 0, c.weights)
	rootOfDots(dst, coordinates, coordinates)
	clear(c.norms)
	kernel.LaneDot(c.norms, c.p.lengths, c.weights, c.weights)
	for lane, square := range c.norms {
		dst[lane] = math.Hypot(dst[lane], c.rest) + 4*rounding*math.Sqrt(float64(c.weights.Rows)*square)
	}
	product := c.scratch.Slice(0, c.state.Rows)
	for t, term := range c.operator.random {
		kernel.Multiply(product, c.p.grams[t], 0, c.state)
		rootOfDots(c.norms, product, c.state)
		for lane, norm := range c.norms {
			dst[lane] += term.remainder[c.first+lane] * term.reach * norm
		}
	}
}

// misfits sets bounds on √(2Q) for the reduced states. For the tracking cost they are equal.
func (c *chunk) misfits(low, high []float64) {
	weights := c.scratch.Slice(0, c.p.misfit.Cols)
	weights.Slice(0, c.target.terms()).Copy(c.of(c.target.theta))
	weights.Slice(c.target.terms(), weights.Rows).Copy(c.state)
	product := c.scratch.Slice(weights.Rows, weights.Rows+c.p.misfit.Rows())
	kernel.Multiply(product, c.p.misfit, 0, weights)
	rootOfDots(high, product, product)
	if copy(low, high); c.p.means != nil {
		means := c.scratch.Slice(weights.Rows, weights.Rows+c.p.means.Rows())
		kernel.Multiply(means, c.p.means, 0, weights)
		positivePart(low, high, means)
	}
}
