package ensemble

import (
	"context"

	"github.com/riskgrid/riskgrid/internal/physics"
)

// Adjoints is [Objective.States] for the adjoints p, with which a sample's derivative is B'p.
func (o *Objective) Adjoints(ctx context.Context, dst [][]float64, samples []int) error {
	solve := func(w *worker) (physics.Vec, error) {
		_, err := o.solveAdjoint(w)
		return w.chunk.adjoint, err
	}
	return o.each(ctx, dst, samples, differentiated, solve, func(_ *worker, dst []float64, adjoints physics.Vec, lane int) {
		physics.Extract(dst, adjoints, lane)
	})
}
