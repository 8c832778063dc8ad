package verify

import (
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid/model"
)

const (
	longRun        = 500  // the number of problems from which a share is firm enough to test
	convergedShare = 0.98 // what auto, and all runs together, must reach in a long run

	// From shortRun problems on, at least modelledShare of them must test the bounds of the reduced basis.
	shortRun, modelledShare = 40, 0.1
)

// summarize logs the shares by method and in all.
func summarize(t *testing.T, methods []model.Method, outcomes []outcome, problems int) {
	row := func(name string, outcomes []outcome, required bool) {
		converged, tight, faulty := 0, 0, 0
		others := map[model.Status]int{}
		for _, o := range outcomes {
			if len(o.faults) > 0 {
				faulty++
			}
			if o.status != model.Converged {
				others[o.status]++
				continue
			}
			converged++
			if o.gap != nil && *o.gap <= tolerance {
				tight++
			}
		}
		share := float64(converged) / float64(max(len(outcomes), 1))
		t.Logf("%-11s %5d runs, %6.2f%% converged, %6.2f%% of those with a gap <= %g, %d faulty, not converged: %v",
			name, len(outcomes), 100*share, 100*float64(tight)/float64(max(converged, 1)), tolerance, faulty, others)
		if required && problems >= longRun && share < convergedShare {
			t.Errorf("%s: fewer than %g%% of the runs converge", name, 100*convergedShare)
		}
	}
	for _, method := range methods {
		own := slices.DeleteFunc(slices.Clone(outcomes), func(o outcome) bool { return o.method != method })
		row(string(method), own, method == model.Auto)
		if method != model.ROM {
			continue
		}
		modelled := slices.DeleteFunc(own, func(o outcome) bool { return !o.modelled })
		row("rom, bounds", modelled, false)
		if problems >= shortRun && float64(len(modelled)) < modelledShare*float64(problems) {
			t.Errorf("only %d gaps of rom rest on the bounds of its basis", len(modelled))
		}
	}
	if len(methods) > 1 {
		row("all", outcomes, true)
	}
}
