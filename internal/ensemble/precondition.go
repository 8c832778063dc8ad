package ensemble

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/control"
)

// This file chooses what preconditions the Hessian of the costs.
//
//	with time, a control and a cost that are spread out    the mean sample under feedback     meanloop.go
//	with time, otherwise                                   a small model of a few samples     regulate.go
//	a peak or an excess that touches in whole regions      the samples that touch             contact.go
//	any other nodal equation, and a control on the mesh    averages of the samples            standin.go
//
// All but the first wait until CG is slow. Actuators need none, since their products are condensed or few.
// Careful steps have an inverse of their own in 32 digits, from [Objective.Inverter], and use these where that is too dear.

// Preconditioner implements [accuracy.Preconditioned].
func (o *Objective) Preconditioner(ctx context.Context, coefficients []float64) accuracy.Preconditioner {
	if o.steps != nil {
		return o.inTime(ctx, o.cost, o.traits.Cost, coefficients)
	}
	if o.traits.Cost.ReadsControl {
		return nil
	}
	return o.byStandIn(ctx, coefficients, func() []float64 { return coefficients })
}

// Preconditioner knows all parts of a problem without time, and otherwise the objective's own cost.
func (s *Stack) Preconditioner(ctx context.Context, coefficients []float64) accuracy.Preconditioner {
	if s.o.steps != nil {
		return s.o.inTime(ctx, s.mixture.parts[0], s.parts[0], s.of(0, coefficients))
	}
	solved, stateless := s.split(coefficients)
	curved := slices.DeleteFunc(append(solved, stateless...), func(i ingredient) bool { return s.Affine(i.part) })
	if len(curved) == 0 || slices.ContainsFunc(curved, func(i ingredient) bool { return s.parts[i.part].ReadsControl }) {
		return nil
	}
	return s.o.byStandIn(ctx, coefficients, func() []float64 { return s.sumOver(curved) })
}

// Preconditioner is that of the stack, until some Newton step has been slow and the contact is wide.
func (c *Contact) Preconditioner(ctx context.Context, coefficients []float64) accuracy.Preconditioner {
	c.slow, c.products = c.slow || c.products >= slowStep, 0
	if c.o.steps != nil {
		return c.Stack.Preconditioner(ctx, coefficients)
	}
	if !c.slow || !c.suits() {
		return nil
	}
	return c.bySheets(ctx, coefficients)
}

// Leaps implements [accuracy.Leaping].
func (o *Objective) Leaps() bool { return o.steps != nil }

// Leaps implements [accuracy.Leaping].
func (s *Stack) Leaps() bool { return s.o.Leaps() }

// Leaps implements [accuracy.Leaping].
func (c *Contact) Leaps() bool { return c.Stack.Leaps() || c.slow }

func (o *Objective) inTime(
	ctx context.Context, cost physics.Cost, traits physics.CostTraits, coefficients []float64,
) accuracy.Preconditioner {
	weight := floats.Norm(coefficients, 1)
	if o.options.Use != Optimize || weight == 0 || traits.ReadsControl {
		return nil
	}
	if o.hasMeanLoop(ctx, cost, traits) {
		return withoutDiagonal(func(s accuracy.System) (control.Operator, int) {
			return o.underFeedback(o.mean.closedAt(ctx, weight/s.Shift, s.Fixed), s.Shift, s.Fixed), 0
		})
	}
	r := o.newRegulator(cost, coefficients)
	return withoutDiagonal(func(s accuracy.System) (control.Operator, int) { return r.precondition(ctx, s.Shift, s.Fixed, s.Spent) })
}

// withoutDiagonal declines the systems that have one.
func withoutDiagonal(p accuracy.Preconditioner) accuracy.Preconditioner {
	return func(s accuracy.System) (control.Operator, int) {
		if s.Diagonal != nil {
			return nil, 0
		}
		return p(s)
	}
}
