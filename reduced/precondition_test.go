package reduced_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/reduced"
)

func TestStepsDoNotGrowAsL2Shrinks(t *testing.T) {
	level := "mesh.level=5"
	if testing.Short() {
		level = "mesh.level=4"
	}
	for _, l2 := range []float64{1e-3, 1e-4, 5e-5, 2e-5, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10} {
		r := solve(t, load(t, "lognormal", level, fmt.Sprint("control.l2=", l2)), reduced.Settings{})
		if r.Iterations.Linear > 20 || r.Gap == nil || *r.Gap > 1e-7 {
			t.Errorf("l2 = %g: %d CG steps, and the gap %v", l2, r.Iterations.Linear, r.Gap)
		}
	}
}

// The objectives, and the counts beside the limits, come from CG without a stand-in.
func TestStandInsServeEveryKindOfProblem(t *testing.T) {
	for _, c := range []struct {
		name, example, changes string
		objective              float64
		most                   int
		short                  bool
	}{
		{"local control", "lognormal", `control.where="x < 0.5"; control.l2=1e-8`, 0.1608663457, 12, true},                       // 342
		{"partial observation", "lognormal", `objective.where="x > 0.5 and y > 0.5"; control.l2=1e-8`, 0.02375270141, 59, false}, // 249
		{"control in cells", "lognormal", `mesh.level=4; control.degree=0; control.l2=1e-8`, 0.09282014732, 14, true},            // 451
		{"h1", "lognormal", `mesh.level=4; control.h1=1e-10; control.l2=1e-8`, 0.09282299554, 44, true},                          // 310
		{"h1 and l1", "sparse", `control.h1=1e-11; control.l1=1e-4; control.l2=1e-8`, 0.1001133221, 118, false},                  // 5198
		{"bounds and l1", "sparse", `control.l1=1e-4; control.max=100; control.l2=1e-8`, 0.09949192221, 98, false},               // 6946
		{"boundary control", "advection",
			`objective.where="x < 0.6"; risk.level=0.5; control.l2=1e-9`, 0.2187899705, 67, false}, // 105
		{"advection", "lognormal", `pde.velocity=[10, 5]; control.l2=1e-8`, 0.04741597199, 24, false},            // 422
		{"several samples", "stream", `control.l2=1e-7`, 0.002290601856, 651, false},                             // 2493
		{"tail", "cvar", `mesh.level=4; control.l2=1e-8`, 0.2509076576, 58, true},                                // 1301
		{"primal-dual", "cvar", `mesh.level=4; risk.smoothing="none"; control.l2=1e-8`, 0.2495084912, 73, false}, // 1207
		{"semilinear", "semilinear", `control.l2=1e-8`, 0.002797765457, 77, true},                                // 238
		{"burgers", "burgers", `control.l2=1e-7`, 0.01006435149, 107, false},                                     // 860
		{"multigrid", "cube",
			`mesh.cells=11; mesh.level=1; sampling.points=1; control.l2=1e-8`, 1.198705857e-05, 8, false}, // 373
		{"constraint", "lognormal",
			`mesh.level=4; control.l2=1e-8; constraint=[{cost="tracking", target=0, max=0.02}]`, 0.1653023805, 25, false}, // 747
	} {
		t.Run(c.name, func(t *testing.T) {
			if !c.short {
				testsize.SkipUnlessLarge(t)
			}
			p, method := load(t, c.example, strings.Split(c.changes, "; ")...), reduced.Solve
			if len(p.Constraints) > 0 || !p.Measure().Traits().Smooth {
				method = reduced.SolvePrimalDual
			}
			r, err := method(t.Context(), p, reduced.Settings{})
			if err != nil {
				t.Fatal(err)
			}
			if r.Status != model.Converged || math.Abs(r.Objective/c.objective-1) > 2e-7 || r.Iterations.Linear > c.most {
				t.Errorf("%s at %.10g after %d CG steps; want %.10g within %d", r.Status, r.Objective, r.Iterations.Linear, c.objective, c.most)
			}
		})
	}
}

func TestStandInsGiveTheSameBitsOnAnyThreads(t *testing.T) {
	p := load(t, "sparse", "mesh.level=4", "control.l2=1e-8", "control.l1=1e-4")
	one := solve(t, p, reduced.Settings{Settings: model.Settings{Threads: 1}})
	three := solve(t, p, reduced.Settings{Settings: model.Settings{Threads: 3}})
	if !slices.Equal(one.Control.Values, three.Control.Values) || one.Iterations != three.Iterations {
		t.Errorf("%+v on one thread, and %+v or another control on three", one.Iterations, three.Iterations)
	}
}
