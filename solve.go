package riskgrid

import (
	"context"
	"slices"
	"time"

	"github.com/riskgrid/riskgrid/model"
)

// Solve solves a problem by the method that the settings name, or else by the one that [Choose] picks.
//
// If ctx is cancelled it returns the current iterate with the status
// [model.Interrupted], or ctx's error if there is none yet.
func Solve(ctx context.Context, p *model.Problem, s Settings) (*model.Result, error) {
	chosen, err := Choose(p, s)
	if err != nil {
		return nil, err
	}
	return solveChosen(ctx, p, s, chosen, solveNamed)
}

// solveNamed solves by the method that the settings name.
func solveNamed(ctx context.Context, p *model.Problem, s Settings) (*model.Result, error) {
	start := time.Now()
	m, err := choose(p, s)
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

// Choose returns the method that [Solve] uses for a problem under the given settings.
// The error says what is wrong with the problem, or why the method cannot take it.
func Choose(p *model.Problem, s Settings) (model.Method, error) {
	m, err := choose(p, s)
	return m.name, err
}

func choose(p *model.Problem, s Settings) (method, error) {
	if err := validate(p); err != nil {
		return method{}, err
	}
	name := s.Method
	if name == "" || name == model.Auto {
		name = auto(p, s)
	}
	m, err := lookUp(name)
	if err != nil {
		return method{}, err
	}
	return m, m.accepts(p)
}

func validate(p *model.Problem) error {
	if p == nil {
		return model.InputErrorf("", "there is no problem")
	}
	return p.Validate()
}

func lookUp(name model.Method) (method, error) {
	k := slices.IndexFunc(methods, func(m method) bool { return m.name == name })
	if k < 0 {
		return method{}, model.InputErrorf("solver.method", "there is no method %q; the methods are %v", name, Methods())
	}
	return methods[k], nil
}

// Methods lists the methods.
func Methods() []model.Method {
	var names []model.Method
	for _, m := range methods {
		names = append(names, m.name)
	}
	return names
}
