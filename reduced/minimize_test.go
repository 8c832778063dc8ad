package reduced_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
)

const rodSize = 15

func quarticCVaR(eps float64) risk.CVaR {
	return risk.CVaR{Level: 0.8, Smoothing: risk.Quartic, Eps: eps}
}

func penalties() map[string]reduced.Problem {
	lower, upper := constant(rodSize, -30), constant(rodSize, 20)
	lower[2], lower[3], upper[5] = 25, math.Inf(-1), math.Inf(1)
	upper[2] = 25
	if testing.Short() {
		return map[string]reduced.Problem{"l2": {L2: 1e-4}, "h1 and bounds": {H1: 1e-7, L1: 2e-3, Min: lower, Max: upper}}
	}
	return map[string]reduced.Problem{
		"l2":            {L2: 1e-4},
		"tiny l2":       {L2: 1e-9},
		"h1":            {H1: 1e-6},
		"l1":            {L2: 1e-5, L1: 3e-3},
		"bounds, no l2": {L1: 2e-3, Min: lower, Max: upper},
		"h1 and bounds": {H1: 1e-7, L1: 2e-3, Min: lower, Max: upper},
		"away from 0":   {L2: 1e-4, L1: 1e-3, Min: constant(rodSize, 0.5)},
	}
}

// certify checks a result by duality. Its risk weights θ must be a subgradient of the
// measure at its costs, and its control must minimize Σ θ_j Q_j plus the control's cost.
func certify(t *testing.T, r *rod, p reduced.Problem, result *model.Result) {
	t.Helper()
	theta := result.RiskWeights
	costs := make([]float64, len(theta))
	_ = r.Costs(t.Context(), costs, result.Control.Values)
	if !floats.EqualApprox(costs, result.Costs, 1e-13) {
		t.Error("the result's costs are not those of its control")
	}
	value := p.Risk.Evaluate(costs, r.weights).Value
	for j := range costs {
		for _, change := range []float64{-0.1, -1e-4, 1e-4, 0.1} {
			moved := append([]float64{}, costs...)
			moved[j] += change
			if p.Risk.Evaluate(moved, r.weights).Value < value+theta[j]*change-1e-7*value {
				t.Fatalf("risk weight %d, %g, is no subgradient", j, theta[j])
			}
		}
	}
	u, least := weightedOptimum(t, r, p, theta, result.Control.Values)
	near(t, "weighted objective", result.Objective-value+floats.Dot(theta, costs), least, 1e-9)
	near(t, "control norm", result.ControlNorm, math.Sqrt(r.inner(u, u)), 1e-5)
}

func TestEveryMeasureWithEveryPenalty(t *testing.T) {
	measures := []risk.Measure{
		risk.Mean{}, quarticCVaR(1e-5), risk.CVaR{Level: 0.9, MeanShare: 0.25},
		risk.CVaR{Level: 0.9, Smoothing: risk.Softplus, Eps: 1e-4}, risk.CVaR{Level: 0.5, Smoothing: risk.Barrier, Eps: 1e-3},
		risk.Worst{}, risk.Worst{Smoothing: risk.Quartic, Eps: 1e-3}, risk.Entropic{Rate: 300},
		risk.Semideviation{Coefficient: 1}, risk.Semideviation{Coefficient: 0.5, Smoothing: risk.Softplus, Eps: 1e-3},
		risk.Semideviation{Coefficient: 4, Threshold: new(0.3)},
	}
	for name, p := range penalties() {
		for k, measure := range measures {
			t.Run(fmt.Sprintf("%s/%T%d", name, measure, k), func(t *testing.T) {
				r := newRod(rodSize, 30, 1, uint64(k))
				p.Objective, p.Risk = r, measure
				result := converge(t, p, reduced.Settings{})
				certify(t, r, p, result)
				if result.Method == model.PrimalDual && result.Iterations.Outer > 12 {
					t.Errorf("%d multiplier updates", result.Iterations.Outer)
				}
			})
		}
	}
}

func TestEveryVariantOfNewton(t *testing.T) {
	for name, p := range penalties() {
		for variant := range 16 {
			var s reduced.Settings
			r := newRod(rodSize, 30, 1, 1)
			p.Objective, p.Risk = r, quarticCVaR(1e-3)
			if variant&1 != 0 {
				s.Globalization = reduced.TrustRegion
			}
			if variant&2 != 0 {
				s.Newton = reduced.Plain
			}
			s.NoContinuation = variant&4 != 0
			if variant&8 != 0 {
				p.Objective = withoutLine{r, r}
			}
			t.Run(fmt.Sprint(name, "/", variant), func(t *testing.T) { certify(t, r, p, converge(t, p, s)) })
		}
	}
}

func TestRiskOrdersTheOptima(t *testing.T) {
	previous := 0.0
	for _, measure := range []risk.Measure{risk.Mean{}, risk.CVaR{Level: 0.5}, risk.CVaR{Level: 0.9}, risk.Worst{}} {
		result := converge(t, reduced.Problem{Objective: newRod(rodSize, 50, 1, 2), Risk: measure, L2: 1e-4}, reduced.Settings{})
		if result.Objective <= previous {
			t.Errorf("%#v has the optimum %v, not above %v", measure, result.Objective, previous)
		}
		previous = result.Objective
	}
}

func TestScaleChangesNothing(t *testing.T) {
	for name, base := range penalties() {
		for _, eps := range []float64{0, 1e-1, 1e-6} {
			for _, level := range []float64{0, 0.5, 0.99} {
				var first *model.Result
				for _, scale := range []float64{1, 1e6, 1e-6} {
					r, p := newRod(rodSize, 20, 1, 3), base
					r.weight, p.L2, p.L1, p.H1 = scale, scale*p.L2, scale*p.L1, scale*p.H1
					p.Objective, p.Risk = r, risk.CVaR{Level: level}
					if eps > 0 {
						p.Risk = risk.CVaR{Level: level, Smoothing: risk.Quartic, Eps: scale * eps}
					}
					result := converge(t, p, reduced.Settings{})
					if first == nil {
						first = result
					}
					label := fmt.Sprintf("%s, eps %g, level %g, scale %g: ", name, eps, level, scale)
					near(t, label+"objective", result.Objective/scale, first.Objective, 1e-8)
					near(t, label+"control norm", result.ControlNorm, first.ControlNorm, 1e-5)
					if result.Iterations.Outer > 2*first.Iterations.Outer {
						t.Errorf("%s%d iterations, unscaled %d", label, result.Iterations.Outer, first.Iterations.Outer)
					}
				}
			}
		}
	}
}

func TestAVanishingEpsGivesTheExactOptimum(t *testing.T) {
	p := reduced.Problem{Objective: newRod(rodSize, 40, 1, 4), Risk: risk.CVaR{Level: 0.8}, L2: 1e-4}
	exact := converge(t, p, reduced.Settings{})
	for _, smoothing := range []risk.Smoothing{risk.Quartic, risk.Softplus, risk.Barrier} {
		for _, eps := range []float64{1e-10, 1e-300} {
			p.Risk = risk.CVaR{Level: 0.8, Smoothing: smoothing, Eps: eps}
			result := converge(t, p, reduced.Settings{})
			near(t, fmt.Sprint(p.Risk), result.Objective, exact.Objective, 1e-8)
			near(t, fmt.Sprint("control norm for ", p.Risk), result.ControlNorm, exact.ControlNorm, 1e-4)
		}
	}
}

func TestWarmStartAtTheOptimum(t *testing.T) {
	for name, p := range penalties() {
		for _, measure := range []risk.Measure{risk.Mean{}, quarticCVaR(1e-4)} {
			p.Objective, p.Risk = newRod(rodSize, 30, 1, 5), measure
			cold := converge(t, p, reduced.Settings{})
			warm := converge(t, p, reduced.Settings{Settings: model.Settings{Start: cold.Control}})
			near(t, name, warm.Objective, cold.Objective, 1e-11)
			if allowed := map[bool]int{true: 0, false: 3}[p.L2 >= 1e-5]; warm.Iterations.Outer > allowed {
				t.Errorf("%s, %T: %d steps from the optimum", name, measure, warm.Iterations.Outer)
			}
		}
	}
}

func TestZeroIsTheOptimum(t *testing.T) {
	r := newRod(rodSize, 10, 1, 6)
	result := converge(t, reduced.Problem{Objective: r, L2: 1e-4, L1: 10, Initial: constant(rodSize, 3)}, reduced.Settings{})
	if result.ControlNorm != 0 {
		t.Errorf("a large l1 leaves a control of norm %g", result.ControlNorm)
	}
	clear(r.target)
	clear(r.sources)
	for _, measure := range []risk.Measure{risk.Mean{}, quarticCVaR(1e-3), risk.Worst{}} {
		for _, start := range []float64{0, 3} {
			result = converge(t, reduced.Problem{Objective: r, Risk: measure, L2: 1e-4, Initial: constant(rodSize, start)}, reduced.Settings{})
			if result.ControlNorm > 1e-7 {
				t.Errorf("%T from %g: nothing to track, but the control has norm %g", measure, start, result.ControlNorm)
			}
		}
	}
}

func TestCountsAreFlatUnderRefinement(t *testing.T) {
	for _, grading := range []float64{1, 2} {
		for name, p := range map[string]reduced.Problem{"l2": {L2: 1e-4}, "h1": {H1: 1e-6}, "l1": {L2: 1e-4, L1: 2e-3}, "h1 and l1": {H1: 1e-6, L1: 2e-3}} {
			var coarse model.Iterations
			for _, n := range []int{31, 127, 511} {
				if testing.Short() && n > 127 {
					break
				}
				p.Objective, p.Risk = newRod(n, 20, grading, 7), quarticCVaR(1e-3)
				counts := converge(t, p, reduced.Settings{}).Iterations
				if coarse.Outer == 0 {
					coarse = counts
				}
				if counts.Outer > coarse.Outer+3 || counts.Linear > coarse.Linear*3/2 {
					t.Errorf("%s, grading %g: %+v on %d nodes, %+v on 31", name, grading, counts, n, coarse)
				}
			}
		}
	}
}

func TestOnlyTheRiskRegionIsDifferentiated(t *testing.T) {
	const samples = 400
	for _, smoothing := range []risk.Smoothing{risk.Quartic, risk.Softplus} {
		p := reduced.Problem{Objective: newRod(rodSize, samples, 1, 8), Risk: risk.CVaR{Level: 0.95, Smoothing: smoothing, Eps: 1e-3}, L2: 1e-4}
		result := converge(t, p, reduced.Settings{})
		if share := float64(result.Solves.Hessian) / float64(2*samples*result.Iterations.Linear); share > 0.5 {
			t.Errorf("%s: Hessian products take %.0f%% of the samples", smoothing, 100*share)
		}
	}
}

func TestABandTooWideToHold(t *testing.T) {
	reduced.HoldFewRows(t)
	for _, measure := range []risk.Measure{risk.Entropic{Rate: 5}, quarticCVaR(1), risk.Semideviation{Coefficient: 1, Smoothing: risk.Softplus, Eps: 0.01}} {
		r := newRod(rodSize, 300, 1, 13)
		p := reduced.Problem{Objective: r, Risk: measure, L2: 1e-4}
		result := converge(t, p, reduced.Settings{})
		certify(t, r, p, result)
		if result.Iterations.Outer > 10 {
			t.Errorf("%T takes %d steps", measure, result.Iterations.Outer)
		}
	}
}
