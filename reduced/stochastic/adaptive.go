package stochastic

import (
	"context"
	"math"

	"github.com/riskgrid/riskgrid/model"
)

// Minimize solves a problem by projected gradient steps, each on as many samples as the norm test
// asks for. With an equality the steps are those of SQP. Nonconvex problems get a local minimizer.
//
// The control is in Result.Control.Values. Settings.Start, if set, gives the first iterate
// in its Values. A cancelled ctx gives the current control with the status Interrupted.
func Minimize(ctx context.Context, p Problem, s Settings) (*model.Result, error) {
	return minimizeOwn(ctx, p, s, model.Adaptive)
}

// adaptive is Algorithms 1 and 3 of the paper, and with an equality Algorithm 2.
type adaptive struct {
	*run
	atRestart float64 // the reduced gradient, with its noise, when the average began

	disagreements [][][]float64 // of the last batches
}

func (a *adaptive) iterate() error {
	b, err := a.fresh(a.size, maxGroups)
	if err != nil {
		return err
	}
	a.note(b)
	a.size = a.normTest(b)
	// Algorithm 2 adds samples until the test holds, and only then steps.
	for b.tangent != nil && a.size > b.size() && a.affords(a.size) {
		if b, err = a.atIterate(a.size, maxGroups); err != nil {
			return err
		}
		a.note(b)
		a.size = a.normTest(b)
	}
	a.monitor.Batch = b.size()
	if a.Step == 0 {
		b.ridge = a.ridgeAt(b, a.disagreements)
		a.disagreements = append(a.disagreements[max(len(a.disagreements)+1-ridgeBatches, 0):], b.disagreements)
	}
	// Large batches that are mostly noise agree on the curvature, so only some are searched on.
	const large, searchEvery = 512, 4
	switch e := a.latest.plain; {
	case a.Step > 0:
		a.moveTo(a.gradientMap(b, b.gradient, a.Step))
	case b.size() > large && e.norm < 3*e.noise && a.monitor.Iterations.Outer%searchEvery != 0:
		u, _ := a.advance(b, a.clip(b, a.step))
		a.moveTo(u)
	default:
		if err := a.descend(b); err != nil {
			return err
		}
	}
	if a.threshold != nil {
		slope, _ := slopeOf(b)
		a.threshold.t -= a.Step * slope
	}
	if a.sampled() && !a.Published {
		a.include(b)
	}
	return nil
}

// stepNoise is the part of Tol below which a step's noise need not fall.
const stepNoise = 0.4

// normTest returns ⌈ρ |S|⌉ if ρ = E|R_S - R|²/(θ² |R_S|²) exceeds 1, and otherwise |S|. That is the paper's rule (3.2).
// Since |R_S| may be small by chance, by default the size at most doubles, and grows no further than Tol needs.
func (a *adaptive) normTest(b *batch) int {
	ratio := a.noiseRatio(b) / a.Theta
	if !(ratio > 1) {
		return b.size()
	}
	size := float64(b.size())
	next := min(ratio*ratio*size, float64(a.MaxBatch))
	if !a.Published {
		next = min(next, 2*size, a.latest.sizeFor(stepNoise*a.Tol))
	}
	return int(math.Ceil(max(size, next)))
}

// noiseRatio returns the noise that the norm test measures, over the reduced gradient.
func (a *adaptive) noiseRatio(b *batch) float64 {
	e := a.latest
	if !a.Published {
		return min(e.plain.noise/e.plain.norm, e.whitened.noise/e.whitened.norm)
	}
	noise := e.fullNoise // Test 1 takes that of the whole gradient
	if b.tangent != nil {
		noise = e.plain.noise // Test 2 takes that along the constraint
	}
	if a.threshold == nil {
		return noise / e.plain.norm
	}
	slope, slopeNoise := slopeOf(b)
	return math.Hypot(noise, slopeNoise) / math.Hypot(e.plain.norm, slope)
}

// include adds the iterate to the average, which starts again at every tenfold gain so as not to lag.
func (a *adaptive) include(b *batch) {
	if now := a.latest.plain.norm + a.latest.plain.noise; !(10*now > a.atRestart) || a.average.u == nil {
		a.average, a.atRestart = average{}, now
	}
	a.average.add(a.u, b.size())
}

// resume goes on at the size that the norm test finds for a checked control.
func (a *adaptive) resume() {
	size := a.latest.sizeFor(max(a.Theta*a.latest.bound(0), stepNoise*a.Tol))
	a.size = max(a.size, int(min(size, float64(min(a.MaxBatch, a.MaxSamples/8)))))
	if a.sampled() && !a.Published {
		a.average, a.atRestart = a.worth(), a.latest.plain.norm+a.latest.plain.noise
	}
}
