package rom_test

import (
	"encoding/csv"
	"errors"
	"os"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/reduced"
	"github.com/riskgrid/riskgrid/rom"
)

// Nonlinear problems with enough samples for snapshots to pay.
const (
	manySamples = " sampling.method=mc sampling.count=600"
	viscous     = "../examples/burgers.toml mesh.level=6 random.a.min=0" + manySamples
	cubic       = "../examples/semilinear.toml mesh.level=2" + manySamples
)

// besideFullSolves solves a problem by rom and by full solves, and checks that all that they report agrees.
func besideFullSolves(t *testing.T, problem string) (r, full *model.Result) {
	t.Helper()
	p, s := load(problem)
	s.StateStatistics = true
	solve, objectiveTol, tol := reduced.Solve, 1e-10, 1e-5
	if !p.Measure().Traits().Smooth {
		solve, objectiveTol, tol = reduced.SolvePrimalDual, 1e-6, 1e-3
	}
	r, full = must(rom.Solve(t.Context(), p, s)), must(solve(t.Context(), p, reduced.Settings{Settings: s.Settings}))
	if r.Status != model.Converged || !near(r.Objective, full.Objective, objectiveTol) {
		t.Fatalf("%s with the objective %.12g, want %.12g", r.Status, r.Objective, full.Objective)
	}
	for name, pair := range map[string][2][]float64{
		"controls": {r.Control.Values, full.Control.Values}, "costs": {r.Costs, full.Costs},
		"means": {r.StateMean, full.StateMean}, "spreads": {r.StateStd, full.StateStd}, "targets": {r.Target, full.Target},
	} {
		if miss := floats.Distance(pair[0], pair[1], 2); !(miss <= tol*floats.Norm(pair[1], 2)) {
			t.Errorf("the %s are %.2g apart", name, miss)
		}
	}
	return r, full
}

func TestSnapshotsReplaceMostFullSolves(t *testing.T) {
	t.Parallel()
	for k, problem := range []string{
		viscous,
		viscous + " risk.smoothing=none",
		viscous + " risk.mix=1 risk.eps=1e-6 solver.globalization=line-search",
		viscous + " risk.measure=variance risk.coefficient=10",
		cubic,
		cubic + " constants.c=5000 control.l2=1e-6",
		cubic + " control.l1=2e-3 control.min=-60 control.max=60",
		cubic + " risk.measure=cvar risk.level=0.7 risk.eps=1e-2",
		"../examples/furnace.toml mesh.level=0" + manySamples,
		"../examples/conduction.toml mesh.level=1" + manySamples,
		"../examples/beam.toml mesh.level=0" + manySamples,
	} {
		if testing.Short() && k > 0 {
			break
		}
		t.Run(problem, func(t *testing.T) {
			t.Parallel()
			r, full := besideFullSolves(t, problem)
			if b := r.Basis; !b.Replaced || b.Certified || b.FellBack || b.CostBound != 0 {
				t.Errorf("basis %+v, warnings %q", b, r.Warnings)
			}
			total := func(s model.Solves) int { return s.State + s.Adjoint + s.Hessian }
			if 3*total(r.Solves) > total(full.Solves) || r.Solves.State < 600 {
				t.Errorf("solves %+v, beside %+v", r.Solves, full.Solves)
			}
		})
	}
}

// The references have few samples, so that all become snapshots. Their optima come from FEniCS.
func TestSnapshotsFindTheReferenceOptima(t *testing.T) {
	long(t)
	reader := csv.NewReader(strings.NewReader(string(must(os.ReadFile("../testdata/expected.tsv")))))
	reader.Comma = '\t'
	count := 0
	for _, row := range must(reader.ReadAll()) {
		if row[0] != "semilinear" && row[0] != "burgers" && row[0] != "forms" && row[1]+row[2] != "step.toml" {
			continue
		}
		count++
		objective, norm := must(strconv.ParseFloat(row[4], 64)), must(strconv.ParseFloat(row[5], 64))
		p, s := load("../examples/" + row[1] + " " + row[2] + " solver.reduction=replace")
		r := must(rom.Solve(t.Context(), p, s))
		if r.Status != model.Converged || !near(r.Objective, objective, 1e-7) || !near(r.ControlNorm, norm, 1e-5) {
			t.Errorf("%v: %s, with the objective %.12g and the norm %.9g", row, r.Status, r.Objective, r.ControlNorm)
		}
		if !r.Basis.Replaced || r.Basis.FellBack {
			t.Errorf("%v: basis %+v, warnings %q", row, r.Basis, r.Warnings)
		}
	}
	if count < 10 {
		t.Errorf("only %d references", count)
	}
}

func TestSnapshotsGiveUpEarly(t *testing.T) {
	long(t)
	for _, problem := range []string{
		viscous + ` pde.source="b>0.3?0.3:0"`,
		cubic + " random.g.variance=2 random.g.length=0.2 random.g.modes=24",
	} {
		r, full := besideFullSolves(t, problem)
		if !r.Basis.FellBack || !warned(r, "snapshots cannot follow") || r.Solves.State > full.Solves.State+2*600 {
			t.Errorf("%s: solves %+v beside %+v, warnings %q", problem, r.Solves, full.Solves, r.Warnings)
		}
	}
}

// A few samples have a source that no snapshot shows, and that puts them into the tail.
func TestTheFullPassFindsWhatTheSnapshotsMiss(t *testing.T) {
	long(t)
	for _, reduction := range []string{"auto", "replace"} {
		besideFullSolves(t, viscous+` risk.mix=1 pde.source="abs(b-0.3)<0.01?-0.5:0" solver.reduction=`+reduction)
	}
}

func TestFaultsOfSamplesThatAreNoSnapshotsAreReported(t *testing.T) {
	p, s := load(viscous + ` pde.diffusion="abs(b-0.3)<0.005?-1:0.1"`)
	_, err := rom.Solve(t.Context(), p, s)
	if !errors.As(err, new(*model.InputError)) || !strings.Contains(err.Error(), "pde.diffusion") {
		t.Errorf("got %v", err)
	}
}
