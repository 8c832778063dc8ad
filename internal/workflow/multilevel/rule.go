package multilevel

import (
	"slices"

	"github.com/riskgrid/riskgrid/internal/optimize/measures"
	"github.com/riskgrid/riskgrid/internal/workflow/multilevel/allocation"
	"github.com/riskgrid/riskgrid/internal/workflow/multilevel/bank"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
)

// rule is a family of sets of samples. Each has a size and, if it is random, a stream.
type rule struct {
	name    string // as in model.Accuracy
	sampler func(size, stream int) random.Sampler
	first   int // the size to begin with

	// The error of a random rule is estimated from independent streams, and that of a Gauss rule from the sizes below.
	random, gauss bool
	bestRate      float64 // of a random rule: the highest power of the size by which its error can fall
	plain         bool    // a random rule does without importance sampling
}

const (
	firstSize = 16 // fewer samples would save next to nothing of a solve's time
	// streamStride keeps the streams of one seed apart from those of other seeds, and of other commands.
	streamStride = 0xd1b54a32d192ed03
)

// ruleOf returns the family of the problem's own samples, as far as that has a law.
func ruleOf(p *model.Problem) rule {
	sampler := p.Sampler
	if len(p.Inputs) == 0 {
		sampler = nil
	}
	switch s := sampler.(type) {
	case random.MonteCarlo:
		return monteCarloRule(s)
	case *random.MonteCarlo:
		return monteCarloRule(*s)
	case random.Sobol:
		return sobolRule(s.Seed)
	case *random.Sobol:
		return sobolRule(s.Seed)
	case random.Tensor, *random.Tensor:
		tensor := func(size, _ int) random.Sampler { return random.Tensor{Points: size + 1} }
		return rule{name: "tensor", sampler: tensor, first: 1, gauss: true}
	case random.Sparse, *random.Sparse:
		sparse := func(size, _ int) random.Sampler { return random.Sparse{Level: size} }
		return rule{name: "sparse", sampler: sparse, first: 1, gauss: true}
	}
	return rule{name: "fixed", sampler: func(int, int) random.Sampler { return p.Sampler }}
}

func monteCarloRule(given random.MonteCarlo) rule {
	sampler := func(size, stream int) random.Sampler {
		return random.MonteCarlo{N: size, Seed: given.Seed, Stream: given.Stream + uint64(stream)*streamStride}
	}
	return rule{name: "mc", sampler: sampler, first: firstSize, random: true, bestRate: allocation.MonteCarloRate}
}

func sobolRule(seed uint64) rule {
	sampler := func(size, stream int) random.Sampler {
		return random.Sobol{N: size, Seed: seed + uint64(stream)*streamStride}
	}
	return rule{name: "sobol", sampler: sampler, first: firstSize, random: true, bestRate: allocation.BestSobolRate}
}

// widenedFor adds importance sampling to a random rule. Negative streams keep its plain samples.
func (r rule) widenedFor(p *model.Problem) rule {
	plain, tail := r.sampler, hasTail(p)
	r.sampler = func(size, stream int) random.Sampler {
		if stream < 0 {
			return plain(size, ^stream)
		}
		return widened{plain(size, stream), p.Inputs, tail}
	}
	return r
}

// stream returns the name of an independent set of samples.
func (r rule) stream(index int) int {
	if r.plain {
		return ^index
	}
	return index
}

// rate returns the power of the size by which the error of a random rule is expected to fall.
func (r rule) rate(seen []allocation.Observation) float64 {
	return min(allocation.SobolRate(seen), r.bestRate)
}

// meshShare returns the part of the requested error that the mesh may take. The samples get the rest, in squares.
func (r rule) meshShare() float64 {
	switch {
	case r.random:
		return 0.8
	case r.gauss:
		return 0.95
	}
	return 1
}

// measuresOf returns the risk measures of the objective and of the constraints.
func measuresOf(p *model.Problem) []risk.Measure {
	all := []risk.Measure{measures.ByValue(p.Measure())}
	for _, c := range p.Constraints {
		all = append(all, measures.ByValue(c.Measure()))
	}
	return all
}

// hasTail reports whether some samples count for far more than others, through a risk measure or a cost's threshold.
func hasTail(p *model.Problem) bool {
	averse := func(m risk.Measure) bool {
		_, isMean := m.(risk.Mean)
		return !isMean
	}
	return slices.ContainsFunc(measuresOf(p), averse) || slices.ContainsFunc(p.AllTerms(), bank.HasThreshold)
}

// fixed reports whether there is only one set of samples.
func (r rule) fixed() bool { return !r.random && !r.gauss }
