package stochastic

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

var errStalled = errors.New("no step size lowers the objective")

// gradientMap returns Q(u) = P(u - step·gradient), where P is the projection on
// the constraints, or their proximal map with the L1 cost.
func (r *run) gradientMap(b *batch, gradient []float64, step float64) []float64 {
	y := floats.AddScaledTo(make([]float64, len(b.u)), b.u, -step, gradient)
	switch {
	case b.tangent == nil:
		r.space.prox(y, step)
	case r.space.cost.Smooth():
		b.tangent.project(y)
	default:
		r.space.proxOnTangent(y, step, b.tangent)
	}
	return y
}

// multiplier returns that of the equality in a batch's SQP step.
func (r *run) multiplier(b *batch, step float64) float64 {
	if r.space.cost.Smooth() {
		return -floats.Dot(b.derivative, b.tangent.normal)
	}
	level := *b.tangent
	level.value = 0
	y := floats.AddScaledTo(make([]float64, len(b.u)), b.u, -step, b.gradient)
	return r.space.proxOnTangent(y, step, &level) / step * math.Pow(r.space.norm(b.tangent.normal), 2)
}

// trial is a step d from a batch's control, tried on the batch's samples.
type trial struct {
	u []float64
	// strain is the step size times the curvature of F_S along d, which is
	// 2 (F_S(u + d) - F_S(u) - <∇F_S, d>)/|d|². Below 2 the objective falls, and most at 1.
	strain float64
	// blurred holds if rounding hides a strain of 1, as it does for d = 0.
	blurred bool
}

// try must follow the batch's evaluation, while the objective has its samples.
// With an equality it takes the curvature of the Lagrangian, and a step that leaves
// the constraint by a quarter of its length has a strain of at least 1.
func (r *run) try(b *batch, step float64) (trial, error) {
	const rounding = 1e-13
	u, length := r.advance(b, step)
	t, d := trial{u: u, blurred: true}, difference(u, b.u)
	if length == 0 {
		return t, nil
	}
	costs, err := r.costs(t.u, b.samples)
	if err != nil {
		return trial{strain: math.Inf(1)}, err
	}
	cost := r.space.smooth.Value(t.u)
	excess := r.measure.Evaluate(costs, b.weights).Value + cost - b.value - floats.Dot(b.derivative, d)
	blur := rounding * (cost + floats.Norm(costs, 1)/float64(len(costs)) + math.Abs(b.value))
	bend := 0.0
	if b.tangent != nil {
		multiplier := r.multiplier(b, step)
		departure := r.problem.Equality(make([]float64, len(d)), t.u) - b.tangent.miss(t.u)
		extent := floats.Norm(floats.MulTo(make([]float64, len(d)), b.tangent.derivative, b.u), 1)
		excess, blur = excess+multiplier*departure, blur+rounding*math.Abs(multiplier)*extent
		bend = 4 * (math.Abs(departure) - rounding*extent) * r.space.norm(b.tangent.normal) / r.space.norm(d)
	}
	unit := length * (length / step) / 2
	if t.strain, t.blurred = max((excess-blur)/unit, bend, 0), unit < 10*blur; math.IsNaN(t.strain) {
		t.strain = math.Inf(1)
	}
	return t, nil
}

// search shortens r.step until the step lowers F_S enough, and returns the trial that does.
func (r *run) search(b *batch) (trial, error) {
	const maxStrain, maxTrials = 1.6, 100
	failure := errStalled
	for range maxTrials {
		t, err := r.try(b, r.step)
		switch {
		case sampleFailed(err):
			failure = err
		case err != nil:
			return t, err
		case t.strain <= maxStrain && t.blurred && sampleFailed(failure):
			return t, failure
		case t.strain <= maxStrain:
			return t, nil
		}
		r.step /= min(t.strain, 10)
	}
	return trial{}, failure
}

// lengthen moves r.step towards a strain of 1 after an accepted trial, by at most a factor.
func (r *run) lengthen(b *batch, t trial, most float64) {
	// Where the constraints alone stop the step, as for a linear cost, a longer one only loses digits.
	const overshoot = 1e3
	if !t.blurred && (t.strain > 1 || r.step*r.space.norm(b.gradient) < overshoot*max(r.space.norm(b.u), r.space.norm(t.u))) {
		r.step *= min(1/t.strain, most)
	}
}

// calibrate finds the first step size. It starts from that of the parabola which has
// the gradient's slope and falls by the size of the costs, so it suits any scaling.
func (r *run) calibrate(b *batch) error {
	const maxRounds, leap = 12, 100
	slope := r.space.norm(b.gradient) + r.space.l1
	r.step = r.magnitude(b) / slope / slope
	if !(r.step > 0 && finite(r.step)) {
		r.step = 1
	}
	for range maxRounds {
		t, err := r.search(b)
		if err != nil {
			return err
		}
		if t.strain > 0.25 {
			break
		}
		before := r.step
		if t.blurred && !floats.Equal(t.u, b.u) && r.step*slope < r.space.norm(b.u) {
			r.step *= leap
		}
		if r.lengthen(b, t, leap); r.step == before {
			break
		}
	}
	return nil
}

// descend moves the iterate to Q_S(u) with a step size that the batch accepts. One
// batch may hold an outlier, so the step size for the next falls by half at most.
func (r *run) descend(b *batch) error {
	const growth = 1.2
	before := r.step
	t, err := r.search(b)
	if err == nil {
		r.moveTo(t.u)
		r.lengthen(b, t, growth)
	}
	r.step = max(r.step, before/2)
	return err
}

// clip guards a step that is not searched against an outlier: it
// shortens one that promises a fall by more than the objective's size.
func (r *run) clip(b *batch, step float64) float64 {
	_, length := r.advance(b, step)
	if fall, most := length*(length/step), r.magnitude(b); fall > most && most > 0 {
		return step * most / fall
	}
	return step
}
