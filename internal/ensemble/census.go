package ensemble

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
)

// Census holds what one visit to every sample finds at a control.
type Census struct {
	Costs    []float64
	Gradient []float64            // Σ_j coefficients[j] Q_j'
	Rounding accuracy.CostErrors  // of the samples that have a coefficient
	States   *discrete.Statistics // of this rank's samples; not finished
	Solves   model.Solves         // which the objective has not counted
}

// TakeCensus solves each sample's state once, and its adjoint if it has a coefficient. It keeps no chunk, and
// leaves the objective as it is. The guess may be nil, and the problem has no time.
func (o *Objective) TakeCensus(ctx context.Context, u, coefficients []float64, guess Guess) (Census, error) {
	s := o.sibling()
	s.layout.kept = 0
	s.setSamples(o.samples, o.weights)
	s.SetControl(u)
	s.StartFrom(guess)
	s.pack(coefficients, nothing)

	census := Census{
		Costs: make([]float64, len(o.weights)), Gradient: make([]float64, len(u)),
		Rounding: accuracy.NewCostErrors(len(o.weights)), States: o.d.NewStatisticsOf(o.unknowns),
	}
	sum, sizes := make([]float64, o.gather.Cols), s.inputSizes()
	visit := func(w *worker) error { return s.visitForCensus(w, &census, coefficients, sizes) }
	err := s.run(ctx, pass{work: visit, inTurn: func(w *worker) {
		floats.Add(sum, w.column)
		for lane, p := range w.own {
			w.coefficients[lane] = o.weights[p.sample]
		}
		census.States.Add(w.chunk.state, w.chunk.cost.Target(), w.coefficients)
	}})
	census.Solves = s.solves
	if err != nil {
		return census, err
	}
	o.gather.MulVec(census.Gradient, sum)
	for _, values := range [][]float64{census.Costs, census.Gradient, census.Rounding.Own, census.Rounding.Common, census.Rounding.Stored} {
		comm.Sum(values)
	}
	return census, nil
}

// visitForCensus enters a chunk's costs and their rounding, and leaves the weighted sum of its derivatives in w.column.
func (o *Objective) visitForCensus(w *worker, census *Census, coefficients, inputSizes []float64) error {
	if err := o.solveState(w); err != nil { // the statistics need it even if the cost does not
		return err
	}
	costs, err := o.solveCosts(w)
	if err == nil {
		err = requireFinite(costs[:len(w.own)])
	}
	if err != nil {
		return err
	}
	for lane, p := range w.own {
		census.Costs[p.sample], w.coefficients[lane] = costs[lane], coefficients[p.sample]
	}
	clear(w.column)
	if w.asked() == 0 {
		return nil
	}
	if err := o.round(w, census.Rounding, inputSizes); err != nil {
		return err
	}
	derivatives, err := o.solveGradient(w)
	if err == nil {
		w.addLanes(w.column, derivatives, true)
	}
	return err
}
