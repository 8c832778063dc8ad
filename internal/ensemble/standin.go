package ensemble

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/linear/kkt"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/physics/control"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// This file preconditions a problem without time by the Hessian of a few averaged samples, which stand in for all.
// It climbs a ladder of [rung]s: each is taken once CG has spent its price on steps that it would have saved.

const (
	// usualSteps is about how many steps CG takes with a stand-in that suits.
	usualSteps = 8
	// With bounds or an L1 cost, a Newton step takes about so many inverses, and so many steps with each.
	usualFaces, stepsOnFace = 12, 4
	// No rung is taken for fewer than leastWaste steps, and no solve waits for an inverse that is cheaper than shortWait.
	leastWaste, shortWait = 8, 4
)

// inverter is a solver of package kkt.
type inverter interface {
	Invert(ctx context.Context, samples []kkt.Sample, p kkt.Penalty) (kkt.Operator, error)
}

// standIn is how far an objective has come on the ladder, and what it has built there.
type standIn struct {
	products int // with the Hessian, so far
	began    int // that count when the current solve began

	started    bool
	dearSolves bool // some rank solves its samples by multigrid

	ladder []rung  // those that are left
	waste  float64 // the steps of earlier solves that the first of them would have saved
	rung   rung    // the present one; it has no samples before the first

	solver   inverter
	observed *batch.Sparse[float64] // what the solver's pattern is made for
	samples  []kkt.Sample
	weights  []float64 // of the Hessian that the samples stand for
	moved    bool      // the control has changed since, and that Hessian with it

	inverse control.Operator // or nil
	penalty kkt.Penalty

	// A solve waits for a dear inverse, since it may be done sooner. After each wait in vain, more solves in a row do not.
	vainWaits, haste int
}

// standInSolves serves the solves with one Hessian.
type standInSolves struct {
	*standIn
	o       *Objective
	weights []float64
	// use makes the objective's cost that of the Hessian, and returns the samples' coefficients.
	use   func() []float64
	asked int // samples
	first int // the count of products before these solves
}

// byStandIn returns nil if no stand-in suits the problem. The weights may be those of several parts.
func (o *Objective) byStandIn(ctx context.Context, weights []float64, use func() []float64) accuracy.Preconditioner {
	m := &o.standIn
	if !m.started {
		m.started, m.ladder = true, ladderOf(o.d.Plan, o.traits, o.options.Use, o.layout.standInBytes)
		m.dearSolves = comm.Any(o.layout.multigrid)
	}
	asked := 0
	for j := range o.weights {
		for k := j; k < len(weights); k += len(o.weights) {
			if weights[k] != 0 {
				asked++
				break
			}
		}
	}
	if asked == 0 || len(m.ladder) == 0 && m.rung.samples == 0 {
		return nil
	}
	solves := standInSolves{m, o, weights, use, asked, m.products}
	return func(s accuracy.System) (control.Operator, int) { return solves.precondition(ctx, s) }
}

// precondition is an [accuracy.Preconditioner].
func (m standInSolves) precondition(ctx context.Context, s accuracy.System) (control.Operator, int) {
	if s.Spent == 0 {
		m.waste, m.began = m.wasted(s), m.products
	}
	climbed := false
	for m.patience(s) <= 0 {
		m.climb()
		climbed = true
		if m.rung.samples > 0 && m.invert(ctx, s) {
			return m.inverse, m.nextLook(s, math.Inf(1))
		}
	}
	if m.rung.samples == 0 {
		return nil, m.nextLook(s, math.Inf(1))
	}

	fits, stale := m.fits(s), m.moved || !slices.Equal(m.weights, m.standIn.weights)
	price := m.price(m.rung)
	wait := price.invert + float64(s.Rows)*price.apply
	switch {
	case fits && !stale:
		wait = math.Inf(1)
	case fits: // the old samples may well do
		wait += price.average + usualSteps/2
	case wait <= shortWait || s.Once || climbed:
		wait = 0
	case m.haste > 0:
		m.haste, wait = m.haste-1, 0
	case float64(m.products-m.began) >= wait:
		m.vainWaits++
		m.haste = 1 << min(m.vainWaits, 4)
	}
	wait -= float64(m.products - m.began)
	switch {
	case wait <= 0 && m.invert(ctx, s):
		return m.inverse, m.nextLook(s, math.Inf(1))
	case wait > 0 && fits && s.Spent == 0:
		return m.inverse, m.nextLook(s, wait)
	}
	return nil, m.nextLook(s, wait)
}

// wasted returns the steps that the next rung would have saved so far.
func (m standInSolves) wasted(s accuracy.System) float64 {
	if len(m.ladder) == 0 {
		return 0
	}
	return m.waste + max(float64(m.products-m.began)-m.stepsOnNext(s), 0)
}

// stepsOnNext returns the price of a solve on the next rung.
func (m standInSolves) stepsOnNext(s accuracy.System) float64 {
	price := m.price(m.ladder[0])
	steps := usualSteps + float64(usualSteps+s.Rows)*price.apply
	if m.rung.samples > 0 && s.Fixed != nil { // each face needs its own inverse
		steps += price.invert
	}
	return steps
}

// patience returns after how many more steps of the current solve the next rung is due.
func (m standInSolves) patience(s accuracy.System) float64 {
	if len(m.ladder) == 0 || m.ladder[0].samples > 1 && (m.rung.samples >= m.asked || m.o.hasOneHessian()) {
		return math.Inf(1)
	}
	price, inverses := m.price(m.ladder[0]), 1.0
	if s.Fixed != nil {
		inverses = usualFaces / 3
	}
	due := m.stepsOnNext(s) + max(price.average+price.analyze+inverses*price.invert, leastWaste) - m.waste
	if m.rung.samples == 0 && m.foreseenSteps(s) >= due {
		return 0
	}
	patience := due - float64(m.products-m.began)
	if m.rung.samples == 0 && s.Fixed != nil { // a search may be slow although each of its solves is short
		search := price.average + price.analyze + usualFaces*(price.invert+stepsOnFace*(1+price.apply))
		patience = min(patience, search-float64(m.products-m.first))
	}
	return patience
}

// foreseenSteps returns a count that CG would pass without a stand-in. That is known only if the cost sees all that a
// free control does. About ratio^(dim/4) eigenvalues then lie above the shift, and the count grows like √ratio at most.
func (m standInSolves) foreseenSteps(s accuracy.System) float64 {
	if s.Fixed != nil || !seesAll(m.o.d) {
		return 0
	}
	ratio := s.Curvature / s.Shift
	if m.o.d.Dim == 1 {
		return math.Pow(ratio, 0.25)
	}
	return usualSteps + 1.3*math.Sqrt(ratio)
}

// nextLook returns after how many steps to ask again, given the wait for a new inverse on the present rung.
func (m standInSolves) nextLook(s accuracy.System, wait float64) int {
	steps := m.patience(s)
	if wait > 0 {
		steps = min(steps, wait)
	}
	if m.rung.samples == 0 && m.products < usualSteps { // the first steps show the curvature
		steps = min(steps, 1)
	}
	if math.IsInf(steps, 1) {
		return 0
	}
	return int(min(max(math.Ceil(steps), 1), math.MaxInt32))
}

func (m standInSolves) price(r rung) price {
	asked := m.asked
	if m.o.hasOneHessian() {
		asked = 1
	}
	return r.work.over(productWork(m.o.d.Plan, m.o.traits.Equation, m.dearSolves, asked), m.asked)
}

// climb takes the next rung, unless its memory is not there.
func (m standInSolves) climb() {
	next := m.ladder[0]
	m.ladder, m.waste, m.began = m.ladder[1:], 0, m.products
	if !comm.Any(memory.RequireIfLarge("", next.bytes) != nil) {
		m.rung, m.solver, m.samples, m.inverse = next, nil, nil, nil
		m.haste = 2
	}
}

// fits reports whether the present inverse is one for about this system, and about this size of the Hessian.
func (m standInSolves) fits(s accuracy.System) bool {
	return m.inverse != nil && areClose(s.Shift, m.penalty.Mass) && slices.Equal(s.Fixed, m.penalty.Fixed) &&
		slices.Equal(s.Diagonal, m.penalty.Diagonal) && areClose(floats.Norm(m.weights, 1), floats.Norm(m.standIn.weights, 1))
}

// invert makes the inverse for a system, and reports whether it could. A rung that fails is left, since a
// solve can do without. If the samples are at fault, the Hessian products meet the same error and report it.
func (m standInSolves) invert(ctx context.Context, s accuracy.System) bool {
	m.inverse = nil
	err := m.average(ctx)
	if err == nil {
		m.penalty = kkt.Penalty{
			Mass: s.Shift, Stiffness: m.o.d.Control.H1, Diagonal: slices.Clone(s.Diagonal), Fixed: slices.Clone(s.Fixed),
		}
		m.inverse, err = m.solver.Invert(ctx, m.samples, m.penalty)
	}
	if comm.Any(err != nil) {
		m.ladder = slices.DeleteFunc(m.ladder, func(r rung) bool { return r.samples > 1 })
		m.rung, m.solver, m.samples, m.inverse = rung{}, nil, nil, nil
	}
	return m.inverse != nil
}

// average brings the samples up to date, and makes a solver for them.
func (m standInSolves) average(ctx context.Context) (err error) {
	if m.samples != nil && !m.moved && slices.Equal(m.weights, m.standIn.weights) {
		return nil
	}
	o := m.o
	m.samples, err = o.averageSamples(ctx, m.use(), m.rung.samples)
	if err != nil {
		return err
	}
	m.standIn.weights, m.moved = slices.Clone(m.weights), false
	direct, isDirect := m.solver.(*kkt.Direct)
	if m.solver != nil && m.observed == o.cost.Observed() && (!isDirect || direct.Samples() == len(m.samples)) {
		return nil
	}
	m.observed = o.cost.Observed()
	if m.rung.multigrid {
		m.solver = newCycles(o.d, o.equation.Pattern())
	} else {
		m.solver = newDirect(o.d, len(m.samples))
	}
	return nil
}

func (o *Objective) hasOneHessian() bool { return o.traits.Equation.SharedTangent && o.Quadratic() }

// seesAll reports whether the control is distributed and has no H1 cost, and the tracking cost reads most nodes that it acts on.
func seesAll(d *discrete.Problem) bool {
	if d.Problem.Control.LiesOnBoundary() || d.Control.H1 > 0 || d.Observation == nil {
		return false
	}
	both := 0
	for node := range d.Free {
		if d.Control.B.Start[node+1] > d.Control.B.Start[node] && d.Observation.Start[node+1] > d.Observation.Start[node] {
			both++
		}
	}
	return 2*both > d.Free
}

func controlOf(d *discrete.Problem) kkt.Control {
	c := d.Control
	return kkt.Control{Input: c.B, Mass: c.Mass, Stiffness: c.Stiffness, Riesz: c.Norms.Riesz, Nodes: c.Nodes, Gain: c.Gain}
}

func newDirect(d *discrete.Problem, samples int) *kkt.Direct {
	unknowns := d.Unknowns()
	return kkt.NewDirect(controlOf(d), kkt.Mesh{Points: unknowns.Points, Dim: unknowns.Dim}, samples, d.Threads)
}

func newCycles(d *discrete.Problem, pattern *batch.Pattern) *kkt.Cycles {
	grids := kkt.Grids{Pattern: pattern, Meshes: d.Meshes(), Measures: d.Mass.RowSums()}
	return kkt.NewCycles(controlOf(d), grids, d.Threads)
}
