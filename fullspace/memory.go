package fullspace

import (
	"math"

	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/multigrid"
)

// Memory predicts the peak bytes of a solve, on each rank. It builds no mesh but a small one, which shows whether
// the operator needs algebraic levels. A problem on which the cycles converge slowly takes more, as far as there is more.
func Memory(p *model.Problem, s Settings) (float64, error) {
	plan, err := s.setup().Plan(p)
	if err != nil {
		return 0, err
	}
	size := cycleSize(plan)
	size = plan.TryLevels(size, s.Multigrid, bytesFor(plan, &s, size))
	return bytesFor(plan, &s, size), nil
}

// predictMemory is Memory for a solve, which needs the small mesh only if the costliest levels would not fit.
func predictMemory(p *discrete.Plan, s *Settings) float64 {
	size := cycleSize(p)
	fits := func(size multigrid.Size) bool { return memory.Require(bytesFor(p, s, size)) == nil }
	if !fits(size.Costliest()) && fits(size) {
		size = p.TryLevels(size, s.Multigrid, bytesFor(p, s, size))
	}
	return bytesFor(p, s, size)
}

func cycleSize(p *discrete.Plan) multigrid.Size {
	lanes := p.LocalSamples()
	if lanes < math.MaxInt32 {
		lanes = float64(batch.PaddedLanes(int(lanes)))
	}
	return multigrid.Size{
		Dim: p.Dim, Rows: p.Nodes, Slots: p.SlotsPerNode(), Lanes: lanes, Symmetric: p.Symmetric(),
		Algebraic: !p.Structured() && p.Problem.Level == 0, Streamlined: p.Streamlined(),
		Coupled: p.Problem.Measure().Traits().Eps > 0 || isSemilinear(p.Problem),
	}
}

func bytesFor(p *discrete.Plan, s *Settings, size multigrid.Size) float64 {
	averse := p.Problem.Measure().Traits().Eps > 0
	fields := 2.0                             // in double precision, beside the batch: states and adjoints
	fields += min(p.RandomTargetVectors(), 1) // the adjoints' right-hand side
	fields += p.SiteVectors()                 // the misfits
	semilinear := isSemilinear(p.Problem)
	if p.Problem.Control.Nonsmooth() || semilinear {
		fields += 2 // the previous iterate
	}
	if averse || semilinear {
		fields += 2 // the model's anchor
	}
	if semilinear {
		fields += 4.5 // both right-hand sides, the linear part's diagonal, and D in both precisions
	}
	options := s.Multigrid
	if size.Streamlined {
		options = options.Streamlined()
	}
	return p.SharedBytes() + size.Lanes*(p.BatchBytes()+8*fields*p.Nodes) + size.KKTBytes(options)
}
