package multigrid

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh/batch"
)

// This file bounds the symmetric part S of A from below, by a solve on the finest level.
//
// If S w ≥ μ > 0 in every row, then v'Sv ≥ Σ_i μ[i] v[i]²/w[i] for every v (J. Barta). That is a theorem for the
// differential operator, and for a matrix without positive entries off its diagonal. The margin covers other matrices.

const (
	// A response w counts if S w misses no row of μ by more than responseMiss of it.
	responseMiss = 0.25
	// responseMargin covers that miss, and the factor of up to 5 by which a mass matrix falls short of its row sums.
	responseMargin = 10
	// leastResponse is the share of its peak below which a response is not trusted.
	leastResponse = 1e-6
	// concentrated is the ratio of a measure's largest density to its mean one, from which it becomes a part of μ.
	concentrated = 30
)

// Coercivity returns weights of the rows, none above 1/Measures, and for each of this rank's lanes a σ with
//
//	v'Av ≥ Σ_i v[i]²/(σ weights[i])  for all v.
//
// A must be positive definite. It takes some cycles, and returns nil if they fail in any lane of any rank.
// Unlike [KKT.CoarseInverses] it misses no inclusion, and it gives little weight to rows that A holds firmly.
func (k *KKT) Coercivity(ctx context.Context) (weights, inverses []float64) {
	const chunk = 8 // lanes: the solves need little memory of their own
	lanes, source := k.a.Values.Lanes, k.coercivitySource()
	profile := slices.Repeat([]float64{leastResponse}, len(source)) // the largest share of a peak, over the lanes
	for lo := 0; lo < lanes; lo += chunk {
		a := batch.Matrix[float64]{Pattern: k.a.Pattern, Values: k.a.Values.SliceLanes(lo, min(lo+chunk, lanes))}
		response, found := k.respond(ctx, symmetricPart(a, k.threads), source)
		if !found {
			break
		}
		inverses = append(inverses, raiseProfile(profile, response)...)
	}
	if comm.Any(len(inverses) < lanes) {
		return nil, nil
	}
	floats.Scale(responseMargin, inverses)
	// A high norm over the ranks stands in for the maximum.
	const power = 16
	for i, share := range profile {
		profile[i] = math.Pow(share, power)
	}
	comm.Sum(profile)
	weights = make([]float64, len(source))
	for i, own := range source {
		largest := 0.0 // a single row's response is less sure than that of its neighbourhood
		for _, neighbour := range k.a.Columns(i) {
			if int(neighbour) < len(profile) {
				largest = max(largest, profile[neighbour])
			}
		}
		weights[i] = min(math.Pow(largest, 1.0/power), 1) / own
	}
	return weights, inverses
}

// coercivitySource returns μ. It is the measures, plus the observation, the control and the diagonal of A where these
// are concentrated, as on thin cells. The weights then do not grow as such cells shrink.
func (k *KKT) coercivitySource() []float64 {
	source, total := slices.Clone(k.measures), floats.Sum(k.measures)
	observed := k.shared[0].mass.RowSums()[:len(source)]
	for _, other := range [][]float64{observed, k.controlMeasures, k.hierarchy.meanDiagonal} {
		scale, densest := total/floats.Sum(other), 0.0
		for i, measure := range k.measures {
			densest = max(densest, scale*other[i]/measure)
		}
		if densest > concentrated && floats.Min(other) >= 0 {
			floats.AddScaled(source, scale, other)
		}
	}
	return source
}

// respond solves a w = source in every lane, until no row misses by much.
func (k *KKT) respond(ctx context.Context, a batch.Matrix[float64], source []float64) (w batch.Vector[float64], found bool) {
	const patience = 60 // cycles
	n, lanes := a.Rows(), a.Values.Lanes
	solver := k.hierarchy.newSolver(a, k.threads, true)
	solver.maxCycles = patience
	w = batch.NewVector[float64](a.Cols, lanes)
	rhs, residual := batch.NewVector[float64](n, lanes), batch.NewVector[float64](n, lanes)
	rhs.Copy(batch.View(source, n, 1))
	for _, tol := range []float64{1e-4, 1e-7, 1e-10, 1e-13} {
		_, err := solver.Solve(ctx, w, rhs, false, tol)
		kernel.Residual(residual, rhs, a, 0, w)
		kernel.Apply(kernel.Div, residual, residual, rhs)
		found = largestMagnitude(residual.Data) <= responseMiss
		if found || err != nil {
			break
		}
	}
	return w.Slice(0, n), found
}

// raiseProfile raises the profile to each lane's response over its peak, and returns the peaks.
func raiseProfile(profile []float64, response batch.Vector[float64]) (peaks []float64) {
	peaks = make([]float64, response.Lanes)
	for i := range profile {
		for j, value := range response.Row(i) {
			peaks[j] = max(peaks[j], math.Abs(value))
		}
	}
	for i := range profile {
		for j, value := range response.Row(i) {
			profile[i] = max(profile[i], math.Abs(value)/peaks[j])
		}
	}
	return peaks
}
