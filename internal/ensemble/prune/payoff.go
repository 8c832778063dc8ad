package prune

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/surrogate"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/model/risk"
)

const (
	leastSamples, leastSparingSamples = 4 * snapshots, 1000
	// A control is fruitless if more than mostSolved of the samples are solved.
	mostSolved = 0.8
)

// weighed returns the number of samples in a measure's risk region.
func weighed(measure risk.Measure, costs, weights []float64) float64 {
	return float64(floats.Count(func(g float64) bool { return g != 0 }, measure.Evaluate(costs, weights).Gradient))
}

// tailShare returns the share of the samples that a measure weighs when their costs lie far apart.
func tailShare(measure risk.Measure) float64 {
	const samples, spacing, guess = 1000, 10, 0.2
	traits := measure.Traits()
	if !traits.Convex { // a probability's tail depends on the costs
		return guess
	}
	costs := floats.Span(make([]float64, samples), 0, samples*spacing*cmp.Or(traits.Eps, 1))
	return weighed(measure, costs, slices.Repeat([]float64{1.0 / samples}, samples)) / samples
}

// obstacle says why pruning cannot pay for a problem, or is empty if it may.
func (o Options) obstacle(p *discrete.Plan) string {
	traits := catalog.TraitsOf(p.Problem)
	switch share, unmodelled := tailShare(o.Measure), surrogate.Unmodelled(traits); {
	case o.Off:
		return o.Unreplaced
	case o.Sparing && (p.Samples < leastSparingSamples || !traits.Equation.Affine):
		return "the set-up would not pay at a single control"
	case unmodelled != "":
		return "there is no reduced model of " + unmodelled
	case !isBracketed(o.Measure):
		return "the risk measure needs every sample's true cost, as the variance and the probability do"
	case share == 1:
		return "the risk measure gives every sample some weight, as the mean, a mix below 1, the semideviation and the barrier smoothing do"
	case share > mostSolved:
		return fmt.Sprintf("the risk measure's tail holds %.0f%% of the samples", 100*share)
	case p.Samples < leastSamples:
		return fmt.Sprintf("a basis needs at least %d samples to save any", leastSamples)
	case !surrogate.Affordable(p):
		return "on this mesh the error bound would take longer to prove than the samples to solve"
	}
	return ""
}

// pruned returns the options of the full solves while samples are pruned, with the share whose factors to keep.
func (o Options) pruned(p *discrete.Plan) ensemble.Options {
	const band = 0.055
	weight := tailShare(o.Measure) + band
	if !o.Warm { // the first stage of a continuation about doubles the tail
		weight += tailShare(o.Measure)
	}
	o.Share = min(max(lightest(p, weight), leastSamples/p.Samples), o.mostKept(p))
	if !catalog.TraitsOf(p.Problem).Equation.Affine { // its solves start from kept states, and a last pass takes all samples
		o.Share = 1
	}
	return o.Options
}

// mostKept returns the largest share of the samples whose factors may be kept, which takes no more memory as their number grows.
func (o Options) mostKept(p *discrete.Plan) float64 {
	const mostBytes, leastKept = 1 << 30, 256
	if !catalog.TraitsOf(p.Problem).Equation.Affine {
		return 1
	}
	all := ensemble.Memory(p, ensemble.Options{Solver: o.Solver, Use: o.Use, Share: 1, Memory: math.MaxFloat64}, 1)
	return min(max(mostBytes/all, leastKept/p.LocalSamples()), 1)
}

// lightest returns the most samples, as a share, that have the given weight. A Gauss rule has its light ones in the tails.
func lightest(p *discrete.Plan, weight float64) float64 {
	const mostListed = 1e6
	rule, gauss := p.Problem.Sampler.(random.Tensor)
	if !gauss || p.Samples > mostListed {
		return weight
	}
	samples, err := rule.Draw(p.Space)
	if err != nil {
		return weight
	}
	weights := make([]float64, samples.Len())
	for j := range weights {
		weights[j] = samples.Weight(j)
	}
	slices.Sort(weights)
	count, _ := slices.BinarySearch(floats.CumSum(weights, weights), weight)
	return max(float64(count)/p.Samples, weight)
}

// Memory returns the predicted peak, in bytes, of a rank that builds the plan and prunes to the end.
func Memory(p *discrete.Plan, options Options, threads int) float64 {
	if options.obstacle(p) != "" {
		return ensemble.Memory(p, options.Options, threads)
	}
	return ensemble.Memory(p, options.pruned(p), threads) + surrogate.Memory(p, threads)
}

// keptShare returns the share of the samples whose factors may be kept at first: the
// expected one, and as many more as leave the peak near its prediction.
func (o Options) keptShare(p *discrete.Plan, threads int) float64 {
	const excess = 0.15
	expected := o.pruned(p)
	more := ensemble.Memory(p, ensemble.Options{Solver: o.Solver, Use: o.Use, Share: 1, Memory: math.MaxFloat64}, threads)
	expected.Memory = math.MaxFloat64
	if more -= ensemble.Memory(p, expected, threads); more <= 0 {
		return 1
	}
	return min(expected.Share+(1-expected.Share)*excess*Memory(p, o, threads)/more, o.mostKept(p))
}

// patience returns the number of fruitless controls in a row that end the pruning.
// A probability starts near one, and its tail narrows as it falls.
func (o *Objective) patience() int {
	if o.options.Measure.Traits().Convex {
		return 3
	}
	return 12
}

func (o *Objective) giveUp(reason string) {
	if other := o.options.Unreplaced; other != "" && other != reason {
		reason = fmt.Sprintf("%s. Nor can it prune: %s", other, reason)
	}
	if o.basis.FellBack = true; !o.options.Sparing {
		o.monitor.Warnf("the reduced basis does not pay, so all samples are solved in full: %s", reason)
	}
}

// Futile reports whether the current control, as the last of a solve, is fruitless. If so, it warns as [Objective.FallBack] does.
func (o *Objective) Futile() bool {
	if o.review(); o.fruitless > 0 {
		o.giveUp(o.fallbackReason)
	}
	return o.fruitless > 0
}

// review judges the control that is being left. A stage with a wide smoothing is not held against the basis.
func (o *Objective) review() {
	costs, active := o.ends(cost), float64(o.active)
	pruned := float64(len(o.open(nil))) / active
	own := weighed(o.options.Measure, costs, o.weights) / active
	// Factors are kept for a risk region that lasts. Memory for one that passes would cost more than it saves.
	if lasting := min(1.1*min(own, o.lastRegion), o.options.mostKept(o.d.Plan)); !o.restricted && lasting > o.kept {
		o.kept = lasting
		o.Keep(lasting)
	}
	switch o.lastRegion = own; {
	case own > mostSolved:
		o.fruitless++
		o.fallbackReason = fmt.Sprintf("the risk region holds %.0f%% of the samples, since the smoothing is wide beside the spread of the costs", 100*own)
	case 1-pruned <= mostSolved:
		o.fruitless = 0
	case weighed(o.focus, costs, o.weights)/active <= mostSolved:
		o.fruitless++
		o.fallbackReason = fmt.Sprintf("with %d random variables, %d basis vectors rule only %.0f%% of the samples out of the tail", o.d.Space.Dim(), o.model.Size(), 100*pruned)
	}
}
