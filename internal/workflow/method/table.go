// Package method holds the table of solution methods, and chooses among them.
package method

import (
	"context"
	"slices"

	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/internal/input/config"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/reduced"
	"github.com/riskgrid/riskgrid/reduced/stochastic"
	"github.com/riskgrid/riskgrid/rom"
)

// Settings converts to and from riskgrid.Settings, which documents it.
type Settings struct {
	model.Settings
	Method model.Method
	Error  float64 // for package multilevel; the methods ignore it

	FullSpace  fullspace.Settings
	Reduced    reduced.Settings
	PrimalDual reduced.Settings
	ROM        rom.Settings
	Stochastic stochastic.Settings
}

// SettingsOf returns the settings that a problem file gives.
func SettingsOf(file *config.Config) Settings {
	return Settings{
		Settings:   file.Settings,
		Method:     file.Method,
		Error:      file.Error,
		FullSpace:  file.FullSpace(file.Settings),
		Reduced:    file.Reduced(model.Reduced, file.Settings),
		PrimalDual: file.Reduced(model.PrimalDual, file.Settings),
		ROM:        file.ROM(file.Settings),
		Stochastic: file.Stochastic(file.Settings),
	}
}

// Solver solves a problem by the method that the settings name.
type Solver func(context.Context, *model.Problem, Settings) (*model.Result, error)

// Method is a row of the table.
type Method struct {
	Name    model.Method
	Accepts func(*model.Problem) error
	Memory  func(*model.Problem, Settings) (bytes float64, err error)
	solve   Solver
	plan    *discrete.Plan // of the problem, if [Choose] has had to make it
}

// All is the table of methods.
var All = []Method{
	row(model.FullSpace, fullspace.Accepts, fullspace.Memory, fullspace.Solve, fullSpaceSettings),
	row(model.Reduced, reduced.Accepts, reduced.Memory, reduced.Solve, reducedSettings),
	row(model.ROM, rom.Accepts, rom.Memory, rom.Solve, romSettings),
	row(model.PrimalDual, reduced.AcceptsPrimalDual, reduced.Memory, reduced.SolvePrimalDual, primalDualSettings),
	row(model.Adaptive, stochastic.Accepts, stochastic.Memory, stochastic.Solve, stochasticSettings),
	row(model.SGD, stochastic.AcceptsSGD, stochastic.Memory, stochastic.SolveSGD, stochasticSettings),
}

// Names lists the methods.
func Names() []model.Method {
	var names []model.Method
	for _, m := range All {
		names = append(names, m.Name)
	}
	return names
}

// Find returns the method of a name.
func Find(name model.Method) (Method, error) {
	k := slices.Index(Names(), name)
	if k < 0 {
		return Method{}, model.InputErrorf("solver.method", "there is no method %q; the methods are %v", name, Names())
	}
	return All[k], nil
}

// row ties a method's functions to its own settings.
func row[S any](
	name model.Method,
	accepts func(*model.Problem) error,
	memory func(*model.Problem, S) (float64, error),
	solve func(context.Context, *model.Problem, S) (*model.Result, error),
	own func(Settings) S,
) Method {
	return Method{
		Name:    name,
		Accepts: accepts,
		Memory:  func(p *model.Problem, s Settings) (float64, error) { return memory(p, own(s)) },
		solve: func(ctx context.Context, p *model.Problem, s Settings) (*model.Result, error) {
			return solve(ctx, p, own(s))
		},
	}
}

func fullSpaceSettings(s Settings) fullspace.Settings {
	s.FullSpace.Settings = s.Settings
	return s.FullSpace
}

func reducedSettings(s Settings) reduced.Settings {
	s.Reduced.Settings = s.Settings
	return s.Reduced
}

func romSettings(s Settings) rom.Settings {
	s.ROM.Settings = s.Settings
	return s.ROM
}

func primalDualSettings(s Settings) reduced.Settings {
	s.PrimalDual.Settings = s.Settings
	return s.PrimalDual
}

func stochasticSettings(s Settings) stochastic.Settings {
	s.Stochastic.Settings = s.Settings
	return s.Stochastic
}
