package reduced_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
)

func wantWarning(t *testing.T, result *model.Result, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(result.Warnings, "\n"), words) {
		t.Errorf("warnings %q do not say %q", result.Warnings, words)
	}
}

// The minimizer of risk plus cost is also the cheapest control with that risk.
func TestLimitAtThePenalizedOptimum(t *testing.T) {
	for name, base := range penalties() {
		if name == "tiny l2" {
			continue // the limit would lie within 1e-6 of the least possible risk
		}
		for _, measure := range []risk.Measure{risk.Mean{}, quarticCVaR(1e-3), risk.CVaR{Level: 0.8}, risk.Worst{}, risk.Entropic{Rate: 20}} {
			for _, scale := range []float64{1, 1e-6} {
				t.Run(fmt.Sprintf("%s/%T/%g", name, measure, scale), func(t *testing.T) {
					p := base
					p.Objective, p.Risk = newRod(rodSize, 20, 1, 9), measure
					want := converge(t, p, reduced.Settings{Settings: model.Settings{Tol: 1e-8}})
					p.Limit, p.L2, p.L1, p.H1 = &want.Risk, scale*p.L2, scale*p.L1, scale*p.H1
					got := converge(t, p, reduced.Settings{})
					near(t, "cost", got.Objective/scale, want.Objective-want.Risk, 2e-7)
					near(t, "risk", got.Risk, want.Risk, 1e-8)
					near(t, "control norm", got.ControlNorm, want.ControlNorm, 1e-4)
				})
			}
		}
	}
}

func TestInfeasibleAndSlackLimits(t *testing.T) {
	for name, p := range penalties() {
		for _, measure := range []risk.Measure{risk.Mean{}, quarticCVaR(1e-3), risk.Worst{}} {
			t.Run(fmt.Sprintf("%s/%T", name, measure), func(t *testing.T) {
				p.Objective, p.Risk = newRod(rodSize, 20, 1, 10), measure
				for _, limit := range []float64{-1, 0, 0.05} {
					p.Limit = &limit
					result, err := reduced.Minimize(t.Context(), p, reduced.Settings{})
					if err != nil || result.Status != model.Infeasible {
						t.Fatalf("limit %g: %+v, %v", limit, result, err)
					}
					wantWarning(t, result, "infeasible")
				}
				p.Limit = new(100.0)
				wantWarning(t, converge(t, p, reduced.Settings{}), "does not bind")
			})
		}
	}
}

// A control has a buffered probability of at most p if its CVaR at level 1 - p is at most the threshold.
func TestBufferedProbabilityAgainstAScanOfLimits(t *testing.T) {
	for _, smoothing := range []risk.Smoothing{risk.None, risk.Quartic, risk.Softplus} {
		for _, threshold := range []float64{0.35, 0.65, 0.8} {
			t.Run(fmt.Sprint(smoothing, "/", threshold), func(t *testing.T) {
				r := newRod(rodSize, 20, 1, 1)
				best := converge(t, reduced.Problem{Objective: r, Risk: risk.BPOE{Threshold: threshold, Smoothing: smoothing, Eps: 1e-3}, L2: 1e-4}, reduced.Settings{})
				if best.Risk >= 1 {
					t.Fatalf("the probability stayed at %g", best.Risk)
				}
				for _, p := range []float64{best.Risk, best.Risk - 0.01, best.Risk + 0.01, 0.05, 0.3, 0.6, 0.9} {
					if p < 1e-3 {
						continue
					}
					cvar := risk.CVaR{Level: 1 - p, Smoothing: smoothing, Eps: 1e-3}
					other, err := reduced.Minimize(t.Context(), reduced.Problem{Objective: r, Risk: cvar, Limit: &threshold, L2: 1e-4}, reduced.Settings{})
					if err != nil {
						t.Fatal(err)
					}
					if p == best.Risk {
						near(t, "objective", best.Objective, p+other.Objective, 1e-6)
					} else if other.Status == model.Converged && p+other.Objective < best.Objective {
						t.Errorf("probability %g gives %v, below the optimum %v", p, p+other.Objective, best.Objective)
					}
				}
			})
		}
	}
}

func TestTrivialThresholdsAreReported(t *testing.T) {
	for _, c := range []struct {
		measure risk.Measure
		says    string
		risk    float64
	}{
		{risk.BPOE{Threshold: 0.01}, "probability is 1", 1},
		{risk.BPOE{Threshold: -1, Smoothing: risk.Quartic, Eps: 1e-3}, "probability is 1", 1},
		{risk.BPOE{Threshold: 100}, "probability is 0", 0},
		{risk.BPOE{Threshold: 100, Smoothing: risk.Quartic, Eps: 1e-3}, "probability is 0", 0},
		{risk.Semideviation{Coefficient: 1, Threshold: new(100.0)}, "just the mean", math.NaN()},
	} {
		result := converge(t, reduced.Problem{Objective: newRod(rodSize, 20, 1, 1), Risk: c.measure, L2: 1e-4, Initial: constant(rodSize, 1)}, reduced.Settings{})
		wantWarning(t, result, c.says)
		if !math.IsNaN(c.risk) && (result.Risk != c.risk || result.ControlNorm > 1e-9) {
			t.Errorf("%#v: risk %g with a control of norm %g", c.measure, result.Risk, result.ControlNorm)
		}
	}
}
