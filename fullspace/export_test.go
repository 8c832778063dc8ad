package fullspace

import (
	"context"
	"errors"

	"github.com/riskgrid/riskgrid/model"
)

// SolveFromCosts solves from the zero control, as if a coarser mesh had found the given costs.
// The reduced space gets no say.
func SolveFromCosts(ctx context.Context, p *model.Problem, costs []float64) (*model.Result, error) {
	start, err := Settings{}.setup().Start(ctx, p)
	if err != nil {
		return nil, err
	}
	d := start.Problem
	coarse := &coarseStart{d: d, control: d.Control.Values(make([]float64, d.Control.Size)), costs: costs}
	if coarse.tail(d) == nil {
		return nil, errors.New("the costs have no thin tail")
	}
	result, _, err := solveFrom(ctx, d, Settings{}, start.Monitor, coarse)
	if result == nil {
		return nil, errors.Join(err, errors.New("no result"))
	}
	start.Monitor.Finish(result)
	return result, nil
}
