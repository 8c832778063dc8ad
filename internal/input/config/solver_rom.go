package config

import (
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/reduced"
	"github.com/riskgrid/riskgrid/rom"
)

func init() {
	declare([]model.Method{model.ROM},
		option{key: "max_basis", least: 1, most: 200},
		option{key: "reduction", words: words(rom.AutoReduction, rom.Prune, rom.Replace)},
		option{key: "globalization", words: words(reduced.LineSearch, reduced.TrustRegion)},
		option{key: "linear_solver", words: words(reduced.AutoSolver, reduced.Direct, reduced.Multigrid)},
		option{key: "continuation"},
	)
}

// ROM returns the settings of package rom, given the common ones.
func (c *Config) ROM(common model.Settings) rom.Settings {
	given := c.optionsOf(model.ROM)
	return rom.Settings{
		Settings:       common,
		MaxBasis:       given.integer("max_basis"),
		Reduction:      rom.Reduction(given.word("reduction")),
		Globalization:  reduced.Globalization(given.word("globalization")),
		NoContinuation: given.off("continuation"),
		LinearSolver:   reduced.LinearSolver(given.word("linear_solver")),
	}
}
