package surrogate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/ensemble/reduction"
)

// restarts tells when a full basis may start afresh: once at a control, and a few times in all.
type restarts struct {
	at    []float64
	count int
}

func (r *restarts) allow(u []float64) bool {
	const most = 2
	if slices.Equal(u, r.at) || r.count >= most {
		return false
	}
	r.at, r.count = slices.Clone(u), r.count+1
	return true
}

// excess is how many times too large the errors of the states and of the adjoints are.
type excess struct{ state, adjoint float64 }

func (g *Galerkin) excess(b Bound, goal reduction.Goal) excess {
	gradient := g.realism * b.Gradient / goal.Gradient
	e := excess{state: gradient, adjoint: max(gradient, b.Slope/goal.Slope)}
	cost := math.Sqrt(b.Cost / goal.Cost)
	if e.state = max(e.state, cost); b.adjoint > b.state/2 {
		e.adjoint = max(e.adjoint, cost)
	}
	return e
}

// Refine implements [reduction.Model] by greedy steps on a part of the samples.
func (g *Galerkin) Refine(ctx context.Context, u, coefficients []float64, goal reduction.Goal) error {
	t := g.newTraining(coefficients)
	if g.survey.Size() == 0 {
		return g.seed(ctx, u, t)
	}
	var first progress
	for step := 0; ; step++ {
		if err := g.prepare(); err != nil {
			return err
		}
		f := g.newStrain(u, g.newDrive(u))
		bounds, err := g.try(ctx, f, t.samples, nil)
		if err != nil {
			return err
		}
		sum := bounds.total(t.weights)
		if total := g.excess(sum, goal); step > 0 && total.state <= 1 && total.adjoint <= 1 {
			return nil
		}
		now := progress{g.survey.Size(), sum.Gradient}
		if step == 0 || now.size < first.size {
			first = now
		}
		if g.isHopeless(first, now, goal) {
			return g.exhausted()
		}
		if g.survey.Size() >= g.capacity && g.restarts.allow(u) {
			g.reset()
			if err := g.seed(ctx, u, t); err != nil {
				return err
			}
			continue
		}
		grown, err := g.extend(ctx, u, f, t, bounds, goal)
		switch {
		case err != nil:
			return err
		case !grown && step == 0:
			return g.exhausted()
		case !grown: // the errors of all samples will tell whether this is enough
			return nil
		}
	}
}

// progress is the size of a basis, with its bound on the gradient's error.
type progress struct {
	size  int
	bound float64
}

// isHopeless reports whether a basis would grow far too large if its error went on falling
// as it has at this control. That is an optimistic guess, since errors fall ever more slowly.
func (g *Galerkin) isHopeless(first, now progress, goal reduction.Goal) bool {
	const leastGrowth, leeway = 12, 1.5
	if g.forced || now.size-first.size < leastGrowth || goal.Final == 0 {
		return false
	}
	rate := math.Log(first.bound/now.bound) / float64(now.size-first.size)
	return math.Log(g.realism*now.bound/goal.Final) > rate*(leeway*float64(g.capacity)-float64(now.size-first.size))
}

// seed makes the first vectors of a basis.
func (g *Galerkin) seed(ctx context.Context, u []float64, t training) error {
	const share = 1e-2
	var samples []int
	for _, k := range Spread(lanes, len(t.samples)) {
		samples = append(samples, t.samples[k])
	}
	s, err := g.shoot(ctx, u, samples)
	if err != nil {
		return err
	}
	g.restarts.at = slices.Clone(u)
	if g.absorb(s.adjoints, share)+g.absorb(s.states, share) > 0 {
		return nil
	}
	ones := make([]float64, len(g.survey.d.Node)) // all states and adjoints are zero at this control
	floats.AddConst(1, ones[:g.survey.d.Free])
	if !g.add(ones) {
		return g.exhausted()
	}
	return nil
}

// extend takes a greedy step, and reports whether the basis has grown.
func (g *Galerkin) extend(
	ctx context.Context, u []float64, f *strain, t training, bounds certificate, goal reduction.Goal,
) (grown bool, err error) {
	const leastShare, mostShare = 0.02, 0.5
	if g.survey.Size() >= g.capacity {
		return false, nil
	}
	s := g.probe
	if g.probe = nil; s == nil || !slices.Equal(s.u, u) {
		chosen := t.choose(func(k int) float64 {
			e := g.excess(bounds[k], goal)
			return max(e.state, e.adjoint)
		})
		if s, err = g.shoot(ctx, u, chosen); err != nil {
			return false, err
		}
		if err := g.calibrate(ctx, f, s); err != nil {
			return false, err
		}
	}
	total, added := g.excess(bounds.total(t.weights), goal), 0
	if total.adjoint > 1 || total.state <= 1 {
		added += g.absorb(s.adjoints, min(max(mostShare/total.adjoint, leastShare), mostShare))
	}
	if total.state > 1 || added == 0 {
		added += g.absorb(s.states, min(max(mostShare/total.state, leastShare), mostShare))
	}
	return added > 0, nil
}
