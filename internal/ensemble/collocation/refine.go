package collocation

import (
	"context"
	"errors"
	"math"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
)

// Refine adds snapshots until the gradient's error meets the goal. Once there is no room for more, it makes a full pass instead.
func (m *Model) Refine(ctx context.Context, u, coefficients []float64, goal reduction.Goal) error {
	if err := m.moveTo(ctx, u); err != nil {
		return err
	}
	if !m.canGrow() {
		return m.correct(ctx, coefficients)
	}
	for m.canGrow() {
		if err := m.grow(ctx); err != nil {
			return err
		}
		gradient, estimate := make([]float64, len(u)), m.gradientError(coefficients)
		addRows(gradient, m.quadratureOf(coefficients).terms, m.gradients.factors)
		m.progress = append(m.progress, trial{m.Size(), m.relative(estimate, coefficients)})
		if estimate <= max(goal.Gradient, goal.Relative*math.Sqrt(m.squareNorm(gradient))) {
			return nil
		}
	}
	return m.patience.checkError(m.progress[len(m.progress)-1].error, m.Size())
}

// canGrow reports whether snapshots may be added. They would undo a correction.
func (m *Model) canGrow() bool {
	if m.Size() == 0 {
		return true
	}
	return m.correction == nil && m.frontier.isOpen() && m.progress.pays(m.in.variables.Lanes)
}

// grow adds some snapshots, and solves their states and adjoints.
func (m *Model) grow(ctx context.Context) error {
	before := m.Size()
	if before > 0 {
		if err := m.differentiate(ctx); err != nil {
			return err
		}
		guess, err := m.guess(ctx)
		if err != nil {
			return err
		}
		m.snapshots.StartFrom(guess)
	}
	m.frontier.advance(m.frontier.nextSize(), m.termSizes())
	m.snapshots.Add(m.in.samples(before))
	m.costs, m.gradients = nil, nil
	err := m.moveTo(ctx, m.u)
	if err == nil {
		err = m.differentiate(ctx)
	}
	return blameSnapshots(err)
}

// blameSnapshots gives up if a sample has no state at a control that the snapshots had let pass.
func blameSnapshots(err error) error {
	if failure, ok := errors.AsType[*ensemble.SampleError](err); ok {
		return reduction.Exhausted(failure.Error())
	}
	return err
}
