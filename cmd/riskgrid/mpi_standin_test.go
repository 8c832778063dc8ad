//go:build mpi

package main

import (
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/model"
)

// All ranks must take up the preconditioner of the reduced space at the same step, also those without a sample.
func TestMPIPreconditions(t *testing.T) {
	j := launcher{t, buildWith(t, "mpi"), openMPI}
	for _, line := range []string{
		"lognormal --level 4 --set control.l2=1e-10",
		"sparse --level 4 --set control.l2=1e-8 --set control.l1=1e-4",
		"cvar --level 4 --set control.l2=1e-8",
		"stream --set control.l2=1e-7",
		"cube --level 1 --set mesh.cells=11 --set sampling.points=1 --set control.l2=1e-8",
	} {
		args := strings.Fields("solve " + line + " --method reduced")
		want, got := succeed[model.Result](j, 0, args...), succeed[model.Result](j, 3, args...)
		if !within(got.Objective, want.Objective, 1e-8) || 2*got.Iterations.Linear > 3*want.Iterations.Linear+4 {
			t.Errorf("%s: %.12g in %d CG steps on three ranks, and %.12g in %d on one",
				line, got.Objective, got.Iterations.Linear, want.Objective, want.Iterations.Linear)
		}
	}
}
