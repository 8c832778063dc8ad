package ensemble

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/control"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/physics/feedback"
)

// usesFeedback reports whether the mean sample under feedback preconditions. All ranks decide alike.
func usesFeedback(p *discrete.Plan, use Use) bool {
	return feedback.Suits(p.Problem) && use == Optimize && fillPerNode(p) <= maxKeptFill
}

// stageBytes is the size of one step's gains and factors under feedback.
func stageBytes(p *discrete.Plan) float64 { return 8 * (2*fillPerNode(p) + 2) * p.Nodes }

// mostStages returns how many steps may have factors of their own.
func mostStages(p *discrete.Plan) int {
	const smooth = 16 // about the most if no entry is fixed
	if !p.Problem.Control.Nonsmooth() {
		return smooth
	}
	return max(smooth, min(p.Problem.Time.Steps, int(feedback.MostFactorBytes/stageBytes(p))))
}

// meanLoop is the mean sample's equation, under the feedback that was last asked for.
type meanLoop struct {
	plant *feedback.Plant // nil if it could not be built
	loop  *feedback.Loop
	ratio float64
	fixed []bool

	mostStages int
}

// hasMeanLoop reports whether the mean sample under feedback suits a cost. It builds the plant on first use.
func (o *Objective) hasMeanLoop(ctx context.Context, cost physics.Cost, traits physics.CostTraits) bool {
	if !usesFeedback(o.d.Plan, o.options.Use) || !traits.Quadratic && !traits.Parabolic {
		return false
	}
	if o.mean == nil {
		o.mean = &meanLoop{plant: o.newPlant(ctx, cost), mostStages: mostStages(o.d.Plan)}
	}
	const fewSites = 0.25 // gains at so few points do more harm than good
	plant := o.mean.plant
	return plant != nil && plant.Seen() > 0 && (!traits.AtPoints || plant.Seen() >= fewSites)
}

// underFeedback returns the preconditioner from a loop, or nil if there is none.
func (o *Objective) underFeedback(loop *feedback.Loop, shift float64, fixed []bool) control.Operator {
	if loop == nil {
		return nil
	}
	work := make([]float64, o.Dim())
	return func(dst, v []float64) {
		copy(work, v)
		clearFixed(work, fixed)
		loop.Backwards(work)
		clearFixed(work, fixed)
		o.Riesz(dst, work)
		clearFixed(dst, fixed)
		loop.Forwards(dst)
		floats.Scale(1/shift, dst)
		clearFixed(dst, fixed)
	}
}

func clearFixed(v []float64, fixed []bool) {
	for i, isFixed := range fixed {
		if isFixed {
			v[i] = 0
		}
	}
}

// areClose reports whether a preconditioner for one ratio of the cost to the shift may serve another.
func areClose(ratio, other float64) bool {
	const tolerated = 1.5
	return max(ratio, other) <= tolerated*min(ratio, other)
}

// closedAt returns a loop for about the given ratio, or nil if its equation is singular.
func (m *meanLoop) closedAt(ctx context.Context, ratio float64, fixed []bool) *feedback.Loop {
	if !areClose(ratio, m.ratio) || !slices.Equal(fixed, m.fixed) {
		m.ratio, m.fixed = ratio, slices.Clone(fixed)
		m.loop = nil                                               // its memory is free for the next
		m.loop, _ = m.plant.Close(ctx, ratio, fixed, m.mostStages) // a solve can do without
	}
	return m.loop
}

// meanDraws has the mean of the random variables, by the sizes of some weights, in all lanes.
func (o *Objective) meanDraws(weights []float64, lanes int) discrete.Draws {
	mean, point, total := make([]float64, o.d.Space.Dim()), make([]float64, o.d.Space.Dim()), floats.Norm(weights, 1)
	for j, weight := range weights {
		o.samples.At(point, j)
		floats.AddScaled(mean, math.Abs(weight)/total, point)
	}
	draws := o.d.Draw(o.samples, nil, lanes)
	for k, x := range mean {
		copy(draws.Values.Row(k), slices.Repeat([]float64{x}, lanes))
	}
	return draws
}

// newPlant returns nil if the data are at fault at the mean of the random variables, which need not be a sample.
func (o *Objective) newPlant(ctx context.Context, cost physics.Cost) *feedback.Plant {
	d, time, draws := o.d.OneStep(), o.d.Problem.Time, o.meanDraws(o.weights, 1)
	w := &physics.Worker{Context: ctx, Lanes: 1, Threads: d.Threads}
	term, ones := cost.NewTerm(physics.NewStore(1)), w.Borrow(len(d.Node))
	physics.Spread(ones, slices.Repeat([]float64{1}, ones.Rows))
	var rowSums [2][]float64
	for k, t := range []float64{time.End / 2, time.End} {
		at := discrete.Draws{Samples: draws.Samples, Values: draws.Values, Time: t}
		if term.Bind(w, at) != nil {
			return nil
		}
		product := w.Borrow(ones.Rows)
		term.Curvature(w, product, ones, ones)
		rowSums[k] = product.Data
	}
	floats.Sub(rowSums[1], rowSums[0])
	plant, _ := feedback.NewPlant(ctx, d, draws, rowSums[0], rowSums[1])
	return plant
}
