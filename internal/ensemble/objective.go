package ensemble

import (
	"context"
	"slices"

	"github.com/riskgrid/riskgrid/internal/linear/saddle"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/control"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/physics/dof"
	"github.com/riskgrid/riskgrid/internal/physics/euler"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
)

// Options say how an [Objective] is to solve, and what for. The zero value suits an optimization.
type Options struct {
	Solver Solver
	Use    Use
	Memory float64 // the bytes that kept chunks may take; zero is a share of what is available
	Share  float64 // of the samples that a control will need, if the others are pruned; zero is all

	refined bool // see [Objective.Refine]
}

// Solver selects the linear solver, by the names of the key linear_solver.
type Solver string

// The solvers. Any other value chooses between them.
const (
	Direct    Solver = "direct"
	Multigrid Solver = "multigrid"
)

// Use tells what is worth keeping.
type Use int

// The uses.
const (
	Optimize Use = iota // many controls on the problem's own samples
	Resample            // costs and then derivatives on samples that Reset replaces often
	Evaluate            // costs alone, once for each set of samples: nothing is kept
)

// Objective implements reduced.Objective, all its optional interfaces but Inexact, and accuracy.Objective.
// It is not safe for concurrent use.
type Objective struct {
	*control.Norms
	d       *discrete.Problem
	monitor *monitor.Monitor
	options Options
	layout  layout

	source
	equation physics.Equation
	unknowns *dof.Map
	cost     physics.Cost
	steps    *euler.Problem         // nil without time
	gather   *batch.Sparse[float64] // from a sample's derivative to that in the control

	samples    random.Samples
	weights    []float64
	places     []place  // place k is lane k%lanes of chunk k/lanes
	chunks     []*chunk // the first chunks, which are kept; nil until first used
	workers    []*worker
	parts      [][]float64       // partial sums over samples
	condensed  *quadratics       // nil until it is first needed
	saddle     *saddle.Structure // nil until it is first needed
	saddleFits bool
	mean       *meanLoop // nil until it is first needed
	regulation regulation
	standIn    standIn

	gaussNewton bool  // Hessian products leave out the equation's curvature
	guess       Guess // nil unless StartFrom has given one

	u, input      []float64 // the current control, and the equation's input from it
	direction     []float64 // of the last Line
	along, change []float64 // some direction of the control, and the change of the input along it
	solves        model.Solves
	assembled     bool // a pass has been made, and has given its warnings
}

// place holds one of this rank's samples.
type place struct {
	sample  int
	counted stage // the solves at the current control that have been asked for
}

// New prepares the solves. Samples are assembled when they are first needed, so
// any later call may return an input error. The monitor takes warnings only.
func New(ctx context.Context, d *discrete.Problem, options Options, m *monitor.Monitor) (*Objective, error) {
	return newObjective(ctx, d, stated(d.Problem), options, m)
}

// source gives an objective its physics.
type source struct {
	traits      catalog.Traits
	newEquation func(context.Context, *discrete.Problem, physics.Options) (physics.Equation, error)
	newCost     func(*discrete.Problem) (physics.Cost, error)
}

// stated returns the physics that a problem states.
func stated(p *model.Problem) source {
	return source{catalog.TraitsOf(p), catalog.NewEquation, catalog.NewCost}
}

func newObjective(ctx context.Context, d *discrete.Problem, from source, options Options, m *monitor.Monitor) (*Objective, error) {
	o := &Objective{
		Norms: d.Control.Norms, d: d, monitor: m, options: options, source: from,
		layout: newLayout(d.Plan, from.traits, options, d.Threads.Count()), workers: make([]*worker, d.Threads.Count()),
	}
	if options.Solver == Multigrid && !o.layout.multigrid {
		m.Warnf("linear_solver = multigrid has no effect: %s is solved directly", o.traits.Equation.Name)
	}
	if err := o.agree(ctx, o.buildPhysics(ctx)); err != nil {
		return nil, err
	}
	input := o.equation.Input()
	o.unknowns, o.gather = o.equation.Unknowns(), input.Transpose()
	if o.traits.Cost.ReadsControl {
		o.gather = besideIdentity(o.gather)
	}
	if time := d.Problem.Time; time != nil {
		o.steps = &euler.Problem{Equation: o.equation, Traits: o.traits.Equation, Time: *time, Storage: o.layout.storage}
		o.steps.Prepare(len(o.workers))
	}
	o.u = slices.Clone(d.Control.Initial)
	o.input, o.change = make([]float64, input.Rows()), make([]float64, input.Rows())
	o.setSamples(d.Samples, d.Weights)
	o.SetControl(o.u)
	return o, nil
}

func (o *Objective) buildPhysics(ctx context.Context) (err error) {
	o.cost, err = o.newCost(o.d)
	if err != nil {
		return err
	}
	o.equation, err = o.newEquation(ctx, o.d, physics.Options{
		Lanes: o.layout.lanes, Multigrid: o.layout.multigrid, Refined: o.options.refined, Observed: o.cost.Observed(),
		Rough: o.options.Use == Evaluate,
	})
	return err
}

// besideIdentity returns the matrix [a I].
func besideIdentity(a *batch.Sparse[float64]) *batch.Sparse[float64] {
	b := batch.NewBuilder(a.Cols+a.Rows(), a.Rows(), len(a.Values)+a.Rows())
	for i := range a.Rows() {
		columns, values := a.Row(i)
		for e, k := range columns {
			b.Add(k, values[e])
		}
		b.Add(int32(a.Cols+i), 1)
		b.EndRow()
	}
	return b.Matrix()
}

// Equation returns the state equation.
func (o *Objective) Equation() physics.Equation { return o.equation }

// Quadratic reports whether the costs are quadratic in the control.
func (o *Objective) Quadratic() bool { return o.traits.Quadratic() }

// Convex reports whether the costs are convex in the control.
func (o *Objective) Convex() bool {
	return o.traits.Convex() || o.traits.Cost.Stateless && o.traits.Cost.Convex
}

// GaussNewton implements accuracy.Objective.
func (o *Objective) GaussNewton(on bool) { o.gaussNewton = on }

// LeastCost returns a value that no cost is below.
func (o *Objective) LeastCost() float64 { return o.traits.Cost.Least() }

// Reset replaces the samples by others of the same space, and reuses the memory of the
// old ones. The control and the counts stay. Options.Use must not have been Optimize.
func (o *Objective) Reset(samples random.Samples) {
	weights := make([]float64, samples.Len())
	for j := range weights {
		weights[j] = samples.Weight(j)
	}
	o.setSamples(samples, weights)
}

func (o *Objective) setSamples(samples random.Samples, weights []float64) {
	o.samples, o.weights, o.places, o.condensed = samples, weights, o.places[:0], nil
	for _, j := range comm.Shard(len(weights)) {
		o.places = append(o.places, place{sample: j})
	}
	for len(o.chunks) < min(o.chunkCount(), o.layout.kept) {
		o.chunks = append(o.chunks, nil)
	}
	o.lower(empty)
}

// SetControl makes u the current control. Samples are solved as they are asked for.
func (o *Objective) SetControl(u []float64) {
	for _, c := range o.chunks {
		if c != nil && !c.anchored { // any state is a better start than none
			c.setAnchor()
		}
	}
	copy(o.u, u)
	o.regulation.stale, o.standIn.moved = !o.Quadratic(), !o.Quadratic()
	o.equation.Input().MulVec(o.input, u)
	o.lower(assembled)
}

// setDirection gives the direction of the next pass, which must not outlive v.
func (o *Objective) setDirection(v []float64) {
	o.along = v
	o.equation.Input().MulVec(o.change, v)
}

// Accept makes the states at the current control the start of later nonlinear solves.
// Trial steps that an optimizer rejects, or that fail, then leave no trace.
func (o *Objective) Accept() {
	for _, c := range o.chunks {
		if c != nil {
			c.setAnchor()
		}
	}
}

// lower forgets all that lies beyond a stage.
func (o *Objective) lower(to stage) {
	for _, c := range o.chunks {
		if c != nil {
			c.stage, c.aimed = min(c.stage, to), false
		}
		if c != nil && c.steps != nil && to < solved {
			c.steps.Outdate()
		}
	}
	for k := range o.places {
		o.places[k].counted = min(o.places[k].counted, to)
	}
}

// Weights returns the samples' probabilities.
func (o *Objective) Weights() []float64 { return o.weights }

// Solves returns the counts of all ranks so far. A nonlinear solve counts once.
func (o *Objective) Solves() model.Solves { return o.solves }

// Place returns a copy of u with its mesh and nodes.
func (o *Objective) Place(u []float64) *model.ControlValues { return o.d.Control.Values(u) }
