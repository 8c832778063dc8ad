package ensemble

import (
	"context"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/model"
)

// Census holds what one visit to every sample finds at a control.
type Census struct {
	Costs    []float64
	Gradient []float64           // Σ_j coefficients[j] Q_j'
	Rounding accuracy.CostErrors // of the samples that have a coefficient
	Solves   model.Solves        // which the objective has not counted
}

// TakeCensus solves each sample's state once, and its adjoint if it has a coefficient. It keeps no chunk, and
// leaves the objective as it is. The guess may be nil, and the problem has no time.
func (o *Objective) TakeCensus(ctx context.Context, u, coefficients []float64, guess Guess) (Census, error) {
	s := o.streamed(u, guess)
	s.pack(coefficients, nothing)
	samples, sizes := len(o.weights), s.inputSizes()
	census := Census{Costs: make([]float64, samples), Gradient: make([]float64, len(u)), Rounding: accuracy.NewCostErrors(samples)}
	err := s.run(ctx, pass{sum: census.Gradient, summand: func(w *worker) (physics.Vec, error) {
		costs, err := s.solveCosts(w)
		if err == nil {
			err = requireFinite(costs[:len(w.own)])
		}
		if err != nil {
			return physics.Vec{}, err
		}
		for lane, p := range w.own {
			census.Costs[p.sample], w.coefficients[lane] = costs[lane], coefficients[p.sample]
		}
		if w.asked() == 0 {
			w.response.Clear()
			return w.response, nil
		}
		if err := s.round(w, census.Rounding, sizes); err != nil {
			return physics.Vec{}, err
		}
		return s.solveGradient(w)
	}})
	census.Solves = s.solves
	if err != nil {
		return census, err
	}
	for _, values := range [][]float64{census.Costs, census.Rounding.Own, census.Rounding.Common, census.Rounding.Stored} {
		comm.Sum(values)
	}
	return census, nil
}

// StreamStatistics is [Objective.Statistics] in the manner of [Objective.TakeCensus]. It returns its solves.
func (o *Objective) StreamStatistics(ctx context.Context, result *model.Result, u []float64, guess Guess) (model.Solves, error) {
	s := o.streamed(u, guess)
	err := s.Statistics(ctx, result, u)
	return s.solves, err
}

// streamed returns a sibling at the control u that has all samples, and keeps none.
func (o *Objective) streamed(u []float64, guess Guess) *Objective {
	s := o.sibling()
	s.layout.kept = 0
	s.setSamples(o.samples, o.weights)
	s.SetControl(u)
	s.StartFrom(guess)
	return s
}
