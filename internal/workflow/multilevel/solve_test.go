package multilevel

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/internal/input/config"
	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/internal/workflow/method"
	"github.com/riskgrid/riskgrid/internal/workflow/multilevel/bank"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
)

// rod has the state a·u/π² for a control u that is a multiple of sin(πx), where a is the product of three random numbers.
const rod = `
[mesh]
shape = "interval"
level = 5
[random]
p = { distribution = "uniform", min = 0.5, max = 1.5 }
q = { distribution = "uniform", min = 0.5, max = 1.5 }
r = { distribution = "uniform", min = 0.5, max = 1.5 }
[pde]
diffusion = "1/(p*q*r)"
[[boundary]]
on = "all"
dirichlet = 0
[control]
l2 = 1e-3
[objective]
target = "sin(pi*x)"
`

const rodL2 = 1e-3

func rodFile(t *testing.T, overrides ...string) *config.Config {
	t.Helper()
	file, err := config.Parse(nil, "rod", []byte(rod), "", overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// rodOptimum returns the multiple of sin(πx) that is optimal for the mean, and its objective, from E[a] and E[a²].
func rodOptimum(mean, square float64) (amplitude, objective float64) {
	gain := 1 / (math.Pi * math.Pi)
	amplitude = gain * mean / (gain*gain*square + rodL2)
	return amplitude, (1 - gain*mean*amplitude) / 4
}

// sineError returns the relative L2 distance of a control on the unit interval from a multiple of sin(πx), by the midpoint rule.
func sineError(u *model.ControlValues, amplitude float64) float64 {
	const parts = 8
	sum := 0.0
	for cell := range slices.Chunk(u.Mesh.Cells, 2) {
		left, right := u.Mesh.Points[cell[0]][0], u.Mesh.Points[cell[1]][0]
		for k := range parts {
			s := (float64(k) + 0.5) / parts
			off := (1-s)*u.Values[cell[0]] + s*u.Values[cell[1]] - amplitude*math.Sin(math.Pi*(left+s*(right-left)))
			sum += off * off * math.Abs(right-left) / parts
		}
	}
	return math.Sqrt(2*sum) / amplitude
}

func expectWithin(t *testing.T, r *model.Result, trueError, objective float64) {
	t.Helper()
	a, in := r.Accuracy, r.ObjectiveInterval
	if a.Error > a.Requested || trueError > 1.5*a.Requested || objective < in[0] || objective > in[1] {
		t.Errorf("the error is %.2g and the objective %.8g, but the interval is %v and the accuracy %+v", trueError, objective, *in, a)
	}
}

func hasWarning(r *model.Result, words string) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, words) })
}

func TestEachRuleMeetsTheExactSolution(t *testing.T) {
	skipIfShort(t)
	amplitude, objective := rodOptimum(1, 13.0*13*13/(12*12*12))
	for rule, bound := range map[string]float64{"tensor": 1e-5, "sparse": 1e-4, "sobol": 5e-4, "mc": 1e-2} {
		t.Run(rule, func(t *testing.T) {
			r := solveFile(t, rodFile(t, "sampling.method="+rule, fmt.Sprint("error=", bound)))
			expectWithin(t, r, sineError(r.Control, amplitude), objective)
			levels := r.Accuracy.Levels
			if r.Accuracy.Rule != rule || len(levels) < 2 || levels[0].Samples < levels[len(levels)-1].Samples {
				t.Errorf("the accuracy is %+v", r.Accuracy)
			}
		})
	}
}

func TestStatisticsOfASum(t *testing.T) {
	file := rodFile(t, "error=1e-3")
	file.Settings.StateStatistics = true
	r := solveFile(t, file)
	square := 13.0 * 13 * 13 / (12 * 12 * 12)
	amplitude, _ := rodOptimum(1, square)
	for node, point := range r.Control.Mesh.Points {
		sine := math.Sin(math.Pi * point[0])
		mean := amplitude * sine / (math.Pi * math.Pi)
		off := []float64{r.StateMean[node] - mean, r.StateStd[node] - mean*math.Sqrt(square-1), r.Target[node] - sine}
		if max(slices.Max(off), -slices.Min(off)) > 5e-3 {
			t.Fatalf("at %v the mean, the deviation and the target are off by %v", point[0], off)
		}
	}
}

// With a = p alone, the CVaR of (a·u/π² - 1)²/4 follows from a fine rule in p, and a search over the amplitude.
func TestTailMeetsTheExactSolution(t *testing.T) {
	skipIfShort(t)
	const points, tail = 2000, 200
	objectiveAt := func(amplitude float64) float64 {
		costs := make([]float64, points)
		for k := range costs {
			costs[k] = math.Pow((0.5+(float64(k)+0.5)/points)*amplitude/(math.Pi*math.Pi)-1, 2) / 4
		}
		slices.Sort(costs)
		sum := 0.0
		for _, cost := range costs[points-tail:] {
			sum += cost
		}
		return sum/tail + rodL2*amplitude*amplitude/4
	}
	low, high := 0.0, 20.0
	for high-low > 1e-6 {
		if left, right := (2*low+high)/3, (low+2*high)/3; objectiveAt(left) < objectiveAt(right) {
			high = right
		} else {
			low = left
		}
	}
	r := solveFile(t, rodFile(t, "pde.diffusion=1/p", "sampling.points=3", "error=1e-2",
		"risk.measure=cvar", "risk.level=0.9", "risk.eps=1e-4"))
	expectWithin(t, r, sineError(r.Control, low), objectiveAt(low))
	if len(r.Accuracy.Levels) != 1 || r.Samples < leastTail*10 || len(r.Costs) != r.Samples ||
		!hasWarning(r, "Sobol points take its place") {
		t.Errorf("%d samples, the accuracy %+v and the warnings %q", r.Samples, r.Accuracy, r.Warnings)
	}
}

// TestAgainstAFinerSolve covers the problems without an exact solution. Only some of them may be summed over levels.
func TestAgainstAFinerSolve(t *testing.T) {
	for name, c := range map[string]struct {
		overrides string
		summed    bool
	}{
		"l1 and bounds":       {"control.l1=2e-2 control.max=7 control.reference=1", true},
		"h1 and bounds":       {"control.h1=1e-4 control.max=5", false},
		"degree 0":            {"control.degree=0 control.max=7", true},
		"actuators":           {"control.kind=actuators control.shapes=['x','exp(x)'] control.min=0", true},
		"semilinear":          {"pde.nonlinear=state^3", true},
		"no coarse place":     {"control.where=abs(x-0.5)<1/128 level=7", true},
		"limit":               {"risk.limit=0.07", false},
		"time":                {"time.end=0.2 time.steps=3", false},
		"integrand":           {"objective.integrand=(state-sin(pi*x))^4", false},
		"random target alone": {"pde.diffusion=1 objective.target=p*q*sin(pi*x)", true},
	} {
		t.Run(name, func(t *testing.T) {
			if name != "l1 and bounds" {
				skipIfShort(t)
			}
			overrides := append(strings.Fields(c.overrides), "sampling.points=4")
			fine := rodFile(t, append(slices.Clip(overrides), "level=11")...)
			truth := newReference(t, fine, solveFile(t, fine))
			r := solveFile(t, rodFile(t, append(overrides, "error=5e-3")...))
			expectWithin(t, r, truth.errorOf(t, r.Control), truth.objective)
			if summed := len(r.Accuracy.Levels) > 1; summed != c.summed {
				t.Errorf("the accuracy is %+v", r.Accuracy)
			}
			if name == "l1 and bounds" && (slices.Max(r.Control.Values) != 7 || r.Shares.Zero == 0) {
				t.Errorf("the control reaches %v, and has the shares %+v", slices.Max(r.Control.Values), r.Shares)
			}
			if hasWarning(r, "time step is not controlled") != (name == "time") {
				t.Errorf("the warnings are %q", r.Warnings)
			}
		})
	}
}

func TestATableControlsOnlyTheMesh(t *testing.T) {
	file := rodFile(t, "error=1e-4")
	file.Problem.Sampler = random.Table{Rows: [][]float64{{0.5, 1, 1}, {1, 1, 1.5}}}
	r := solveFile(t, file)
	amplitude, objective := rodOptimum(1, 1.25)
	trueError := sineError(r.Control, amplitude)
	expectWithin(t, r, trueError, objective)
	if trueError < 1e-4/5 || r.Samples != 2 || r.Accuracy.Sampling != 0 || !hasWarning(r, "only the error of the mesh") {
		t.Errorf("the error is %g, the accuracy %+v and the warnings %q", trueError, r.Accuracy, r.Warnings)
	}
}

func TestARunFollowsFromItsSeed(t *testing.T) {
	skipIfShort(t)
	solve := func(threads int, overrides ...string) []float64 {
		file := rodFile(t, append(overrides, "error=2e-2", "control.max=7")...)
		file.Settings.Threads = threads
		return solveFile(t, file).Control.Values
	}
	if one := solve(1); !slices.Equal(one, solve(3)) || slices.Equal(one, solve(1, "sampling.seed=1")) {
		t.Error("the control depends on the threads, or not on the seed")
	}
}

// interrupter cancels a run at one of its steps.
type interrupter struct {
	steps  int
	cancel func()
}

func (i *interrupter) Warn(string) {}

func (i *interrupter) Record(model.Step, func() *model.ControlValues) {
	if i.steps--; i.steps == 0 {
		i.cancel()
	}
}

func TestFinishedSolvesAreNotMadeAgain(t *testing.T) {
	skipIfShort(t)
	file := rodFile(t, "error=1e-3")
	settings := method.SettingsOf(file)
	settings.Threads = 1
	var all, earlier, later []*bank.Outcome
	whole := must(Solve(t.Context(), file.Problem, settings, bank.Archive{Keep: func(o []*bank.Outcome) { all = o }}))

	ctx, cancel := context.WithCancel(t.Context())
	settings.Recorder = &interrupter{30, cancel}
	cut := must(Solve(ctx, file.Problem, settings, bank.Archive{Keep: func(o []*bank.Outcome) { earlier = o }}))
	if cut.Status != model.Interrupted || cut.Control == nil || cut.Accuracy != nil || len(earlier) == 0 || len(earlier) >= len(all) {
		t.Fatalf("%s after %d of %d solves", cut.Status, len(earlier), len(all))
	}

	settings.Recorder = nil
	resumed := must(Solve(t.Context(), file.Problem, settings, bank.Archive{Earlier: earlier, Keep: func(o []*bank.Outcome) { later = o }}))
	if len(later) != len(all) || !slices.Equal(later[:len(earlier)], earlier) ||
		!slices.Equal(resumed.Control.Values, whole.Control.Values) {
		t.Errorf("the resumed run has %d solves, and the whole one %d; or their controls differ", len(later), len(all))
	}
}

func TestRefusals(t *testing.T) {
	testsize.SkipUnlessLarge(t)
	for overrides, want := range map[string]string{
		"error=1e-7 sampling.method=mc": `out of reach: .*; about [\d.e-]+ can be reached`,
		"error=1e-12":                   `rounding errors .*can be reached`,
		"error=0.1 method=sgd":          "use the method auto",
		"error=0.1 solver.tol=0.01":     "too loose",
		"error=0.1 risk.measure=worst":  "use the measure cvar",
		"error=0.1 pde.diffusion=p-1":   "pde.diffusion",
		"error=0.1 control.where=x>2":   "control",
	} {
		file := rodFile(t, strings.Fields(overrides)...)
		_, err := Solve(t.Context(), file.Problem, method.SettingsOf(file), bank.Archive{})
		if err == nil || method.StatusOf(err) != method.Refused || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("%s: got %v, want %q", overrides, err, want)
		}
	}
}

func TestASolveThatFailsGivesNoEstimate(t *testing.T) {
	file := rodFile(t, "error=0.01", "risk.limit=1e-4")
	r := must(Solve(t.Context(), file.Problem, method.SettingsOf(file), bank.Archive{}))
	if r.Status != model.Infeasible || r.Accuracy != nil || !hasWarning(r, "could not be estimated") {
		t.Errorf("%s, with the warnings %q", r.Status, r.Warnings)
	}
}

// The model holds for normal scores above -4.5, which only widened samples pass.
func TestPlainSamplesTakeOverWhereRareInputsFail(t *testing.T) {
	skipIfShort(t)
	r := solveFile(t, rodFile(t, "error=2e-2", "random.w={distribution='normal',mean=0,std=1}", "pde.diffusion=w>-4.5?exp(w/4):-1",
		"risk.measure=cvar", "risk.level=0.9", "risk.eps=1e-3"))
	if !hasWarning(r, "rare inputs failed") || slices.Min(r.Weights) != slices.Max(r.Weights) {
		t.Errorf("the warnings are %q", r.Warnings)
	}
}

func TestWidenedSamplesKeepTheLaw(t *testing.T) {
	inputs := []random.Input{{Name: "k", Law: random.LogNormal{Std: 1}}, {Name: "u", Law: random.Uniform{Min: 1, Max: 3}}}
	samples := must(widened{random.Sobol{N: 4096}, inputs, true}.Draw(must(random.NewSpace(inputs, nil))))
	x, moment := make([]float64, 2), 0.0
	for j := range samples.Len() {
		samples.At(x, j)
		moment += samples.Weight(j) * x[0] * x[0] * x[1]
	}
	if want := 2 * math.Exp(2); math.Abs(moment-want) > 1e-3*want {
		t.Errorf("E[k² u] is %g, not %g", moment, want)
	}
}
