package surrogate

import (
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/model"
)

// defaultSize is the most vectors in a basis, unless [Options] say otherwise.
const defaultSize = 48

// LargestSize is the most vectors that any basis may have.
const LargestSize = 200

// columnBudget returns how many vectors the residual may be a sum of. Making them orthonormal takes
// their number squared times the nodes, which this holds near the work of one pass over all samples.
func columnBudget(samples float64) int { return int(min(max(6*math.Sqrt(samples), 200), 1000)) }

// partBudget returns how many parts the operator's random terms may have.
func partBudget(samples float64) int { return int(math.Sqrt(float64(columnBudget(samples)))) + 4 }

// pencilLanes returns how many shifts to factor at once: one where the factors are large.
func pencilLanes(p *discrete.Plan) int {
	if fill, _ := ensemble.MassFill(p); fill > 60 {
		return 1
	}
	return factor.Lanes
}

// Affordable reports whether the factorizations of the set-up are cheap beside some passes over the samples.
func Affordable(p *discrete.Plan) bool {
	fill, _ := ensemble.MassFill(p)
	return p.Samples >= fill*fill/100
}

// Memory returns about the most bytes that a [Model] holds at a time.
func Memory(p *discrete.Plan, threads int) float64 {
	parts := expectedParts(p, partBudget(p.Samples))
	held, setUp := memoryOfSurvey(p, parts, threads)
	columns := min(float64(columnBudget(p.Samples)), parts*defaultSize)
	if catalog.TraitsOf(p.Problem).Equation.Quadratic {
		columns = float64(columnBudget(p.Samples))
	}
	return held + max(setUp, 8*p.Nodes*(columns+3*min(columns/parts, defaultSize)))
}

// memoryOfSurvey returns the bytes that a model with an empty basis holds, and those that it needs only at first.
func memoryOfSurvey(p *discrete.Plan, parts float64, threads int) (held, setUp float64) {
	fill, structure := ensemble.MassFill(p)
	values := p.Nodes
	if p.RandomOperator() {
		values = p.Cells
	}
	if p.Anisotropic() && p.RandomDiffusion() {
		values *= float64(p.Dim * (p.Dim + 1) / 2)
	} else if slices.ContainsFunc(p.Problem.PDE.Velocity, p.Random) {
		values *= float64(p.Dim)
	}
	const small = 4 << 20 // the reduced matrices, and their garbage
	held = small + structure + 8*p.Nodes*(fill+(parts+5)*p.Neighbours()) + 12*parts*values
	held += 8*p.LocalSamples()*(parts+maxDataTerms) + 40*p.Samples
	setUp = 8 * values * float64(trainingSamples+surveyLanes*comm.Threads(threads).Count())
	setUp += 8 * p.Nodes * float64(pencilLanes(p)) * (fill + p.Neighbours())
	return held, setUp
}

// expectedParts guesses how many parts the operator has: all that it may if it
// reads a field, and otherwise two for each variable that a coefficient reads.
func expectedParts(p *discrete.Plan, budget int) float64 {
	most, parts := float64(budget), 1.0
	if p.Anisotropic() && p.RandomDiffusion() {
		return most // eigenvalues and streamline diffusion are far from linear in the variables
	}
	for _, c := range append([]model.Coefficient{p.Problem.PDE.Diffusion, p.Problem.PDE.Reaction}, p.Problem.PDE.Velocity...) {
		for k, input := range p.Problem.Inputs {
			switch {
			case c == nil || !c.Reads(k):
			case input.Field != nil:
				return most
			default:
				parts += 2
			}
		}
	}
	return min(parts, most)
}
