package surrogate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
)

// Let z be the reduced misfit, p the reduced adjoint, and r and s the true residuals of the state and of the adjoint for z.
// The true misfit is z + e, with |e| ≤ d + C|r|/α for the remainder d of the data. Then
//
//	|Q - Q_r|    ≤  |z| d + |p'r| + |s||r|/α + |e|²/2,
//	|Q' - Q_r'|  ≤  C_B (max(α, 1 - α)|s| + C|e|)/α.
//
// Galerkin's equations leave only remainders and rounding in p'r, so the cost's error is of second order.
// Q lies above its tangent at z, whose slope differs from Q_r' by the term with s alone: a gap needs no more of the gradient than that.

// Bound holds a sample's reduced cost, and the errors that it may have.
type Bound struct {
	Value          float64
	Cost, Gradient float64
	Slope          float64 // of the tangent at the reduced misfit

	state, adjoint float64 // the parts of Cost that are due to each
}

// certificate holds the bounds of some samples.
type certificate []Bound

// exchange takes the bounds of the own samples among zeros, and gives every rank all.
func (c certificate) exchange() {
	if comm.Size() == 1 {
		return
	}
	const fields = 6
	flat := make([]float64, 0, fields*len(c))
	for _, b := range c {
		flat = append(flat, b.Value, b.Cost, b.Gradient, b.Slope, b.state, b.adjoint)
	}
	comm.Sum(flat)
	for k := range c {
		b := flat[fields*k:]
		c[k] = Bound{b[0], b[1], b[2], b[3], b[4], b[5]}
	}
}

// total returns the sum of the bounds, times the sizes of some weights.
func (c certificate) total(weights []float64) (sum Bound) {
	for k, b := range c {
		w := math.Abs(weights[k])
		if w == 0 {
			continue
		}
		sum.Value += w * b.Value
		sum.Cost += w * b.Cost
		sum.Gradient += w * b.Gradient
		sum.Slope += w * b.Slope
		sum.state += w * b.state
		sum.adjoint += w * b.adjoint
	}
	return sum
}

// Bounds returns those of all samples at the current control. They are rigorous if the model is certified.
func (g *Galerkin) Bounds(ctx context.Context) ([]Bound, error) {
	return g.boundAll(ctx, g.newStrain(g.u, g.current.drive))
}

func (g *Galerkin) boundAll(ctx context.Context, f *strain) (certificate, error) {
	own := g.survey.own
	all := make(certificate, len(g.current.costs))
	err := g.pass(ctx, nil, g.everyOwn, func(_ []float64, c *solver, first, count int) {
		g.current.restore(first, c)
		bounds := g.bound(c, f)
		for lane, j := range own[first : first+count] {
			all[j] = bounds[lane]
		}
	})
	if err != nil {
		return nil, err
	}
	all.exchange()
	return all, nil
}

// laneValues holds a number for each lane.
type laneValues = [lanes]float64

// norms returns √(Σ_i scale[i] v_i²).
func norms(scale []float64, v vector) (results laneValues) {
	if v.Rows > 0 {
		kernel.LaneDot(results[:], scale, v, v)
	}
	for lane, square := range results {
		results[lane] = math.Sqrt(square)
	}
	return results
}

// sizes returns Σ_i scale[i] |v_i|.
func sizes(scale []float64, v vector) (results laneValues) {
	for i := range v.Rows {
		for lane, x := range v.Row(i)[:lanes] {
			results[lane] += scale[i] * math.Abs(x)
		}
	}
	return results
}

// residual bounds the dual norm of a true residual by that of the expanded equation, plus the slack that remainders and rounding leave.
type residual struct{ expanded, slack laneValues }

// bound returns the bounds of a solver's lanes, which hold their states, adjoints and misfits.
func (g *Galerkin) bound(c *solver, f *strain) (bounds [lanes]Bound) {
	m, k := g.survey, &g.constants
	stateSize, adjointNorm := sizes(g.duals.scaled, c.state), norms(unit, c.adjoint)
	floats.AddConst(f.size, stateSize[:])
	r, s := g.stateResidual(c, f, stateSize), g.adjointResidual(c, f, adjointNorm)
	missed, costs, terms := c.missedByGalerkin(f), c.costs(f.drive), norms(c.misfitLengths, c.inputs)
	for lane, own := range c.own {
		alpha := k.alpha[own]
		stateError, adjointError := (r.expanded[lane]+r.slack[lane])/alpha, (s.expanded[lane]+s.slack[lane])/alpha
		data := m.dataMisfit[own] + arithmetic*(math.Sqrt(float64(c.inputs.Rows))*terms[lane]+m.observed*stateSize[lane])
		change, mixed := data+m.observed*stateError, alpha*stateError*adjointError
		b := Bound{Value: costs[lane], state: change*change/2 + mixed/2, adjoint: mixed / 2}
		b.Slope = k.control * (s.expanded[lane]*max(1, 1/alpha-1) + s.slack[lane]*(1+1/alpha))
		b.Cost = math.Sqrt(2*b.Value)*data + math.Abs(missed[lane]) + adjointNorm[lane]*r.slack[lane] + b.state + b.adjoint
		b.Gradient = b.Slope + k.control*m.observed*change/alpha
		bounds[lane] = b
	}
	return bounds
}

// stateResidual also sets the weights of the residual's columns.
func (g *Galerkin) stateResidual(c *solver, f *strain, stateSize laneValues) (r residual) {
	m := g.survey
	c.weigh(c.weights.Slice(m.load.terms(), c.weights.Rows), c.state)
	coordinates := c.scratch.Slice(0, f.residual.Rows())
	kernel.Multiply(coordinates, f.residual, 0, c.theta)
	kernel.MultiplyAdd(coordinates.Slice(0, c.residual.Rows()), c.residual, 0, c.weights)
	r.expanded = norms(unit, coordinates)
	terms := norms(c.lengths, c.weights)
	for lane, own := range c.own {
		r.slack[lane] = m.dataResidual[own] + arithmetic*g.constants.condition*(stateSize[lane]+terms[lane])
	}
	product := c.scratch.Slice(0, c.state.Rows)
	var norm laneValues
	for t, term := range m.operator.random {
		kernel.Multiply(product, c.grams[t], 0, c.state)
		rootOfDots(norm[:], product, c.state)
		for lane, own := range c.own {
			r.slack[lane] += term.remainder[own] * term.reach * (norm[lane] + f.trialNorms[t])
		}
	}
	return r
}

func (g *Galerkin) adjointResidual(c *solver, f *strain, adjointNorm laneValues) (s residual) {
	coordinates := c.scratch.Slice(0, c.adjointResidual.Rows())
	coordinates.Copy(column(f.coordinates))
	kernel.MultiplyAdd(coordinates, c.adjointResidual, 0, c.dual)
	s.expanded = norms(unit, coordinates)
	size, terms := sizes(g.duals.scaled[c.lifts:], c.adjoint), norms(c.adjointLengths, c.dual)
	for lane, own := range c.own {
		s.expanded[lane] = math.Hypot(s.expanded[lane], f.rest)
		s.slack[lane] = arithmetic * g.constants.condition * (size[lane] + terms[lane] + f.sourceSize)
		for t, term := range g.survey.operator.random {
			s.slack[lane] += term.remainder[own] * term.reach * g.constants.reach[t] * adjointNorm[lane]
		}
	}
	return s
}

// missedByGalerkin returns p'r for the expanded equation, which is zero but for the errors of the reduced solve.
func (c *solver) missedByGalerkin(f *strain) (missed laneValues) {
	tested := c.scratch.Slice(0, c.size)
	kernel.Multiply(tested, f.tested, 0, c.theta)
	kernel.MultiplyAdd(tested, c.tested, 0, c.weights)
	kernel.LaneDot(missed[:], unit, tested, c.adjoint)
	return missed
}
