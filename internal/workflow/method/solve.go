package method

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/riskgrid/riskgrid/internal/workflow/setup"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/multigrid"
)

// The statuses of a solve that has no result, beside model.Interrupted.
const (
	Refused model.Status = "refused"
	Failed  model.Status = "failed"
)

// StatusOf classifies an error as model.Interrupted, [Refused] or [Failed].
func StatusOf(err error) model.Status {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return model.Interrupted
	}
	if _, refused := errors.AsType[*model.InputError](err); refused {
		return Refused
	}
	return Failed
}

// SolveNamed is the [Solver] that works in this process.
func SolveNamed(ctx context.Context, p *model.Problem, s Settings) (*model.Result, error) {
	start := time.Now()
	m, err := Choose(p, s)
	if err != nil {
		return nil, err
	}
	result, err := m.solve(ctx, p, s)
	if err != nil {
		return nil, err
	}
	result.Seconds = time.Since(start).Seconds()
	return result, nil
}

// Solve solves by the method that [Choose] gave. If auto chose the full space, and that starts
// slowly or fails with nothing in the settings to blame, the reduced space takes over.
func Solve(ctx context.Context, p *model.Problem, s Settings, chosen Method, solve Solver) (*model.Result, error) {
	if chosen.plan != nil {
		defer chosen.plan.Keep()()
	}
	untuned := s.MaxIterations == 0 && s.Tol == 0 && s.FullSpace.Multigrid == multigrid.Options{}
	mayChange := chosen.Name == model.FullSpace && s.Method != chosen.Name && untuned
	s.Method = chosen.Name
	if !mayChange {
		return solve(ctx, p, s)
	}

	start := time.Now()
	var warnings []string
	takeOver := func(next model.Method, reason string) (*model.Result, error) {
		warning := fmt.Sprintf("the method %s %s, so the method %s took over", s.Method, reason, next)
		warnings, s.Method = append(warnings, warning), next
		if s.Recorder != nil {
			s.Recorder.Warn(warning)
		}
		return solve(ctx, p, s)
	}
	result, err := solve(setup.WithTrial(ctx), p, s)
	second := model.Reduced
	if errors.Is(err, setup.ErrSlowStart) {
		result, err = takeOver(model.Reduced, "made a slow start")
		second = model.FullSpace // slow is better than not at all
	}
	status := StatusOf(err)
	if err == nil {
		status = result.Status
	}
	if status != model.Converged && status != model.Interrupted && (status != Refused || second == model.FullSpace) {
		result, err = takeOver(second, fmt.Sprintf("did not converge (%s)", status))
	}
	if result != nil && warnings != nil {
		result.Warnings = append(result.Warnings, warnings...)
		result.Seconds = time.Since(start).Seconds()
	}
	return result, err
}
