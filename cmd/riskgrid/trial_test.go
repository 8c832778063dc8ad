package main

import (
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/model"
)

func TestARunOfAStudyChangesMethodAfterASlowStart(t *testing.T) {
	const indefinite = "lognormal --set pde.diffusion=1 --set pde.reaction=-3600 --set sampling.points=1"
	stdout, stderr := execute(t, 0, "study "+indefinite+" --json --vary level=5")
	runs := decode[riskgrid.Table](t, stdout).Runs
	if len(runs) != 1 || runs[0].Method != model.Reduced || !strings.Contains(stderr, "slow start") {
		t.Errorf("got %s\n%s", stdout, stderr)
	}
}
