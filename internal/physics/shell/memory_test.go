package shell_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model/random"
)

// An evaluation keeps no chunks, so a limit on those must not narrow the chunks that it works on.
func TestALimitOnKeptChunksLeavesTheLanes(t *testing.T) {
	p := problem(sheet(t, 8, cylinder(10, 30, math.Pi)), 2e11, 0.29, 0.05, r3.Vec{Z: -1e3}, fix("bottom", "x y z"), fix("top", "y"))
	p.Inputs = []random.Input{{Name: "t", Law: random.Uniform{Max: 1}}}
	p.Sampler = random.MonteCarlo{N: 32}
	plan, err := discrete.NewPlan(p)
	must(t, err)
	free := ensemble.Memory(plan, ensemble.Options{Use: ensemble.Evaluate}, 2)
	limited := ensemble.Memory(plan, ensemble.Options{Use: ensemble.Evaluate, Memory: 1}, 2)
	if limited != free {
		t.Errorf("%g bytes under the limit, and %g without it", limited, free)
	}
}
