package ensemble

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/control"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/physics/euler"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/multigrid"
)

// layout is how a problem will be solved, as decided from its plan.
type layout struct {
	lanes     int
	multigrid bool
	condense  bool // the same on all ranks
	moments   bool // condensing also gathers the moments of the states
	kept      int  // the most chunks to keep

	storage  euler.Storage // of a problem with time
	nodeWork float64       // about the values that a solve reads for each node
	bytes    float64       // the predicted peak

	standInBytes float64 // the part of that for a stand-in; zero if there is to be none
}

const (
	// keptShare of the available memory may go to kept chunks. The rest is for the optimizer and for garbage.
	keptShare = 0.5
	// standInShare of it may go to all that an objective needs, if that includes a stand-in.
	standInShare = 0.8
	// Condensing takes a solve for each actuator, and a matrix of their number squared.
	maxCondensed, condensedBytes = 48, 2 << 30
	// The moments of the responses to a few actuators cost less than factoring again.
	maxMomentActuators, momentBytes = 16, 64 << 20
	// Beyond these entries of L for each node, multigrid beats factors that serve a
	// whole optimization, some ten solves, or two.
	maxKeptFill, maxCondensedFill, maxStreamedFill = 170, 110, 50
)

// Memory returns the predicted peak, in bytes, of a rank that builds the plan and solves with an [Objective].
func Memory(plan *discrete.Plan, options Options, threads int) float64 {
	return newLayout(plan, catalog.TraitsOf(plan.Problem), options, comm.Threads(threads).Count()).bytes
}

func newLayout(p *discrete.Plan, traits catalog.Traits, options Options, threads int) layout {
	actuators := float64(len(p.Problem.Control.Shapes))
	quadraticBytes := 8 * (actuators + 1) * (actuators + 1) * p.LocalSamples()
	l, shared := layout{lanes: factor.Lanes}, traits.Equation.SharedTangent
	l.condense = p.Problem.Time == nil && options.Use == Optimize && options.Share == 0 && !options.refined && traits.Quadratic() &&
		p.Problem.Control.Kind == model.Actuators && actuators <= maxCondensed && quadraticBytes <= condensedBytes
	moments := 8 * p.Nodes * float64(momentsPerNode(int(actuators)+1))
	l.moments = l.condense && !shared && traits.Equation.Nodal && p.Dim > 1 && actuators <= maxMomentActuators && moments <= momentBytes
	if p.LocalSamples() <= 2 && (options.Use == Optimize || len(p.Problem.Inputs) == 0) {
		l.lanes = 1
	}
	available, _ := memory.Available()
	budget := cmp.Or(options.Memory, keptShare*min(available, 1<<40))
	if traits.Equation.Memory != nil && !l.fitsEachThread(p, traits.Equation, threads, available) {
		l.lanes = 1 // such an equation has no multigrid to turn to
	}
	chunks, fill := math.Ceil(cmp.Or(options.Share, 1)*p.LocalSamples()/float64(l.lanes)), fillPerNode(p)
	workers, keeps := min(float64(threads), chunks), options.Use != Evaluate && !l.condense

	size := l.sizes(p, traits.Equation)
	fits := size.common+chunks*size.chunk <= budget
	switch {
	case !traits.Equation.Multigrid || options.Solver == Direct:
	case options.Solver == Multigrid:
		l.multigrid = true
	case p.Problem.Time != nil && traits.Equation.Affine && !p.TimedOperator(): // factors serve all steps
		l.multigrid = size.common+size.chunk > budget
	case l.condense && !shared, !traits.Equation.Affine:
		l.multigrid = fill > maxCondensedFill || size.common+size.chunk > budget
	case shared || options.Use == Optimize && fits:
		l.multigrid = fill > maxKeptFill || size.common+size.chunk > budget
	default:
		l.multigrid = fill > maxStreamedFill || size.common+size.chunk > budget
	}
	size, l.nodeWork = l.sizes(p, traits.Equation), 8+2*fill
	if p.Problem.Time != nil {
		l.storage = planSteps(p, traits, options.Use, l.lanes, &size, chunks, workers, budget)
	}
	if keeps {
		l.kept = int(min(budget/size.chunk, math.MaxInt32))
	}
	if traits.Equation.Memory != nil && float64(l.kept) < chunks { // a chunk may be a large share of all memory
		l.kept = max(l.kept-int(workers), 0)
	}
	l.bytes = p.SharedBytes() + size.common + workers*size.worker + min(chunks, float64(l.kept)+workers)*size.chunk +
		8*p.Nodes*(min(chunks, maxParts)+actuators*3) + sobolevBytes(p)
	if l.condense {
		l.bytes += quadraticBytes + workers*(actuators+1)*8*float64(l.lanes)*p.Nodes
	}
	if l.moments {
		l.bytes += (workers + 1) * moments
	}
	if extra := firstRung(p, traits, options.Use).bytes; l.bytes+extra <= standInShare*available { // it never causes a refusal
		l.bytes, l.standInBytes = l.bytes+extra, extra
	}
	if math.IsNaN(l.bytes) { // from sizes that overflow
		l.bytes = math.Inf(1)
	}
	return l
}

// fitsEachThread reports whether the threads that have work can each hold a chunk, with room to spare.
func (l layout) fitsEachThread(p *discrete.Plan, equation physics.Traits, threads int, available float64) bool {
	const share = 0.8
	size, workers := l.sizes(p, equation), min(float64(threads), math.Ceil(p.LocalSamples()/float64(l.lanes)))
	return size.common+workers*(size.chunk+size.worker) <= share*available
}

// multigridGrowth returns by what factor the levels that the operator needs take more memory than those of the meshes.
func multigridGrowth(p *discrete.Plan, lanes int) float64 {
	var options multigrid.Options
	size := multigrid.Size{Dim: p.Dim, Rows: p.Nodes, Lanes: float64(lanes), Slots: p.SlotsPerNode(), Symmetric: p.Symmetric()}
	work := 2e3 * p.Nodes * max(p.LocalSamples()/8, 1) // as the bytes of a full-space solve that takes as long
	return p.TryLevels(size, options, work).KKTBytes(options) / size.KKTBytes(options)
}

// sizes are the bytes of what all chunks share, of a chunk, and of a worker.
type sizes struct{ common, chunk, worker float64 }

func (l layout) sizes(p *discrete.Plan, equation physics.Traits) sizes {
	if equation.Memory != nil {
		own := equation.Memory(p, l.lanes)
		return sizes{own.Common, own.Chunk, own.Worker}
	}
	vector, fill := 8*float64(l.lanes)*p.Nodes, fillPerNode(p)
	s := sizes{
		chunk:  float64(l.lanes)*p.BatchBytes() + (3+equation.ChunkVectors)*vector,
		worker: (4 + equation.WorkerVectors) * vector,
	}
	if l.multigrid {
		growth := multigridGrowth(p, l.lanes)
		s.common = growth * 16 * p.Neighbours() * p.Nodes
		s.chunk += growth * (0.5*p.SlotsPerNode() + 0.1*p.Neighbours() + 3.5) * vector
		return s
	}
	factors := (fill + 1) * vector
	s.worker += 2 * vector
	if !equation.Symmetric {
		factors, s.worker = factors+fill*vector, s.worker+3*vector
	}
	s.common = structureBytes(p.Nodes, fill)
	if equation.SharedTangent {
		s.common += factors
	} else {
		s.chunk += factors
	}
	return s
}

// structureBytes includes what the analysis holds for a while. The structure itself takes about 130 + 0.7 fill for each node.
func structureBytes(nodes, fill float64) float64 { return nodes * (190 + 1.5*fill) }

// fillPerNode estimates the entries of L for each node.
func fillPerNode(p *discrete.Plan) float64 {
	side := math.Pow(p.Nodes, 1/float64(p.Dim))
	if slices.ContainsFunc(p.Problem.Boundaries, func(b model.Boundary) bool { return b.Dirichlet != nil }) {
		side = max(side-1.7, 1) // most such problems have Dirichlet values all around
	}
	free := math.Pow(side, float64(p.Dim))
	return p.SeamFill() * fillOf(free, p.Dim, p.SlotsPerNode() == float64(p.Dim+1)) * free / p.Nodes
}

// fillOf is a fit to the growth that nested dissection gives: log n in the plane and
// n^(1/3) in space. On a grid whose diagonal edges drop out it is about half as much.
func fillOf(nodes float64, dim int, grid bool) float64 {
	switch {
	case dim <= 1:
		return 1
	case dim == 2 && grid:
		return max(1.75*math.Log2(nodes)-7.6, 2)
	case dim == 2:
		return max(3.4*math.Log2(nodes)-18.5, 3)
	case grid:
		return max(4.6*math.Cbrt(nodes)-26, 4)
	}
	return max(10*math.Cbrt(nodes)-57, 7)
}

// sobolevBytes is the memory of a few factors from control.Norms.Factor.
func sobolevBytes(p *discrete.Plan) float64 {
	spec := p.Problem.Control
	if spec.H1 == 0 || spec.Kind == model.Neumann || spec.Kind == model.Dirichlet {
		return 0
	}
	if p.Dim == 3 && p.Nodes > control.MaxFactoredNodes {
		return 3 * 60 * p.Neighbours() * p.Nodes
	}
	fill := p.SeamFill() * fillOf(p.Nodes, p.Dim, p.Structured() && (spec.Nonsmooth() || spec.Mass == model.Lumped))
	return structureBytes(p.Nodes, fill) + 3*8*fill*p.Nodes
}

// MassFill returns about how many entries, for each node, the factor of a matrix with
// the pattern of the mass matrix has, and the bytes that its structure takes.
func MassFill(p *discrete.Plan) (fill, structure float64) {
	fill = p.SeamFill() * fillOf(p.Nodes, p.Dim, false)
	return fill, structureBytes(p.Nodes, fill)
}
