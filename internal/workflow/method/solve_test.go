package method

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid/internal/workflow/setup"
	"github.com/riskgrid/riskgrid/model"
)

func TestOnlyAutoRetriesAFailedFullSpaceSolve(t *testing.T) {
	both, once := []model.Method{model.FullSpace, model.Reduced}, []model.Method{model.FullSpace}
	for name, c := range map[string]struct {
		settings Settings
		status   model.Status
		err      error
		want     []model.Method
	}{
		"diverged":    {status: model.Diverged, want: both},
		"failed":      {err: errors.New("overflow"), want: both},
		"slow":        {err: setup.ErrSlowStart, want: both},
		"converged":   {status: model.Converged, want: once},
		"interrupted": {status: model.Interrupted, want: once},
		"refused":     {err: model.InputErrorf("", "wrong"), want: once},
		"asked for":   {settings: Settings{Method: model.FullSpace}, status: model.Diverged, want: once},
		"limited":     {settings: Settings{Settings: model.Settings{MaxIterations: 2}}, status: model.IterationLimit, want: once},
	} {
		var tried []model.Method
		result, _ := Solve(t.Context(), nil, c.settings, All[0], func(_ context.Context, _ *model.Problem, s Settings) (*model.Result, error) {
			if tried = append(tried, s.Method); s.Method == model.Reduced {
				return &model.Result{Status: model.Converged}, nil
			}
			return &model.Result{Status: c.status}, c.err
		})
		if !slices.Equal(tried, c.want) || len(result.Warnings) != len(tried)-1 {
			t.Errorf("%s: tried %v with warnings %q, want %v", name, tried, result.Warnings, c.want)
		}
	}
}
