package rom_test

import (
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/rom"
)

// TestLinearReferenceOptima forces a model on the linear cases of the independent reference, though they have few samples.
// Those whose operator has few parts must end on the certified basis, unless their L2 is tiny.
func TestLinearReferenceOptima(t *testing.T) {
	long(t)
	for line := range strings.Lines(string(must(os.ReadFile("../testdata/expected.tsv")))) {
		row := strings.Split(line, "\t")
		if row[0] != "linear" {
			continue
		}
		name := strings.TrimSpace(row[1] + " " + row[2])
		objective, norm := must(strconv.ParseFloat(row[4], 64)), must(strconv.ParseFloat(strings.TrimSpace(row[5]), 64))
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if row[1] == "lognormal.toml" && !strings.Contains(name, "sampling.points=2") {
				testsize.SkipUnlessLarge(t)
			}
			p, s := load("../examples/" + name + replacing)
			r := must(rom.Solve(t.Context(), p, s))
			if r.Status != model.Converged || r.Gap == nil || !near(r.Objective, objective, 1e-7) || !near(r.ControlNorm, norm, 1e-5) {
				t.Fatalf("%s with %.12g and norm %.9g, want %.12g and %.9g", r.Status, r.Objective, r.ControlNorm, objective, norm)
			}
			fewParts := row[1] == "advection.toml" || name == "lshape.toml" || strings.Contains(name, "sampling.points=2")
			if b := r.Basis; b.Size == 0 || fewParts && (!b.Replaced || !b.Certified || b.CostBound == 0) {
				t.Errorf("basis %+v, warnings %q", b, r.Warnings)
			}
		})
	}
}
