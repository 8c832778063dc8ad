package ensemble

import (
	"math"

	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/physics"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
)

// rung is one kind of stand-in. Its work is estimated from the plan and never timed, so all ranks and all runs decide alike.
// The unit of work is about a nanosecond of one core.
type rung struct {
	samples   int
	multigrid bool
	bytes     float64
	work      price // that of averaging is for each sample
}

// price has the parts of a stand-in's work: to average the samples, to order the system,
// to factor it or set up its cycles, and to apply the inverse once.
type price struct{ average, analyze, invert, apply float64 }

// over returns the price in Hessian products, each of the given work, for an average of so many samples.
func (p price) over(product float64, samples int) price {
	return price{p.average * float64(samples) / product, p.analyze / product, p.invert / product, p.apply / product}
}

// productWork returns the work of a Hessian product on so many samples.
// That of several chunks counts for less, since they use all cores and one system does not.
func productWork(p *discrete.Plan, equation physics.Traits, multigrid bool, samples int) float64 {
	const cores, perCall = 1.5, 3e4
	perNode := 0.75 * (8 + 2*fillPerNode(p))
	switch {
	case multigrid:
		perNode = 700
	case !equation.Symmetric:
		perNode *= 1.5
	}
	chunks := math.Ceil(float64(samples) / factor.Lanes)
	return perCall + perNode*p.Nodes*factor.Lanes*chunks/min(chunks, cores)
}

func directRung(p *discrete.Plan, samples int) rung {
	rows := float64(2 * samples)
	if p.Problem.Control.H1 > 0 && !p.Problem.Control.LiesOnBoundary() {
		rows++
	}
	size := factor.Predict(p.Dim, p.Nodes, rows, 0)
	size.Entries *= p.SeamFill()
	const bytesOfInput, bytesOfNeighbour = 50, 100 // in the system, and in the matrices that it is made of
	return rung{
		samples: samples,
		bytes: size.FactorBytes(1, false) + size.WorkBytes(1, false) + size.StructureBytes() + bytesOfInput*size.Inputs +
			bytesOfNeighbour*float64(samples)*p.Neighbours()*p.Nodes,
		work: price{
			average: 15 * p.Nodes, analyze: 600 * rows * p.Neighbours() * p.Nodes,
			invert: size.Entries * (25 + 0.09*size.Front), apply: 3*size.Entries + 250*p.Nodes,
		},
	}
}

func multigridRung(p *discrete.Plan) rung {
	const bytesOfNeighbour, bytesOfNode = 130, 400
	return rung{
		samples: 1, multigrid: true, bytes: (bytesOfNeighbour*p.Neighbours() + bytesOfNode) * p.Nodes,
		work: price{average: 15 * p.Nodes, analyze: 1500 * p.Nodes, invert: 7000 * p.Nodes, apply: 5000 * p.Nodes},
	}
}

// firstRung returns the stand-in of one sample that is quickest within the memory that its samples justify, or else one without samples.
func firstRung(p *discrete.Plan, traits catalog.Traits, use Use) rung {
	control := p.Problem.Control
	if use != Optimize || p.Problem.Time != nil || !traits.Equation.Additive || control.Kind == model.Actuators {
		return rung{}
	}
	applications := 3.0 * usualSteps // of each inverse
	if control.Nonsmooth() {
		applications = usualSteps / 2
	}
	direct, cycles := directRung(p, 1), multigridRung(p)
	if !traits.Equation.Multigrid || control.H1 > 0 || p.Streamlined() {
		// Multigrid is no alternative here, so the factors may take 1 GiB, or as much as those of all samples.
		if direct.bytes > 4*mostFactorBytes(p) {
			return rung{}
		}
		return direct
	}
	work := func(r rung) float64 { return r.work.invert + applications*r.work.apply }
	if direct.bytes > mostFactorBytes(p) || work(cycles) < work(direct) {
		return cycles
	}
	return direct
}

// mostFactorBytes is a quarter of what the factors of all samples take, but no less than a small problem can spare.
func mostFactorBytes(p *discrete.Plan) float64 {
	const least = 256 << 20
	return max(least, 0.25*8*min(fillPerNode(p), maxKeptFill)*p.Nodes*p.Samples)
}

// ladderOf returns the rungs in their order. It has none unless all ranks have reserved memory for the first. It is collective.
func ladderOf(p *discrete.Plan, traits catalog.Traits, use Use, reserved float64) []rung {
	first := firstRung(p, traits, use)
	if first.samples == 0 || comm.Any(reserved == 0) {
		return nil
	}
	ladder := []rung{first}
	// Several stand-ins each average a cluster of the samples. That helps where one mean suits none, as in a flow of uncertain direction.
	for _, samples := range []int{1, 4, 8} {
		next := directRung(p, samples)
		if (samples > 1 || first.multigrid) && next.bytes <= mostFactorBytes(p) {
			ladder = append(ladder, next)
		}
	}
	return ladder
}
