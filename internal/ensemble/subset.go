package ensemble

import (
	"context"
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/optimize/accuracy"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/model"
)

// Guess sets all rows of y to states from which Newton's method may start for the draws. It is safe for concurrent use.
type Guess func(y physics.Vec, draws discrete.Draws)

// StartFrom has the samples that have no state yet start from a guess. Nil leaves their start to the equation.
func (o *Objective) StartFrom(guess Guess) {
	if !o.traits.Equation.Linear && !o.traits.Equation.Affine {
		o.guess = guess
	}
}

// sibling returns an objective with the same physics, counts of its own, and no samples.
// The two must not make passes at the same time. The problem has no time.
func (o *Objective) sibling() *Objective {
	s := &Objective{
		Norms: o.Norms, d: o.d, monitor: o.monitor, options: o.options, layout: o.layout, source: o.source,
		equation: o.equation, unknowns: o.unknowns, cost: o.cost, gather: o.gather,
		samples: o.samples, weights: o.weights, workers: make([]*worker, len(o.workers)),
		u: slices.Clone(o.u), input: slices.Clone(o.input), change: make([]float64, len(o.change)),
	}
	s.layout.condense, s.layout.moments = false, false
	return s
}

// Subset solves a growing list of an objective's samples, and keeps their factors as far as the memory allows.
// Its vectors have an entry, or a row, for each member. Methods that take a context are collective.
type Subset struct {
	o       *Objective
	members []int
	index   map[int]int // of each member
}

// NewSubset returns a subset without members. The problem has no time.
func (o *Objective) NewSubset() *Subset {
	s := &Subset{o: o.sibling(), index: map[int]int{}}
	s.o.assembled = true // warnings are for a pass over all samples
	return s
}

// Add appends samples that are not members yet. The ranks take them in turn.
func (s *Subset) Add(samples []int) {
	o := s.o
	for _, j := range samples {
		if len(s.members)%comm.Size() == comm.Rank() {
			if c := o.keptChunk(len(o.places) / o.layout.lanes); c != nil {
				c.stage = empty // it has padding in the new sample's lane
			}
			o.places = append(o.places, place{sample: j})
		}
		s.index[j], s.members = len(s.members), append(s.members, j)
	}
	for len(o.chunks) < min(o.chunkCount(), o.layout.kept) {
		o.chunks = append(o.chunks, nil)
	}
}

// SetControl makes u the current control.
func (s *Subset) SetControl(u []float64) { s.o.SetControl(u) }

// StartFrom is [Objective.StartFrom].
func (s *Subset) StartFrom(guess Guess) { s.o.StartFrom(guess) }

// Accept is [Objective.Accept].
func (s *Subset) Accept() { s.o.Accept() }

// GaussNewton is [Objective.GaussNewton].
func (s *Subset) GaussNewton(on bool) { s.o.GaussNewton(on) }

// Solves is [Objective.Solves].
func (s *Subset) Solves() model.Solves { return s.o.solves }

// Costs returns the members' costs, in one lane.
func (s *Subset) Costs(ctx context.Context) (physics.Vec, error) {
	return s.tabulate(ctx, 1, func(w *worker, rows [][]float64) error {
		costs, err := s.o.solveCosts(w)
		if err != nil {
			return err
		}
		for lane, row := range rows {
			row[0] = costs[lane]
		}
		return requireFinite(costs[:len(rows)])
	})
}

// States returns the members' states, with a lane for each unknown.
func (s *Subset) States(ctx context.Context) (physics.Vec, error) {
	return s.tabulate(ctx, s.o.unknowns.Count(), func(w *worker, rows [][]float64) error {
		err := s.o.solveState(w)
		for lane, row := range rows {
			physics.Extract(row, w.chunk.state, lane)
		}
		return err
	})
}

// Gradients returns the derivatives of the members' costs, with a lane for each entry of the control.
func (s *Subset) Gradients(ctx context.Context) (physics.Vec, error) {
	return s.tabulate(ctx, len(s.o.u), func(w *worker, rows [][]float64) error {
		derivatives, err := s.o.solveGradient(w)
		if err != nil {
			return err
		}
		for lane, row := range rows {
			physics.Extract(w.column, derivatives, lane)
			kernel.Multiply(batch.View(row, len(row), 1), s.o.gather, 0, batch.View(w.column, len(w.column), 1))
		}
		return nil
	})
}

// tabulate returns a table with a row for each member. The function fill gets the rows of a chunk's lanes.
func (s *Subset) tabulate(ctx context.Context, width int, fill func(w *worker, rows [][]float64) error) (physics.Vec, error) {
	table := batch.View(make([]float64, len(s.members)*width), len(s.members), width)
	err := s.o.run(ctx, pass{coefficients: s.o.indicator(s.members), work: func(w *worker) error {
		rows := make([][]float64, len(w.own))
		for lane, p := range w.own {
			rows[lane] = table.Row(s.index[p.sample])
		}
		return fill(w, rows)
	}})
	if err == nil {
		comm.Sum(table.Data)
	}
	return table, err
}

// HessianProduct sets dst to the sum of coefficients[k] times the Hessian of member k's cost times v.
func (s *Subset) HessianProduct(ctx context.Context, dst, v, coefficients []float64) error {
	return s.o.HessianProduct(ctx, dst, v, s.ofAll(coefficients))
}

// Preconditioner is [Objective.Preconditioner], for coefficients of the members.
func (s *Subset) Preconditioner(ctx context.Context, coefficients []float64) accuracy.Preconditioner {
	return s.o.Preconditioner(ctx, s.ofAll(coefficients))
}

// ofAll turns the members' coefficients into those of all samples.
func (s *Subset) ofAll(coefficients []float64) []float64 {
	all := make([]float64, len(s.o.weights))
	for k, j := range s.members {
		all[j] = coefficients[k]
	}
	return all
}
