package fullspace

import (
	"math"
	"slices"

	"github.com/riskgrid/riskgrid/multigrid"
)

// illScaledCycles is all the cycles that a problem gets if the reduced space must judge its answer anyway.
const illScaledCycles = 80

// budget says how far the iteration must go, and how long it may take.
type budget struct {
	ceiling   float64 // the residual's norm that the proof needs, as far as that is known
	lastCycle int     // the count of cycles at which the iteration stops
	limited   bool    // the user has set the most iterations
	tuned     bool    // the user has set options of the solver
	trial
	illScaled bool // the iteration has started as one that [system.beyondProof] describes
}

func newBudget(given Settings) budget {
	return budget{
		ceiling: math.Inf(1), lastCycle: math.MaxInt, limited: given.MaxIterations > 0,
		tuned: given.Multigrid != multigrid.Options{} || given.Newton == Preconditioned,
	}
}

// beyondProof reports whether no residual could prove an answer, and no setting of the user is to blame for a failure.
func (s *system) beyondProof() bool { return !s.limited && !s.tuned && !s.mayBeProved() }

// failsByItsScaling reports whether a failure is likely due to the operator's scaling, which the reduced space minds less.
// That is so beyond the proof, and also where only the proof's refinements have brought it within reach.
func (s *system) failsByItsScaling() bool {
	refined := slices.ContainsFunc(s.parts(), func(part *system) bool {
		return part.measured.weights != nil || part.exactSums.Data != nil
	})
	return s.beyondProof() || refined && !s.limited && !s.tuned
}
