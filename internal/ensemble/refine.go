package ensemble

import (
	"context"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/linear/saddle"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/control"
)

// Refine makes all later solves as accurate as the equation can make them, and
// stops condensing, whose quadratics lose half of the digits. There is then no current control.
func (o *Objective) Refine(ctx context.Context) error {
	if equation, ok := o.equation.(physics.Refinable); ok && !o.traits.Equation.Affine {
		equation.Refine()
		o.lower(assembled)
		return nil
	}
	if o.options.refined || !o.traits.Equation.Affine {
		return nil
	}
	options := o.options
	options.refined = true
	o.chunks, o.workers = nil, make([]*worker, len(o.workers))
	o.lower(empty)
	memory.Release(o.layout.bytes) // so that the new layout counts on the old chunks' memory
	refined, err := newObjective(ctx, o.d, o.source, options, o.monitor)
	if err != nil {
		return err
	}
	refined.solves = o.solves
	*o = *refined
	return nil
}

// mostInverterWork is the most products of blocks that a factorization may take: some ten seconds' worth.
const mostInverterWork = 2e8

// Inverter implements accuracy.Objective. Its matrix is the Gauss-Newton Hessian of the sample with
// the largest coefficient, times the sum of all. Contrasts and nearly singular operators, which
// spread the Hessian's eigenvalues over many decades, are much the same in all samples.
func (o *Objective) Inverter(ctx context.Context, coefficients []float64) (accuracy.Inverter, error) {
	if o.steps != nil || !o.traits.Equation.Additive || o.traits.Cost.ReadsControl { // the optimality system has no room for other blocks
		return nil, nil
	}
	sample, total := 0, 0.0
	for j, c := range coefficients {
		total += math.Abs(c)
		if c > coefficients[sample] {
			sample = j
		}
	}
	if o.saddle != nil && !o.canFactor() {
		return nil, nil
	}
	system, err := o.optimalitySystem(ctx, sample, total)
	if err != nil {
		return nil, err
	}
	if o.saddle == nil {
		o.saddle = saddle.Analyze(system, o.unknowns.Points, o.unknowns.Dim, o.d.Threads)
		o.saddleFits = !comm.Any(memory.Require(o.saddle.Bytes()) != nil)
	}
	if !o.canFactor() {
		return nil, nil
	}
	return func(mass, stiffness float64, diagonal []float64, rows [][]float64, fixed []bool) (control.Operator, error) {
		penalty := saddle.Penalty{Mass: mass, Stiffness: stiffness, Diagonal: diagonal, Rows: rows, Fixed: fixed}
		factors, err := o.saddle.Factor(ctx, system, penalty)
		err = o.agree(ctx, err)
		if err != nil {
			return nil, err
		}
		return factors.Solve, nil
	}, nil
}

func (o *Objective) canFactor() bool { return o.saddleFits && o.saddle.Work() <= mostInverterWork }

// optimalitySystem gives every rank the matrices of one sample, with its cost times a weight.
func (o *Objective) optimalitySystem(ctx context.Context, sample int, weight float64) (saddle.System, error) {
	pattern, observed := o.equation.Pattern(), o.cost.Observed()
	entries, rowSums := make([]float64, len(pattern.Index)), make([]float64, pattern.Rows())
	curvature := make([]float64, observed.Rows())
	asked := o.indicator([]int{sample})
	err := o.run(ctx, pass{coefficients: asked, work: func(w *worker) error {
		return o.extractSystem(w, slices.Index(w.coefficients, 1), entries, rowSums, curvature)
	}})
	if err != nil {
		return saddle.System{}, err
	}
	comm.Sum(entries)
	comm.Sum(rowSums)
	comm.Sum(curvature)

	// The cost's Hessian is known only by products. Its row sums tell how much of the
	// observed matrix counts at each unknown.
	for i, all := range observed.RowSums() {
		if all > 0 {
			curvature[i] = math.Sqrt(weight * max(curvature[i], 0) / all)
		}
	}
	operator := withPattern(pattern, entries)
	space := o.d.Control
	return saddle.System{
		Operator: operator, RowSums: rowSums, Observed: observed, Scales: curvature, Input: o.equation.Input(),
		Mass: space.Mass, Stiffness: space.Stiffness, Sites: space.Nodes,
	}, nil
}

// extractSystem copies a lane's Jacobian, its row sums, and those of the cost's Hessian.
func (o *Objective) extractSystem(w *worker, lane int, entries, rowSums, curvature []float64) error {
	c := w.chunk
	if err := o.solveState(w); err != nil {
		return err
	}
	tangent, err := o.linearize(w)
	if err != nil {
		return err
	}
	jacobian, exactSums, err := tangent.Matrix(w.Worker)
	if err != nil {
		return err
	}
	for i := range rowSums {
		for e := jacobian.Start[i]; e < jacobian.Start[i+1]; e++ {
			entries[e] = jacobian.Values.Row(int(jacobian.Slot[e]))[lane]
			rowSums[i] += entries[e]
		}
	}
	if exactSums.Data != nil {
		physics.Extract(rowSums, exactSums, lane)
	}
	ones := w.Borrow(c.state.Rows)
	defer w.Return(ones)
	physics.Spread(ones, slices.Repeat([]float64{1}, ones.Rows))
	c.cost.Curvature(w.Worker, w.result, c.state, ones)
	physics.Extract(curvature, w.result, lane)
	return nil
}
