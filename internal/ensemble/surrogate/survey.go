package surrogate

import (
	"cmp"
	"context"
	"math"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
)

const (
	trainingSamples = 64
	surveyLanes     = 16
	maxDataTerms    = 32
	// An operator's term multiplies the online work, and a term of the data only adds to it.
	operatorTolerance, dataTolerance = 1e-7, 1e-11
	exactingTolerance                = 1e-4
	// A model that replaces the full solves needs closer expansions.
	replacingTolerance, replacingLimit = 1e-9, 1e-7
)

// surveyor evaluates tables for this rank's samples.
type surveyor struct {
	ctx   context.Context
	d     *discrete.Problem
	own   []int
	lanes int // of a vector over own

	mostParts int     // of the operator
	inTurn    bool    // each term takes the parts that it needs, rather than an equal share
	tolerance float64 // of its expansions
	limit     float64 // an expansion that misses a training sample by more is refused
}

func newSurveyor(ctx context.Context, d *discrete.Problem, options Options) *surveyor {
	own := comm.Shard(len(d.Weights))
	s := &surveyor{
		ctx: ctx, d: d, own: own, lanes: (len(own)/surveyLanes + 1) * surveyLanes,
		mostParts: partBudget(d.Plan.Samples), tolerance: operatorTolerance, limit: exactingTolerance,
	}
	if options.replacingParts > 0 {
		s.mostParts, s.tolerance, s.limit = options.replacingParts, replacingTolerance, replacingLimit
		s.inTurn = true
	}
	if !options.Exacting {
		s.limit = math.Inf(1)
	}
	return s
}

// agree makes an error of one rank that of all.
func (s *surveyor) agree(err error) error {
	if err := interrupted(s.ctx); err != nil {
		return err
	}
	return s.d.AgreeOnFill(context.WithoutCancel(s.ctx), err, 0, nil)
}

// interrupted returns an error as soon as the context of any rank has one.
func interrupted(ctx context.Context) error {
	return comm.Agree(ctx.Err(), func(string) error { return context.Canceled })
}

// Spread returns at most count of the numbers below n, ascending. They follow the
// golden ratio, so that they do not fall in step with the axes of a tensor rule.
func Spread(count, n int) []int {
	count = min(count, n)
	chosen := make([]int, count)
	for k := range chosen { // one from each of count strata
		lo, hi := k*n/count, (k+1)*n/count
		_, offset := math.Modf(float64(k) * math.Phi)
		chosen[k] = lo + int(offset*float64(hi-lo))
	}
	return chosen
}

// train returns a table's values for some samples, which are the same on all ranks.
func (s *surveyor) train(table discrete.Table) (vector, error) {
	samples := []int{0}
	if table.Random {
		samples = Spread(trainingSamples, len(s.d.Weights))
	}
	values := newVector(table.Rows, len(samples))
	return values, s.agree(table.Fill(values, s.d.Draw(s.d.Samples, samples, len(samples)), new(discrete.Scratch)))
}

// survey finds the weights of all own samples, and the given norm of their remainders.
// Unless it is nil, inspect first sees the scaled values of the samples own[first:].
func (s *surveyor) survey(e *expansion, norm func(dst []float64, remainders vector), inspect func(first int, values vector)) error {
	if comm.Max(e.miss) > s.limit {
		return ErrInexact
	}
	e.theta, e.remainder = newVector(e.terms(), s.lanes), make([]float64, s.lanes)
	type room struct {
		values  vector
		scratch discrete.Scratch
	}
	rooms, blocks := make([]*room, s.d.Threads.Count()), (len(s.own)+surveyLanes-1)/surveyLanes
	faults := make([]error, blocks)
	s.d.Threads.For(len(s.own)*e.table.Rows).Ranges(len(s.own), surveyLanes, func(worker, lo, hi int) {
		if s.ctx.Err() != nil {
			return
		}
		if rooms[worker] == nil {
			rooms[worker] = &room{values: newVector(e.table.Rows, surveyLanes)}
		}
		values := rooms[worker].values
		if faults[lo/surveyLanes] = e.table.Fill(values, s.d.Draw(s.d.Samples, s.own[lo:hi], surveyLanes), &rooms[worker].scratch); faults[lo/surveyLanes] != nil {
			return
		}
		if kernel.Scale(values, e.scale, values); inspect != nil {
			inspect(lo, values)
		}
		e.match(e.theta.SliceLanes(lo, lo+surveyLanes), values)
		norm(e.remainder[lo:lo+surveyLanes], values)
	})
	return s.agree(cmp.Or(faults...))
}

// expandData expands a load, Dirichlet values or a target. Its remainders are Euclidean norms of scaled values.
func (s *surveyor) expandData(table discrete.Table, scale []float64) (*expansion, error) {
	training, err := s.train(table)
	if err != nil {
		return nil, err
	}
	if table.Random {
		e := interpolate(table, scale, training, maxDataTerms, dataTolerance)
		return e, s.survey(e, func(dst []float64, remainders vector) { rootOfDots(dst, remainders, remainders) }, nil)
	}
	shared := newVector(table.Rows, 1)
	kernel.Scale(shared, scale, training)
	e := interpolate(table, scale, training, 1, 0)
	theta := newVector(e.terms(), 1)
	e.match(theta, shared)
	e.theta, e.remainder = newVector(e.terms(), s.lanes), make([]float64, s.lanes)
	e.theta.Copy(theta)
	return e, nil
}
