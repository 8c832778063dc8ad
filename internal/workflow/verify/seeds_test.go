package verify

import (
	"testing"

	"github.com/riskgrid/riskgrid/model"
)

// These problems have contrasts of 1e9 and more, at which a method's fast path fails and its slow one must take over.
func TestExtremeContrastsNeitherFailNorDiverge(t *testing.T) {
	for seed, method := range map[uint64]model.Method{312: model.FullSpace, 857: model.FullSpace, 876: model.Reduced} {
		outcomes := compare(t, seed, []model.Method{method})
		if len(outcomes) != 1 || outcomes[0].status == "failed" || outcomes[0].status == model.Diverged {
			t.Errorf("seed %d by %s: %+v", seed, method, outcomes)
		}
	}
}

// The ends of an interval are points. On a nearly singular operator, the gap must count each sample's own rounding there.
func TestGapCoversRoundingAtTheEndsOfAnInterval(t *testing.T) {
	outcomes := compare(t, 1536, []model.Method{model.Reduced}) // which fails the test if the gap is too small
	if len(outcomes) != 1 || outcomes[0].gap == nil {
		t.Errorf("no gap: %+v", outcomes)
	}
}
