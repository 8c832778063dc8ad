//go:build mpi

package main

import (
	"testing"

	"github.com/riskgrid/riskgrid/model"
)

// TestMPISnapshots has the ranks share the snapshots of a nonlinear equation. In the second case two ranks have none.
func TestMPISnapshots(t *testing.T) {
	j := launcher{t, buildWith(t, "mpi"), openMPI}
	for _, problem := range [][]string{
		{"burgers", "--set", "sampling.method=mc", "--samples", "1000"},
		{"semilinear", "--set", "sampling.points=1", "--set", "solver.reduction=replace"},
	} {
		args := append([]string{"solve", "--method", "rom"}, problem...)
		want, got := succeed[model.Result](j, 0, args...), succeed[model.Result](j, 3, append(args, "--out", t.TempDir())...)
		if !within(got.Objective, want.Objective, 1e-10) || !got.Basis.Replaced || got.Basis.FellBack {
			t.Errorf("%v: objective %.12g with the basis %+v, want %.12g", problem, got.Objective, got.Basis, want.Objective)
		}
	}
}
