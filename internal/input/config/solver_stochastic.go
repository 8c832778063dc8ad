package config

import (
	"math"

	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
	"github.com/riskgrid/riskgrid/reduced/stochastic"
)

func init() {
	declare([]model.Method{model.Adaptive, model.SGD},
		option{key: "seed", most: math.MaxUint32},
		option{key: "max_samples", least: stochastic.MinSamples, most: maxInteger},
		option{key: "batch", least: 2, most: maxInteger},
		option{key: "max_batch", least: 2, most: maxInteger},
		option{key: "step", within: &positive},
	)
	declare([]model.Method{model.Adaptive},
		option{key: "theta", within: &positive},
		option{key: "published"},
		option{key: "joint"},
	)
}

// Stochastic returns the settings of package stochastic, given the common ones. The seed of [sampling] serves unless [solver] has one.
func (c *Config) Stochastic(common model.Settings) stochastic.Settings {
	given := c.optionsOf(model.Adaptive)
	s := stochastic.Settings{
		Settings:   common,
		MaxSamples: given.integer("max_samples"),
		Batch:      given.integer("batch"),
		MaxBatch:   given.integer("max_batch"),
		Step:       given.number("step"),
		Theta:      given.number("theta"),
		Published:  given.word("published") == "true",
		Joint:      given.word("joint") == "true",
	}
	switch sampler := c.Problem.Sampler.(type) {
	case random.MonteCarlo:
		s.Seed = sampler.Seed
	case random.Sobol:
		s.Seed = sampler.Seed
	}
	if given["seed"] != nil {
		s.Seed = uint64(given.number("seed"))
	}
	return s
}
