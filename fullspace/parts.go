package fullspace

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/multigrid"
)

// partition says which samples a system holds. That is all of them, unless they are divided between
// two systems that share the control: the tail, which the iteration works on, and the rest (tail.go).
// A sample never changes its rank. Vectors with an entry for each sample keep their length in both systems.
type partition struct {
	members []bool  // marks this system's samples; nil means all
	samples []int   // those of them that are on this rank, by lane
	rest    *system // of the tail only
	// otherCosts stands in for the costs of the other system's samples. Nil means zeros.
	otherCosts []float64
}

// parts returns the systems that together hold all samples.
func (s *system) parts() []*system {
	if s.rest == nil {
		return []*system{s}
	}
	return []*system{s, s.rest}
}

// lanesOf returns this rank's part of a value for each sample.
func (s *system) lanesOf(all []float64) []float64 {
	lanes := make([]float64, len(s.ones))
	for lane, sample := range s.samples {
		lanes[lane] = all[sample]
	}
	return lanes
}

// samplesOf returns a value for each sample from every rank's lanes. It is zero for another system's samples.
func (s *system) samplesOf(lanes []float64) []float64 {
	all := make([]float64, len(s.d.Weights))
	for lane, sample := range s.samples {
		all[sample] = lanes[lane]
	}
	comm.Sum(all)
	return all
}

// meanOperator returns the sum of all samples' operators, each times the size of its weight.
func (s *system) meanOperator() batch.Matrix[float64] {
	sizes := make([]float64, len(s.d.Weights))
	for j, weight := range s.d.Weights {
		sizes[j] = math.Abs(weight)
	}
	mean := s.batch.Mean(s.lanesOf(sizes), s.d.Threads)
	if s.rest != nil {
		floats.Add(mean.Values.Data, s.rest.batch.Mean(s.rest.lanesOf(sizes), s.d.Threads).Values.Data)
	}
	comm.Sum(mean.Values.Data)
	return mean
}

// allCosts returns each sample's cost, as the system that holds it last measured it.
func (s *system) allCosts() []float64 {
	if s.rest == nil {
		return s.costs
	}
	costs := slices.Clone(s.costs)
	for j, inTail := range s.members {
		if !inTail {
			costs[j] = s.rest.costs[j]
		}
	}
	return costs
}

// withoutSamples returns a system that shares with s all that does not depend on the samples.
func (s *system) withoutSamples() *system {
	return &system{
		ctx: s.ctx, settings: s.settings, monitor: s.monitor, d: s.d, control: s.control, hierarchy: s.hierarchy,
		progress: s.progress, budget: s.budget, semilinear: s.semilinear, division: s.division, secants: s.secants,
		masses: s.masses, inverseMasses: s.inverseMasses, diagonalMap: s.diagonalMap, coarseCosts: s.coarseCosts,
	}
}

// assemble gives a system without samples those of the tail, and a new one the rest. A nil tail has all samples.
// The costs serve until the first residual.
func (s *system) assemble(ctx context.Context, tail []bool, costs []float64) error {
	if tail != nil {
		others := make([]bool, len(tail))
		for j, inTail := range tail {
			others[j] = !inTail
		}
		s.rest = s.withoutSamples()
		s.members, s.rest.members = tail, others
	}
	var fault error
	peclet, dataSize := 0.0, 0.0
	for _, part := range s.parts() {
		fault = cmp.Or(fault, part.fill(ctx))
		peclet = max(peclet, part.batch.Peclet)
	}
	if err := s.d.AgreeOnFill(ctx, fault, peclet, s.monitor); err != nil {
		return err
	}
	for _, part := range s.parts() {
		dataSize += part.buildRHS()
	}
	for _, part := range s.parts() {
		part.dataSize, part.costs = dataSize, restricted(costs, part.members)
	}
	return ctx.Err()
}

// fill assembles this rank's members, and allocates their iterate. It is not collective.
func (s *system) fill(ctx context.Context) error {
	d := s.d
	s.samples = slices.DeleteFunc(comm.Shard(len(d.Weights)), func(j int) bool { return s.members != nil && !s.members[j] })
	lanes := batch.PaddedLanes(len(s.samples))
	s.batch, s.ones, s.fresh = d.NewBatch(lanes), slices.Repeat(one, lanes), true
	s.blocks, s.spareModel = make([]batch.Vector[float64], d.Threads.Count()), &riskModel{s: s}
	s.batch.Extremes = d.NewExtremes(lanes)
	if err := d.Fill(ctx, s.batch, d.Draw(d.Samples, s.samples, lanes), d.Threads); err != nil {
		return err
	}
	s.x = multigrid.Point{Nodal: batch.NewVector[float64](len(d.Node), 2*lanes), Z: make([]float64, len(d.Node))}
	s.x.States().Slice(d.Free, len(d.Node)).Copy(s.batch.Fixed)
	return nil
}

// restricted returns the values of the marked samples, and zeros for the others. Nil marks all.
func restricted(values []float64, members []bool) []float64 {
	values = slices.Clone(values)
	for j, member := range members {
		if !member {
			values[j] = 0
		}
	}
	return values
}

// iterates is the states and adjoints of a system's samples, without the system.
type iterates struct {
	x       multigrid.Point
	samples []int
}

func (s *system) iterates() (all []iterates) {
	for _, part := range s.parts() {
		all = append(all, iterates{part.x, part.samples})
	}
	return all
}

// gatherLanes sets the first rows of dst, which has this system's lanes, to its samples' states and adjoints among
// some iterates. The lanes of padding repeat the last sample, as their operators do.
func (s *system) gatherLanes(dst batch.Vector[float64], rows int, from []iterates) {
	lanes := len(s.ones)
	for _, source := range from {
		var moves [][2]int // to a lane, from a lane
		for lane := 0; lane < lanes && len(s.samples) > 0; lane++ {
			at, found := slices.BinarySearch(source.samples, s.samples[min(lane, len(s.samples)-1)])
			if found {
				moves = append(moves, [2]int{lane, at}, [2]int{lanes + lane, source.x.Nodal.Lanes/2 + at})
			}
		}
		s.eachBlock(rows, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				row, old := dst.Row(i), source.x.Nodal.Row(i)
				for _, move := range moves {
					row[move[0]] = old[move[1]]
				}
			}
		})
	}
}

// regroup divides the samples anew, and keeps their states and adjoints. A nil tail has all samples.
// It is not interrupted, since that would lose the iterate.
func (s *system) regroup(tail []bool) error {
	old, costs, unsolved := s.iterates(), s.allCosts(), s.rest != nil && s.rest.fresh
	ctx, muted := s.ctx, s.monitor.Muted
	*s = *s.withoutSamples()
	memory.Release(predictMemory(s.d.Plan, &s.settings) / 2)
	s.monitor.Muted = true // the first assembly has warned
	err := s.assemble(context.WithoutCancel(ctx), tail, costs)
	s.monitor.Muted = muted
	if err != nil {
		return err
	}
	copy(s.x.Z, old[0].x.Z)
	for _, part := range s.parts() {
		part.gatherLanes(part.x.Nodal, s.d.Free, old)
		part.fresh = false
	}
	if err := s.buildSolvers(); err != nil {
		return err
	}
	if s.rest != nil {
		s.rest.fresh = unsolved
	}
	return nil
}
