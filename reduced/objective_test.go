package reduced_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
	"github.com/riskgrid/riskgrid/reduced"
)

// ridge has the costs Q_j = f(j, a_j'u), with f given with two derivatives.
type ridge struct {
	a [][]float64
	f func(j int, x float64) (value, first, second float64)
	x []float64
}

func (r *ridge) Dim() int           { return len(r.a[0]) }
func (r *ridge) Weights() []float64 { return constant(len(r.a), 1/float64(len(r.a))) }

func (r *ridge) Costs(_ context.Context, dst, u []float64) error {
	r.x = make([]float64, len(dst))
	for j, a := range r.a {
		r.x[j] = floats.Dot(a, u)
		dst[j], _, _ = r.f(j, r.x[j])
	}
	return nil
}

func (r *ridge) Gradients(_ context.Context, dst [][]float64, samples []int) error {
	for k, j := range samples {
		_, first, _ := r.f(j, r.x[j])
		floats.ScaleTo(dst[k], first, r.a[j])
	}
	return nil
}

func (r *ridge) HessianProduct(_ context.Context, dst, v, coefficients []float64) error {
	clear(dst)
	for j, c := range coefficients {
		_, _, second := r.f(j, r.x[j])
		floats.AddScaled(dst, c*second*floats.Dot(r.a[j], v), r.a[j])
	}
	return nil
}

func randomRows(seed uint64, count, length int, mean float64) [][]float64 {
	rng, rows := rand.New(rand.NewPCG(seed, 2)), make([][]float64, count)
	for j := range rows {
		for range length {
			rows[j] = append(rows[j], mean+rng.NormFloat64())
		}
	}
	return rows
}

// The losses of a portfolio with the liabilities sin(1), sin(2), ... are linear, so its CVaR is a linear program.
func TestPortfolioAgainstALinearProgram(t *testing.T) {
	const assets, scenarios, level = 6, 40, 0.8
	for seed := range uint64(5) {
		losses := randomRows(seed, scenarios, assets, -0.8)
		// Variables: u, its slack to 1, t as a difference, the excesses, and their slacks.
		excess := 2*assets + 2
		a, b, c := mat.NewDense(assets+scenarios, excess+2*scenarios, nil), make([]float64, assets+scenarios), make([]float64, excess+2*scenarios)
		c[excess-2], c[excess-1] = 1, -1
		for i := range assets {
			a.Set(i, i, 1)
			a.Set(i, assets+i, 1)
			b[i], c[i] = 1, 0.01
		}
		for j, loss := range losses {
			row := a.RawRowView(assets + j)
			copy(row, loss)
			row[excess-2], row[excess-1], row[excess+j], row[excess+scenarios+j] = -1, 1, -1, 1
			b[assets+j], c[excess+j] = -math.Sin(float64(j+1)), 1/(scenarios*(1-level))
		}
		want, _, err := lp.Simplex(c, a, b, 1e-10, nil)
		if err != nil {
			t.Fatal(err)
		}
		objective := &ridge{a: losses, f: func(j int, x float64) (float64, float64, float64) { return x + math.Sin(float64(j+1)), 1, 0 }}
		p := reduced.Problem{Objective: objective, Risk: risk.CVaR{Level: level}, L1: 0.01, Min: constant(assets, 0), Max: constant(assets, 1)}
		near(t, "least CVaR", converge(t, p, reduced.Settings{}).Objective, want, 1e-7)
	}
}

func TestNegativeCurvature(t *testing.T) {
	// Double wells (x² - 1)², started near the crest between them.
	wells := &ridge{a: [][]float64{{1, 0}, {1, 1}}, f: func(_ int, x float64) (float64, float64, float64) {
		return (x*x - 1) * (x*x - 1), 4 * x * (x*x - 1), 12*x*x - 4
	}}
	for _, globalization := range []reduced.Globalization{reduced.LineSearch, reduced.TrustRegion} {
		for _, upper := range [][]float64{nil, {5, 5}} {
			p := reduced.Problem{Objective: wells, Initial: []float64{0.01, 0.02}, Max: upper}
			if result := converge(t, p, reduced.Settings{Globalization: globalization}); result.Objective > 1e-15 {
				t.Errorf("%s ends at %v with the value %g", globalization, result.Control.Values, result.Objective)
			}
		}
	}
}

func TestAnUnboundedObjectiveDoesNotConverge(t *testing.T) {
	slope := &ridge{a: [][]float64{{1}}, f: func(_ int, x float64) (float64, float64, float64) { return x, 1, 0 }}
	result, err := reduced.Minimize(t.Context(), reduced.Problem{Objective: slope}, reduced.Settings{})
	if err != nil || result.Status == model.Converged {
		t.Errorf("%+v, %v", result, err)
	}
}

func TestAFailedSampleShortensTheStep(t *testing.T) {
	// Newton's method on sqrt(1 + (x - 3)²) overshoots far, into where the second sample has no cost.
	fragile := func(edge float64) *ridge {
		return &ridge{a: [][]float64{{1}, {1}}, f: func(j int, x float64) (float64, float64, float64) {
			root := math.Hypot(1, x-3)
			if j == 1 && x > edge {
				root = math.NaN()
			}
			return root, (x - 3) / root, 1 / (root * root * root)
		}}
	}
	near(t, "control", converge(t, reduced.Problem{Objective: fragile(3.5)}, reduced.Settings{}).Control.Values[0], 3, 1e-6)
	for _, edge := range []float64{2, -1} {
		_, err := reduced.Minimize(t.Context(), reduced.Problem{Objective: fragile(edge)}, reduced.Settings{})
		if failure, ok := errors.AsType[*reduced.SampleError](err); !ok || failure.Sample != 1 {
			t.Errorf("failing beyond %g gives the error %v, want one for the second sample", edge, err)
		}
	}
}

// pruned lowers every cost outside the risk region as far as its tolerance allows.
type pruned struct {
	*rod
	measure   risk.Measure
	tolerance float64
	lowered   int
}

func (p *pruned) Line(context.Context, []float64) (func(costs, slopes []float64, step float64), error) {
	return nil, nil
}

func (p *pruned) Focus(measure risk.Measure, tolerance float64) {
	p.measure, p.tolerance = measure, tolerance
}

func (p *pruned) Costs(ctx context.Context, dst, u []float64) error {
	err := p.rod.Costs(ctx, dst, u)
	left := p.tolerance
	for j, g := range p.measure.Evaluate(dst, p.weights).Gradient {
		if loss := g * dst[j] / 2; loss <= left {
			dst[j], left, p.lowered = dst[j]/2, left-loss, p.lowered+1
		}
	}
	return err
}

func TestInexactCostsGiveTheSameOptimum(t *testing.T) {
	for _, measure := range []risk.Measure{quarticCVaR(1e-5), risk.CVaR{Level: 0.9, Smoothing: risk.Softplus, Eps: 1e-4}, risk.CVaR{Level: 0.9}} {
		r := newRod(rodSize, 100, 1, 11)
		p := reduced.Problem{Objective: r, Risk: measure, L2: 1e-4}
		want := converge(t, p, reduced.Settings{})
		inexact := &pruned{rod: r}
		p.Objective = inexact
		got := converge(t, p, reduced.Settings{Globalization: reduced.TrustRegion})
		near(t, "objective", got.Objective, want.Objective, 1e-8)
		near(t, "control norm", got.ControlNorm, want.ControlNorm, 1e-4)
		if inexact.lowered == 0 {
			t.Error("no cost was inexact")
		}
	}
}

// stopper cancels a solve after some steps.
type stopper struct {
	after   int
	cancel  func()
	steps   []model.Step
	control *model.ControlValues
}

func (s *stopper) Warn(string) {}

func (s *stopper) Record(step model.Step, control func() *model.ControlValues) {
	if s.steps, s.control = append(s.steps, step), control(); len(s.steps) == s.after {
		s.cancel()
	}
}

func TestRecordingInterruptionAndIterationLimit(t *testing.T) {
	p := reduced.Problem{Objective: newRod(rodSize, 30, 1, 12), Risk: quarticCVaR(1e-5), L2: 1e-4}
	for after, want := range map[int]model.Status{2: model.Interrupted, -1: model.Converged} {
		ctx, cancel := context.WithCancel(t.Context())
		recorder := &stopper{after: after, cancel: cancel}
		result, err := reduced.Minimize(ctx, p, reduced.Settings{Settings: model.Settings{Recorder: recorder}})
		cancel()
		if err != nil || result.Status != want {
			t.Fatalf("%+v, %v; want %s", result, err, want)
		}
		if !slices.Equal(result.History, recorder.steps) || want == model.Converged && len(result.History) != result.Iterations.Outer {
			t.Errorf("%d steps, %d in the history, %d recorded", result.Iterations.Outer, len(result.History), len(recorder.steps))
		}
		if !slices.Equal(result.Control.Values, recorder.control.Values) {
			t.Errorf("%s: the result is not the last control recorded", want)
		}
	}
	result, err := reduced.Minimize(t.Context(), p, reduced.Settings{Settings: model.Settings{MaxIterations: 2}})
	if err != nil || result.Status != model.IterationLimit || result.Iterations.Outer != 2 || result.Optimality < 1e-6 {
		t.Errorf("with two steps allowed: %+v, %v", result, err)
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	r := &ridge{a: [][]float64{{1, 2}}}
	for says, p := range map[string]reduced.Problem{
		"objective":       {},
		"control.l2":      {Objective: r, L2: -1},
		"control.l1":      {Objective: r, L1: math.NaN()},
		"SobolevSpace":    {Objective: r, H1: 1},
		"control.initial": {Objective: r, Initial: []float64{1}},
		"control.max":     {Objective: r, Max: []float64{1}},
		"min = 3":         {Objective: r, Min: []float64{0, 3}, Max: []float64{1, 1}},
		"risk.level":      {Objective: r, Risk: risk.CVaR{Level: 1}},
		"all zero":        {Objective: r, Limit: new(1.0)},
		"infeasible":      {Objective: r, L2: 1, Risk: risk.BPOE{}, Limit: new(-0.1)},
	} {
		_, err := reduced.Minimize(t.Context(), p, reduced.Settings{})
		if _, ok := errors.AsType[*model.InputError](err); !ok || !strings.Contains(err.Error(), says) {
			t.Errorf("error %v, want an input error that says %q", err, says)
		}
	}
	if _, err := reduced.Minimize(t.Context(), reduced.Problem{Objective: r}, reduced.Settings{Newton: "fast"}); err == nil {
		t.Error("an unknown Newton method was accepted")
	}
}
