package riskgrid_test

import (
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
)

func TestAutoFollowsItsRule(t *testing.T) {
	for line, want := range map[string]model.Method{
		"lognormal": model.FullSpace, "sparse": model.FullSpace, "cvar": model.FullSpace,
		"cvar risk.smoothing=none": model.PrimalDual, "cvar risk.limit=1": model.PrimalDual,
		"burgers": model.Reduced, "lognormal control.h1=1e-5": model.Reduced,
		"advection": model.Reduced, "advection risk.measure=mean": model.FullSpace,
		"advection solver.cycle=W": model.FullSpace, "cvar solver.globalization=trust-region": model.Reduced,
		"lognormal pde.velocity=[100,0]": model.Reduced, "lognormal pde.velocity=[100,0] level=9 samples=8": model.FullSpace,
		"advection risk.measure=mean samples=1":  model.Reduced,
		"lognormal level=10 sampling.points=100": model.Reduced,
	} {
		words := strings.Fields(line)
		c, err := riskgrid.Load(words[0], words[1:]...)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := riskgrid.Choose(c.Problem, c.Settings); got != want || err != nil {
			t.Errorf("%s: got %s, %v, want %s", line, got, err, want)
		}
	}
}

// countingSampler counts how often a problem is sized.
type countingSampler struct {
	random.Sampler
	calls *int
}

func (s countingSampler) Count(space *random.Space) float64 {
	*s.calls++
	return s.Sampler.Count(space)
}

func TestASolveSizesItsProblemOnce(t *testing.T) {
	c, calls := small(t, "lognormal"), 0
	c.Problem.Sampler = countingSampler{c.Problem.Sampler, &calls}
	converged(t)(c.Solve(t.Context()))
	without := calls
	converged(t)(c.SolveTo(t.Context(), t.TempDir()))
	if with := calls - without; with != 1 || without != 1 {
		t.Errorf("the problem was sized %d times with a folder, and %d times without", with, without)
	}
}
