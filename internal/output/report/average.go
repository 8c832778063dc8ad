package report

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/riskgrid/riskgrid/internal/physics/material"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
)

const (
	// ownSamples is the number of Sobol points that average a random target if the result keeps no samples.
	ownSamples = 256
	// A coefficient is evaluated for so many points and samples at a time.
	blockPoints, blockSamples = 128, 64
)

// sampleSet is the samples over which random targets are averaged.
type sampleSet struct {
	space   *random.Space
	weights []float64
	at      func(dst []float64, sample int)
}

// samples returns those of the result, or Sobol points if it has none. It prepares them once for all times.
func (s *Solution) samples() (*sampleSet, error) {
	if s.whole != nil {
		return s.whole.samples()
	}
	if s.prepared != nil {
		return s.prepared, nil
	}
	space, err := random.NewSpace(s.Problem.Inputs, s.Problem.Domain)
	if err != nil {
		return nil, err
	}
	set := &sampleSet{space, s.Result.Weights, s.Result.Draws.At}
	if set.at == nil || len(set.weights) == 0 {
		drawn, err := random.Sobol{N: ownSamples}.Draw(space)
		if err != nil {
			return nil, err
		}
		set.weights, set.at = slices.Repeat([]float64{1.0 / ownSamples}, ownSamples), drawn.At
	}
	s.prepared = set
	return set, nil
}

// readInputs lists the random inputs that a coefficient depends on.
func (s *Solution) readInputs(c model.Coefficient) (inputs []int) {
	for input := range s.Problem.Inputs {
		if c != nil && c.Reads(input) {
			inputs = append(inputs, input)
		}
	}
	return inputs
}

// meanAt returns a coefficient's mean over the samples at some points, and at the solution's time.
// The solve has refused a coefficient that is at fault; here it would be undefined.
func (s *Solution) meanAt(c model.Coefficient, points []mesh.Point) []float64 {
	means := make([]float64, len(points))
	if c == nil || len(points) == 0 {
		return means
	}
	placed, err := material.AtPoints(s.Result.Control.Mesh, c, points)
	if err != nil {
		return allUndefined(len(points))
	}
	block := model.Block{Points: len(points), Samples: 1, Inputs: make([][]float64, len(s.Problem.Inputs)), Time: s.time}
	inputs := s.readInputs(c)
	if inputs == nil {
		placed.At(points)(means, block)
		return means
	}
	set, err := s.samples()
	if err != nil {
		return allUndefined(len(points))
	}
	evaluate, values := placed.At(points), make([]float64, blockPoints*blockSamples)
	modes := make([]func(dst []float64, first, count int), len(s.Problem.Inputs))
	for _, input := range inputs {
		modes[input] = set.space.Modes(input, points)
	}
	for first := 0; first < len(set.weights); first += blockSamples {
		block.Samples = min(blockSamples, len(set.weights)-first)
		variables, weights := set.variables(first, block.Samples), set.weights[first:][:block.Samples]
		for block.First = 0; block.First < len(points); block.First += blockPoints {
			block.Points = min(blockPoints, len(points)-block.First)
			for _, input := range inputs {
				block.Inputs[input] = set.valuesOf(input, modes[input], variables, block)
			}
			evaluate(values[:block.Points*block.Samples], block)
			for i := range block.Points {
				means[block.First+i] += floats.Dot(weights, values[i*block.Samples:][:block.Samples])
			}
		}
	}
	return means
}

// variables returns a row for each random variable, with a column for each of some samples.
func (set *sampleSet) variables(first, count int) *mat.Dense {
	variables, draw := mat.NewDense(set.space.Dim(), count, nil), make([]float64, set.space.Dim())
	for j := range count {
		set.at(draw, first+j)
		variables.SetCol(j, draw)
	}
	return variables
}

// valuesOf returns a random input as a block holds it. A field is its modes times its variables.
func (set *sampleSet) valuesOf(input int, modes func(dst []float64, first, count int), variables *mat.Dense, b model.Block) []float64 {
	first, count := set.space.Span(input)
	if modes == nil {
		return variables.RawRowView(first)
	}
	atPoints := make([]float64, b.Points*count)
	modes(atPoints, b.First, b.Points)
	var field mat.Dense
	field.Mul(mat.NewDense(b.Points, count, atPoints), variables.Slice(first, first+count, 0, b.Samples))
	return field.RawMatrix().Data
}
