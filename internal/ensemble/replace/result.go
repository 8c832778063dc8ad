package replace

import (
	"context"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/model"
)

// Accepted returns the last iterate, or nil if there has been none.
func (o *Objective) Accepted() []float64 { return o.accepted }

// Solves returns the counts of all ranks so far.
func (o *Objective) Solves() model.Solves {
	return reduction.AddSolves(o.full.Solves(), o.model.Solves())
}

// Basis describes the model so far.
func (o *Objective) Basis() *model.Basis {
	return &model.Basis{
		Size: o.model.Size(), Certified: o.model.Certified(), Replaced: true, CostBound: o.costBound,
		SolvesSaved: max(o.visits*len(o.d.Weights)-o.Solves().State, 0),
	}
}

// Statistics stores the moments of the state at the control u, which are the model's if it has any.
func (o *Objective) Statistics(ctx context.Context, result *model.Result, u []float64) error {
	if own, ok := o.source.(interface {
		Statistics(ctx context.Context, result *model.Result, u []float64) error
	}); ok {
		return own.Statistics(ctx, result, u)
	}
	return o.full.Statistics(ctx, result, u)
}

// WarnOfMismatch is that of the full solves.
func (o *Objective) WarnOfMismatch(ctx context.Context, u []float64) { o.full.WarnOfMismatch(ctx, u) }
