package stochastic

import "gonum.org/v1/gonum/floats"

// average is a running mean of iterates. Each has the weight of its batch times
// about the cube of the samples before it, so that the first ones fade.
type average struct {
	u       []float64 // nil while it is empty
	samples float64
}

func (a *average) add(u []float64, size int) {
	a.samples += float64(size)
	if a.u == nil {
		a.u = u
		return
	}
	weight := 4 * float64(size) / (a.samples + 3*float64(size))
	a.u = floats.AddScaledTo(make([]float64, len(u)), a.u, weight, difference(u, a.u))
}

// worth returns an average that holds the checked iterate, with the weight of as many samples
// as its residual shows it to be worth. So the first noisy steps do not undo a good start.
func (r *run) worth() average {
	e := r.latest
	if samples := min(e.sizeFor(e.bound(0)), float64(e.size)); samples >= 1 {
		return average{r.u, 4 * samples}
	}
	return average{}
}
