package ensemble

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/linear/kkt"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/physics/peak"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/model"
)

const (
	// slowStep is the number of Hessian products in one Newton step from which on a factorization pays.
	slowStep = 40
	// wideContact is the fewest stiff nodes in some sample that call for one.
	wideContact = 4
	// mostSheets bounds the size of the factored system, and leastCovered is the share of all stiff nodes that it must hold.
	mostSheets, leastCovered = 4, 0.75
)

// Contact is a [Stack] whose peak or excess terms may touch their targets in whole regions. Each node that touches
// adds one large eigenvalue to the Hessian, and so at least one step to CG. Once those steps are many,
// Contact preconditions by the Hessian of the samples that touch.
type Contact struct {
	*Stack
	products int  // since the last preconditioner was asked for
	slow     bool // some Newton step has been
	system   *kkt.Direct
}

// NewContact wraps a stack.
func NewContact(s *Stack) *Contact { return &Contact{Stack: s} }

// IsSlow reports whether some Newton step has taken many Hessian products.
func (c *Contact) IsSlow() bool { return c.slow }

// HessianProduct is that of the stack.
func (c *Contact) HessianProduct(ctx context.Context, dst, v, coefficients []float64) error {
	c.products++
	return c.Stack.HessianProduct(ctx, dst, v, coefficients)
}

// bySheets preconditions by the Hessian of the sheets.
func (c *Contact) bySheets(ctx context.Context, coefficients []float64) accuracy.Preconditioner {
	var sheets []kkt.Sample
	gathered := false
	return withoutDiagonal(func(s accuracy.System) (func(dst, v []float64), int) {
		if !gathered {
			sheets, _ = c.gather(ctx, coefficients) // the Hessian products meet the same error, and report it
			gathered = true
		}
		if len(sheets) == 0 || slices.Contains(s.Fixed, true) && !c.o.d.Control.Lumped {
			return nil, 0
		}
		if c.system == nil || c.system.Samples() != len(sheets) {
			c.system = newDirect(c.o.d, len(sheets))
		}
		inverse, err := c.system.Invert(ctx, sheets, kkt.Penalty{Mass: s.Shift, Fixed: s.Fixed})
		if comm.Any(err != nil) { // a solve can do without
			return nil, 0
		}
		return inverse, 0
	})
}

// contactFits reports whether the factors for so many sheets take a few seconds at most, and fit the memory. It is collective.
func contactFits(d *discrete.Problem, sheets int) bool {
	const mostWork = 4e9
	r := directRung(d.Plan, sheets)
	return r.work.invert <= mostWork && !comm.Any(memory.Require(r.bytes) != nil)
}

// suits reports whether sheets describe the problem.
func (c *Contact) suits() bool {
	o := c.o
	return o.steps == nil && o.traits.Equation.Additive && o.d.Control.H1 == 0 && o.d.Problem.Control.Kind != model.Actuators
}

// sheet stands for the samples whose Jacobians are multiples of one.
type sheet struct {
	jacobian  []float64 // by the entries of the equation's pattern
	stiffness []float64 // the diagonal of their costs' Hessians, on the free rows
}

// gather returns the sheets that hold most of the contact, or none.
func (c *Contact) gather(ctx context.Context, coefficients []float64) ([]kkt.Sample, error) {
	kinked, _ := c.split(coefficients)
	kinked = slices.DeleteFunc(kinked, func(i ingredient) bool { return !slices.ContainsFunc(c.terms[i.part], peak.StatedBy) })
	if len(kinked) == 0 {
		return nil, nil
	}
	o, factors := c.o, c.sumOver(kinked)
	left, err := o.countStiffRows(ctx, factors)
	if err != nil || floats.Max(left) < wideContact {
		return nil, err
	}
	var sheets []kkt.Sample
	all := floats.Sum(left)
	for floats.Max(left) > 0 && len(sheets) < mostSheets && contactFits(o.d, len(sheets)+1) {
		next, err := o.takeSheet(ctx, factors, left)
		if err != nil {
			return nil, err
		}
		jacobian := withPattern(o.equation.Pattern(), next.jacobian)
		sheets = append(sheets, kkt.Sample{Jacobian: jacobian, Curvature: batch.Diagonal(next.stiffness)})
	}
	if floats.Sum(left) > (1-leastCovered)*all {
		return nil, nil
	}
	return sheets, nil
}

// countStiffRows returns for each sample with a factor in how many rows its cost has curvature.
func (o *Objective) countStiffRows(ctx context.Context, factors []float64) ([]float64, error) {
	counts := make([]float64, len(factors))
	err := o.run(ctx, pass{coefficients: factors, work: func(w *worker) error {
		diagonal, err := o.probeDiagonal(w)
		if err != nil {
			return err
		}
		for lane, p := range w.own {
			for i := 0; i < diagonal.Rows && factors[p.sample] > 0; i++ {
				if diagonal.Row(i)[lane] > 0 {
					counts[p.sample]++
				}
			}
		}
		return nil
	}})
	if err == nil {
		comm.Sum(counts)
	}
	return counts, err
}

// probeDiagonal estimates the diagonal of the cost's Hessian H on the free rows. Row sums alone would miss a peak,
// whose H takes a constant to zero. So it returns the largest z·Hz, entry by entry, for a few vectors z of signs.
func (o *Objective) probeDiagonal(w *worker) (physics.Vec, error) {
	const probes = 4
	if err := o.solveState(w); err != nil {
		return physics.Vec{}, err
	}
	state := w.chunk.state
	z, diagonal := w.Borrow(state.Rows), batch.NewVector[float64](o.unknowns.Free, state.Lanes)
	defer w.Return(z)
	signs, coin := slices.Repeat([]float64{1}, z.Rows), rand.New(rand.NewPCG(1, 2))
	for range probes {
		physics.Spread(z, signs)
		w.chunk.cost.Curvature(w.Worker, w.result, state, z)
		for i := range diagonal.Rows {
			row, product := diagonal.Row(i), w.result.Row(i)
			for lane := range row {
				row[lane] = max(row[lane], signs[i]*product[lane])
			}
		}
		for i := range signs {
			signs[i] = float64(2*coin.IntN(2) - 1)
		}
	}
	return diagonal, nil
}

// takeSheet returns the sheet of the sample that has the most stiff rows left, and clears the counts of all its samples.
func (o *Objective) takeSheet(ctx context.Context, factors, left []float64) (sheet, error) {
	leader := floats.MaxIdx(left)
	s := sheet{make([]float64, len(o.equation.Pattern().Index)), make([]float64, o.unknowns.Free)}
	err := o.run(ctx, pass{coefficients: o.indicator([]int{leader}), work: func(w *worker) error {
		jacobian, err := o.jacobian(w)
		lane := slices.Index(w.coefficients, 1)
		for e := 0; e < len(s.jacobian) && err == nil; e++ {
			s.jacobian[e] = jacobian.Values.Row(int(jacobian.Slot[e]))[lane]
		}
		return err
	}})
	if err != nil {
		return s, err
	}
	comm.Sum(s.jacobian)

	sums, stays := make([][]float64, len(o.workers)), make([]float64, len(left))
	err = o.run(ctx, pass{
		coefficients: left,
		work: func(w *worker) (err error) {
			sums[w.Number], err = o.sumMultiples(w, s.jacobian, factors, stays)
			return err
		},
		inTurn: func(w *worker) { floats.Add(s.stiffness, sums[w.Number]) },
	})
	if err != nil {
		return s, err
	}
	comm.Sum(s.stiffness)
	comm.Sum(stays)
	floats.Mul(left, stays)
	return s, nil
}

// sumMultiples returns the stiffness of the chunk's samples that are asked for and whose Jacobian is a multiple
// of the given one. It sets stays to 1 for those that have another.
func (o *Objective) sumMultiples(w *worker, entries, factors, stays []float64) ([]float64, error) {
	jacobian, err := o.jacobian(w)
	if err != nil {
		return nil, err
	}
	diagonal, err := o.probeDiagonal(w)
	if err != nil {
		return nil, err
	}
	sum := make([]float64, diagonal.Rows)
	for lane, p := range w.own {
		if w.coefficients[lane] == 0 {
			continue
		}
		ratio, isMultiple := multipleOf(entries, jacobian, lane)
		if !isMultiple {
			stays[p.sample] = 1
			continue
		}
		for i := range sum {
			sum[i] += factors[p.sample] / (ratio * ratio) * diagonal.Row(i)[lane]
		}
	}
	return sum, nil
}

func (o *Objective) jacobian(w *worker) (batch.Matrix[float64], error) {
	tangent, err := o.linearize(w)
	if err != nil {
		return batch.Matrix[float64]{}, err
	}
	return jacobianOf(w, tangent)
}

// multipleOf reports whether a lane of a matrix is about a multiple of the given entries, and which.
func multipleOf(entries []float64, m batch.Matrix[float64], lane int) (ratio float64, ok bool) {
	const tolerance = 1e-9
	at := func(e int) float64 { return m.Values.Row(int(m.Slot[e]))[lane] }
	for i := range m.Rows() {
		first, row := int(m.Start[i]), entries[m.Start[i]:m.Start[i+1]]
		largest := floats.MaxIdx(row)
		if i == 0 {
			ratio = at(first+largest) / row[largest]
		}
		for e, entry := range row {
			if !(math.Abs(at(first+e)-ratio*entry) <= tolerance*math.Abs(ratio*row[largest])) {
				return 0, false
			}
		}
	}
	return ratio, ratio != 0
}
