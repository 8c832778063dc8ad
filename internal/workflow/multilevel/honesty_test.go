package multilevel

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/model"
)

var (
	seeds    = flag.Int("seeds", 0, "run the whole experiment on the honesty of the estimate, with so many seeds")
	cacheDir = flag.String("cache", "", "keep the experiment's far finer solves in this folder")
)

// trial is an example with an error to ask for. Its truth is a far finer solve, made without this package.
type trial struct {
	example string
	error   float64
	fine    []string // the overrides of the truth
	// If they are set, the truth is corrected by the difference between these two coarser solves: one with
	// far more samples, and one with those of the fine solve.
	many, few []string
}

var fullTrials = []trial{
	{example: "lognormal", error: 5e-3, fine: []string{"level=8", "sampling.points=6"}},
	{example: "sparse", error: 5e-2, fine: []string{"level=8", "sampling.points=6"}},
	{example: "lshape", error: 5e-3, fine: []string{"level=8", "sampling.points=6"}},
	{
		example: "cvar", error: 0.1, fine: []string{"level=6", "sampling.points=12"},
		many: []string{"level=4", "sampling.points=24", "method=reduced"}, few: []string{"level=4", "sampling.points=12", "method=reduced"},
	},
}

var quickTrials = []trial{
	{example: "lognormal", error: 2e-2, fine: []string{"level=6"}},
	{example: "lshape", error: 3e-2, fine: []string{"level=6"}},
}

// TestTheEstimateIsHonest asks that the true error be within 1.5 times the request for nine seeds
// in ten, and that its median be above a fifth of it. The objective's interval must cover as often.
func TestTheEstimateIsHonest(t *testing.T) {
	trials, count := fullTrials, *seeds
	if count == 0 {
		testsize.SkipUnlessLarge(t)
		trials, count = quickTrials, 3
	}
	for _, trial := range trials {
		t.Run(trial.example, func(t *testing.T) {
			truth := trial.truth(t)
			for _, rule := range []string{"tensor", "sparse", "sobol", "mc"} {
				t.Run(rule, func(t *testing.T) { trial.run(t, truth, rule, count) })
			}
		})
	}
}

func (trial trial) run(t *testing.T, truth *reference, rule string, count int) {
	overrides := []string{fmt.Sprint("error=", trial.error), "sampling.points=default", "sampling.method=" + rule}
	random := rule == "sobol" || rule == "mc"
	if !random && trial.example == "cvar" {
		t.Skip("Sobol points take its place")
	}
	if !random {
		count = 1
	}
	if trial.example == "cvar" {
		overrides = append(overrides, "method=reduced") // which is quicker on these coarse meshes
	}
	var ratios []float64
	within, covered := 0, 0
	for seed := range count {
		own := overrides
		if random {
			own = append(slices.Clip(own), fmt.Sprint("sampling.seed=", seed))
		}
		r := solveExample(t, trial.example, own...)
		ratio := truth.errorOf(t, r.Control) / trial.error
		ratios = append(ratios, ratio)
		if ratio <= 1.5 {
			within++
		}
		if in := r.ObjectiveInterval; in[0] <= truth.objective && truth.objective <= in[1] {
			covered++
		}
		t.Logf("seed %d: true %.2f E, estimated %.2f E, %d levels, %d samples, %.1f s",
			seed, ratio, r.Accuracy.Error/trial.error, len(r.Accuracy.Levels), r.Samples, r.Seconds)
	}
	slices.Sort(ratios)
	median := (ratios[count/2] + ratios[(count-1)/2]) / 2
	t.Logf("E = %g: %d of %d within 1.5 E, median %.2f E, largest %.2f E, %d intervals cover",
		trial.error, within, count, median, ratios[count-1], covered)
	misses := (count + 8) / 10 // none of one, and two of twenty
	if within < count-misses || covered < count-misses || median <= 0.2 {
		t.Error("the estimate is not honest")
	}
}

func (trial trial) truth(t *testing.T) *reference {
	truth := newReference(t, load(t, trial.example, trial.fine...), trial.cachedSolve(t, trial.fine))
	if trial.many != nil {
		many, few := trial.cachedSolve(t, trial.many), trial.cachedSolve(t, trial.few)
		floats.Sub(many.Control.Values, few.Control.Values)
		floats.Add(truth.control, must(truth.grid.Control.Interpolate(many.Control)))
		truth.objective += many.Objective - few.Objective
	}
	return truth
}

// cachedSolve returns the control and the objective of a plain solve.
func (trial trial) cachedSolve(t *testing.T, overrides []string) *model.Result {
	if *cacheDir == "" {
		return solveExample(t, trial.example, overrides...)
	}
	path := filepath.Join(*cacheDir, trial.example+"-"+store.Digest(fmt.Append(nil, overrides)))
	if file, err := os.ReadFile(path); err == nil {
		saved := must(store.DecodeCheckpoint(file))
		r := &model.Result{Control: saved.Control}
		must(fmt.Sscan(saved.Problem.Keys["objective"], &r.Objective))
		return r
	}
	r := solveExample(t, trial.example, overrides...)
	keys := map[string]string{"objective": fmt.Sprint(r.Objective)}
	if err := os.WriteFile(path, store.Checkpoint{Problem: store.Fingerprint{Keys: keys}, Control: r.Control}.Encode(), 0o666); err != nil {
		t.Fatal(err)
	}
	return r
}
