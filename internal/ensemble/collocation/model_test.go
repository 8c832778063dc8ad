package collocation_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/collocation"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/input/config"
	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
)

const (
	burgers    = "burgers mesh.level=6 random.a.min=0"
	semilinear = "semilinear mesh.level=3"
	conduction = "conduction mesh.level=1"
	beam       = "beam mesh.level=0"
	step       = "step mesh.level=0"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// fixture is a problem with its model, at a control that is not the initial one.
type fixture struct {
	d                  *discrete.Problem
	full               *ensemble.Objective
	model              *collocation.Model
	u, v, coefficients []float64
}

// newFixture takes an example's name and its overrides. The model has no snapshots yet.
func newFixture(problem string, size, threads int) *fixture {
	words := strings.Fields(problem + " sampling.method=mc")
	p := must(config.Load("../../../examples/"+words[0]+".toml", words[1:]...)).Problem
	d := must(must(discrete.NewPlan(p)).Build(context.Background(), threads, monitor.Start(nil)))
	f := &fixture{d: d, full: must(ensemble.New(context.Background(), d, ensemble.Options{}, monitor.Start(nil)))}
	f.model = collocation.New(d, f.full, size)
	f.model.Persist()
	source := rand.New(rand.NewPCG(3, 4))
	for _, initial := range d.Control.Initial {
		f.u, f.v = append(f.u, initial+0.05*source.Float64()), append(f.v, source.Float64())
	}
	for _, weight := range d.Weights { // a third are zero
		f.coefficients = append(f.coefficients, weight*max(3*source.Float64()-1, 0))
	}
	return f
}

// fill gives the model all the snapshots that it may have. A rough model is no fault here.
func (f *fixture) fill() *fixture {
	if err := f.model.Refine(context.Background(), f.u, f.coefficients, reduction.Goal{}); !errors.Is(err, reduction.ErrExhausted) {
		check(err)
	}
	return f
}

type objective interface {
	Costs(ctx context.Context, dst, u []float64) error
	GradientSum(ctx context.Context, dst, coefficients []float64) error
	Gradients(ctx context.Context, dst [][]float64, samples []int) error
	HessianProduct(ctx context.Context, dst, v, coefficients []float64) error
}

// numbers are all that an objective gives at a control.
type numbers struct{ costs, gradient, single, product []float64 }

func (f *fixture) numbersOf(o objective, distance float64) numbers {
	ctx, vector := context.Background(), func() []float64 { return make([]float64, len(f.u)) }
	n := numbers{make([]float64, len(f.coefficients)), vector(), vector(), vector()}
	check(o.Costs(ctx, n.costs, floats.AddScaledTo(vector(), f.u, distance, f.v)))
	check(o.GradientSum(ctx, n.gradient, f.coefficients))
	check(o.Gradients(ctx, [][]float64{vector(), n.single}, []int{2, 5}))
	check(o.HessianProduct(ctx, n.product, f.v, f.coefficients))
	return n
}

func near(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if miss := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(miss <= tolerance) {
		t.Errorf("%s: off by %.2g", what, miss)
	}
}

func equations() []string {
	if testing.Short() {
		return []string{burgers, conduction}
	}
	return []string{burgers, semilinear, conduction, beam, step}
}

func TestAllSamplesAsSnapshotsGiveTheFullNumbers(t *testing.T) {
	for _, problem := range equations() {
		f := newFixture(problem+" sampling.count=13", 0, 1).fill()
		got, want := f.numbersOf(f.model, 0.01), f.numbersOf(f.full, 0.01)
		near(t, problem+": costs", got.costs, want.costs, 1e-10)
		near(t, problem+": gradient", got.gradient, want.gradient, 1e-9)
		near(t, problem+": one sample's gradient", got.single, want.single, 1e-9)
		near(t, problem+": Hessian product", got.product, want.product, 1e-8)
		if errs := must(f.model.Errors(t.Context(), f.coefficients)); errs.Gradient != 0 || f.model.Size() != 13 {
			t.Errorf("%s: %d snapshots have the error %g", problem, f.model.Size(), errs.Gradient)
		}
	}
}

func TestDerivativesAreThoseOfTheModelsCosts(t *testing.T) {
	const h = 1e-4
	for _, problem := range equations() {
		f := newFixture(problem+" sampling.count=40", 11, 1).fill()
		for _, state := range []string{", as it is", ", corrected"} {
			ahead, behind, here := f.numbersOf(f.model, 0.01+h), f.numbersOf(f.model, 0.01-h), f.numbersOf(f.model, 0.01)
			slopes := floats.SubTo(ahead.costs, ahead.costs, behind.costs)
			changes := floats.SubTo(ahead.gradient, ahead.gradient, behind.gradient)
			floats.Scale(1/(2*h), slopes)
			floats.Scale(1/(2*h), changes)
			got := []float64{floats.Dot(here.gradient, f.v), floats.Dot(here.single, f.v)}
			near(t, problem+state+": slopes", got, []float64{floats.Dot(slopes, f.coefficients), slopes[5]}, 1e-5)
			near(t, problem+state+": Hessian product", here.product, changes, 1e-5)
			f.numbersOf(f.model, 0)
			must(f.model.Confirm(t.Context(), f.coefficients))
		}
	}
}

// gradientErrors returns the estimated and the true error at some distance from the fixture's control.
func (f *fixture) gradientErrors(distance float64) (estimate, truth float64) {
	miss := f.numbersOf(f.model, distance).gradient
	floats.Sub(miss, f.numbersOf(f.full, distance).gradient)
	gradient := make([]float64, len(miss))
	f.full.Riesz(gradient, miss)
	return must(f.model.Errors(context.Background(), f.coefficients)).Gradient, math.Sqrt(floats.Dot(gradient, miss))
}

func TestEstimatesFollowTheTrueErrors(t *testing.T) {
	for _, problem := range []string{burgers, semilinear, conduction} {
		var truths []float64
		for _, size := range []int{24, 48} {
			f := newFixture(problem+" sampling.count=400", size, 1).fill()
			estimate, truth := f.gradientErrors(0)
			must(f.model.Confirm(t.Context(), f.coefficients))
			estimateNearby, truthNearby := f.gradientErrors(1e-3)
			for _, ratio := range []float64{estimate / truth, estimateNearby / truthNearby} {
				if !(ratio > 0.3 && ratio < 300) {
					t.Errorf("%s, %d snapshots: the estimate is %.2g times the error", problem, size, ratio)
				}
			}
			if truthNearby > truth/10 {
				t.Errorf("%s, %d snapshots: a correction leaves %.2g of the error %.2g", problem, size, truthNearby, truth)
			}
			truths = append(truths, truth)
		}
		if truths[1] > truths[0] {
			t.Errorf("%s: the errors are %.2g", problem, truths)
		}
	}
}

func TestOnePassConfirms(t *testing.T) {
	for _, problem := range equations() {
		f := newFixture(problem+" sampling.count=40", 16, 1).fill()
		before := f.model.Solves()
		if !must(f.model.Confirm(t.Context(), f.coefficients)) || must(f.model.Confirm(t.Context(), f.coefficients)) {
			t.Errorf("%s: want a change at first, and then none", problem)
		}
		after, weighed := f.model.Solves(), floats.Count(func(c float64) bool { return c != 0 }, f.coefficients)
		if after.State-before.State != 40 || after.Adjoint-before.Adjoint != weighed {
			t.Errorf("%s: the solves went from %+v to %+v", problem, before, after)
		}
		got, want := f.numbersOf(f.model, 0), f.numbersOf(f.full, 0)
		near(t, problem+": costs", got.costs, want.costs, 1e-11)
		near(t, problem+": gradient", got.gradient, want.gradient, 1e-10)
		rounding := must(f.full.Rounding(t.Context(), f.coefficients))
		near(t, problem+": rounding", must(f.model.Rounding(t.Context(), f.coefficients)).Own, rounding.Own, 0.9)

		mean, wanted := f.d.NewResult(model.ROM, f.u), f.d.NewResult(model.ROM, f.u)
		check(f.model.Statistics(t.Context(), mean, f.u))
		check(f.full.Statistics(t.Context(), wanted, f.u))
		near(t, problem+": mean state", firstMean(mean), firstMean(wanted), 1e-10)
	}
}

func firstMean(r *model.Result) []float64 {
	if r.Fields != nil {
		return r.Fields[0].Mean
	}
	return r.StateMean
}

// A few samples have another source, which no snapshot shows. A pass finds their costs. If a sum then
// weighs them more than the pass did, its error must not pass for small.
func TestErrorsShowSamplesThatTheSnapshotsMissed(t *testing.T) {
	f := newFixture(burgers+` sampling.count=400 pde.source="abs(b-0.3)<0.01?1:0"`, 32, 1).fill()
	costs := f.numbersOf(f.model, 0).costs
	must(f.model.Confirm(t.Context(), f.coefficients))
	floats.Sub(costs, f.numbersOf(f.model, 0).costs)
	if floats.Norm(costs, math.Inf(1)) < 1e-3 {
		t.Fatal("no sample has been missed")
	}
	for j, miss := range costs {
		if math.Abs(miss) > 1e-3 {
			f.coefficients[j] += 0.01
		}
	}
	if estimate, truth := f.gradientErrors(0); estimate < truth/10 {
		t.Errorf("the estimate is %.2g, and the error %.2g", estimate, truth)
	}
}

func TestThreadsDoNotChangeTheBits(t *testing.T) {
	var all [][]float64
	for _, threads := range []int{1, 3} {
		f := newFixture(burgers+" sampling.count=3000", 64, threads).fill()
		must(f.model.Confirm(t.Context(), f.coefficients))
		n := f.numbersOf(f.model, 0.01)
		all = append(all, slices.Concat(n.costs, n.gradient, n.single, n.product))
	}
	if !slices.Equal(all[0], all[1]) {
		t.Error("one thread and three differ")
	}
}

func TestEvaluateGivesTheCostsOfFullSolves(t *testing.T) {
	for problem, speedsUp := range map[string]bool{
		burgers + " sampling.count=520":                                   true,
		burgers + ` sampling.count=520 pde.source="b>0.3?1:0"`:            true,
		conduction + " sampling.count=520":                                true,
		conduction + " sampling.count=100":                                false,
		"advection sampling.count=520":                                    false,
		beam + " sampling.count=520":                                      false,
		semilinear + " sampling.count=520 random.g.modes=20 mesh.level=1": false,
	} {
		f := newFixture(problem, 0, 1)
		if collocation.SpeedsUpEvaluation(f.d.Plan) != speedsUp {
			t.Errorf("%s: want %v", problem, speedsUp)
		}
		if !speedsUp {
			continue
		}
		once := must(ensemble.New(t.Context(), f.d, ensemble.Options{Use: ensemble.Evaluate}, monitor.Start(nil)))
		got, want := make([]float64, 520), make([]float64, 520)
		snapshots := must(collocation.Evaluate(t.Context(), f.d, once, got, f.u)).State
		check(f.full.Costs(t.Context(), want, f.u))
		near(t, problem, got, want, 1e-9)
		if snapshots < 16 || snapshots > 40 || once.Solves().State != 520 {
			t.Errorf("%s: %d snapshots, and then %+v", problem, snapshots, once.Solves())
		}
	}
}
