package collocation

import (
	"fmt"
	"math"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
	"github.com/riskgrid/riskgrid/internal/input/form"
	"github.com/riskgrid/riskgrid/internal/linear/factor"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
)

const (
	// mostSnapshots limits the work of the interpolation, which grows with the square of their number.
	mostSnapshots = 512
	// mostVariables leaves room for more than a linear function.
	mostVariables = 200
	// snapshotPrice is about how many samples of a full pass cost as much as a snapshot does in a whole
	// optimization, with its later steps and their Hessian products.
	snapshotPrice = 8
)

// firstSnapshots returns how many snapshots a model starts with: a linear function, and eight more to test it.
func firstSnapshots(variables int) int { return max(variables+9, 16) }

// snapshotLimit returns the most snapshots: the size that is asked for or, for zero, as many as cost one full pass.
func snapshotLimit(samples float64, variables, size int) int {
	if size > 0 {
		return min(size, mostSnapshots)
	}
	paying := max(samples/snapshotPrice, float64(2*firstSnapshots(variables)))
	return int(min(paying, mostSnapshots)) / factor.Lanes * factor.Lanes
}

// Obstacle returns why a problem can have no model or, unless one is forced, why it would not pay. Otherwise it returns "".
func Obstacle(p *discrete.Plan, forced bool) string {
	variables := p.Space.Dim()
	least := 2 * firstSnapshots(variables) * snapshotPrice
	switch {
	case p.Problem.Time != nil:
		return "the problem depends on time"
	case variables == 0:
		return "the problem has no random inputs"
	case variables > mostVariables:
		return fmt.Sprintf("snapshots can follow at most %d random variables, and there are %d", mostVariables, variables)
	case !forced && p.Samples < float64(least):
		return fmt.Sprintf("snapshots of this problem pay only from %d samples on", least)
	}
	return ""
}

// Memory returns the predicted peak, in bytes, of a rank that builds the plan and solves with a [Model] of the given size.
// It takes the place of ensemble.Memory.
func Memory(p *discrete.Plan, options ensemble.Options, size, threads int) float64 {
	const sampleVectors, rowsForSnapshot = 12, 3
	variables := float64(p.Space.Dim())
	snapshots := min(float64(snapshotLimit(p.Samples, p.Space.Dim(), size)), p.Samples)
	held := *p // the samples that are held at a time: the snapshots, and a chunk for each thread of a full pass
	held.Samples = snapshots + min(float64(factor.Lanes*comm.Threads(threads).Count()*comm.Size()), p.Samples)
	options.Share = 0
	tables := snapshots * (rowsForSnapshot*(stateRows(p)+p.ControlEntries()) + rowsForSnapshot*min(p.Samples, mostInPool))
	return ensemble.Memory(&held, options, threads) + 8*(tables+(variables+sampleVectors)*p.Samples)
}

// stateRows returns about how many unknowns a state has.
func stateRows(p *discrete.Plan) float64 {
	fields, _ := form.FieldsOf(p.Problem)
	rows := 0.0
	for _, field := range fields {
		rows += p.Nodes * float64(field.Components) * math.Pow(float64(field.Degree), float64(p.Dim))
	}
	return rows
}

// patience says when a model gives up.
type patience struct {
	error  float64 // the largest relative error of the gradient that full passes are to make up for
	passes int
}

var (
	// Each pass gains as many digits as the model has, and full solves take some eight for a whole optimization.
	whilePaying    = patience{error: 0.025, passes: 8}
	whileImproving = patience{error: 0.5, passes: 50}
)

func (p patience) checkError(relative float64, snapshots int) error {
	if relative <= p.error {
		return nil
	}
	return reduction.Exhausted(fmt.Sprintf("%d snapshots cannot follow how the gradient varies between the samples", snapshots))
}

// progress holds the relative error of the gradient at each size that a model has had.
type progress []trial

type trial struct {
	size  int
	error float64
}

// pays reports whether more snapshots are likely to save more than they cost.
//
// A full pass gains about as many digits as the model has, so one with the relative error e needs
// log(aim)/log(e) passes. Twice the snapshots are expected to gain the factor that the last doubling did.
func (p progress) pays(samples int) bool {
	const aim, fast, worst = 1e-6, 8, 0.5
	now, gain := p[len(p)-1], math.Inf(1)
	for _, earlier := range p {
		if 2*earlier.size <= now.size {
			gain = earlier.error / now.error
		}
	}
	cost := snapshotPrice * float64(now.size) / float64(samples) // of as many more, in passes
	if !(gain < fast) {                                          // a single pass may come to suffice
		return true
	}
	if cost < 0.5 && 2*now.size < mostSnapshots { // so few are cheap, and their gain is too noisy to judge by
		return true
	}
	passes := func(e float64) float64 { return math.Log(aim) / math.Log(min(e, worst)) }
	return passes(now.error)-passes(now.error/gain) > cost
}
