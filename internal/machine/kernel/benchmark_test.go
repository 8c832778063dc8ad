package kernel_test

import (
	"testing"
	"time"

	"github.com/riskgrid/riskgrid/internal/linear/ordering"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/batch"
	"github.com/riskgrid/riskgrid/mesh/fem"
)

// benchmarkKKT returns the Laplacian on 257² nodes for 128 samples, numbered as a solve numbers it, and its mass matrix.
func benchmarkKKT(b *testing.B) (*kernel.KKT[float32], *batch.Sparse[float32]) {
	h, err := mesh.Shape{Kind: mesh.Square}.Build(8)
	if err != nil {
		b.Fatal(err)
	}
	cells, n := fem.Elements{Points: h.Mesh.Points, Corners: 3, Nodes: h.Mesh.Cells}, len(h.Mesh.Points)
	mass, order := fem.Matrix(fem.Mass, cells, 0), ordering.Identity(n)
	ordering.ByLocality(order, cells.Points)
	ordering.ByColour(order, n, func(i int32) []int32 { columns, _ := mass.Row(int(i)); return columns })
	number := ordering.Inverse(order, n)
	stiffness := batch.Select(fem.Matrix(fem.Stiffness, cells, 0), order, number, n)
	pattern, err := batch.NewPattern(stiffness.Start, stiffness.Index, n, true)
	if err != nil {
		b.Fatal(err)
	}
	values := batch.NewVector[float32](pattern.Slots, 128)
	for e, slot := range pattern.Slot {
		values.Slice(int(slot), int(slot)+1).Copy(batch.View([]float32{float32(stiffness.Values[e])}, 1, 1))
	}
	mass = batch.Select(mass, order, number, n)
	return &kernel.KKT[float32]{
		A: batch.Matrix[float32]{Pattern: pattern, Values: values}, Weights: make([]float32, 128), Relaxation: 1,
		Mass: kernel.NewMass[float32](mass, pattern),
	}, batch.ConvertSparse[float32](mass)
}

// BenchmarkKernels reports for each kernel, on all cores, the bytes a second that it must read or
// write at the least, and their share of the rate at which an axpy streams in the same run.
func BenchmarkKernels(b *testing.B) {
	k, mass := benchmarkKKT(b)
	n, width := k.A.Rows(), 2*k.A.Values.Lanes
	x, rhs, out, wide := batch.NewVector[float32](n, width), batch.NewVector[float32](n, width), batch.NewVector[float32](n, width), batch.NewVector[float64](n, width)
	mean, force, one := make([]float32, n), make([]float32, n), []float32{1}
	vector, matrix := 4*n*width, 4*len(k.A.Values.Data)
	sweep := func(run func(lo, hi int)) time.Duration {
		start := time.Now()
		comm.Threads(0).Spans(n, 32, func(_, lo, hi int) { run(lo, hi) })
		return time.Since(start)
	}
	sweep(func(lo, hi int) { // touch every page
		for _, v := range []batch.Vector[float32]{x, rhs, out} {
			v.Slice(lo, hi).Clear()
		}
		wide.Slice(lo, hi).Clear()
	})
	stream := func(lo, hi int) { kernel.Axpy(out.Slice(lo, hi), one, rhs.Slice(lo, hi), out.Slice(lo, hi)) }
	collective := func(lo, hi int, cold kernel.Cold) {
		k.Relax(x.Slice(lo, hi), mean[lo:hi], rhs.Slice(lo, hi), force[lo:hi], lo, x, cold)
		k.Couple(x.Slice(lo, hi), force[lo:hi], lo)
	}
	const tile = 1024
	state := func(v batch.Vector[float32]) batch.Vector[float32] { return batch.View(v.Data, n, width/2) }
	for _, c := range []struct {
		name  string
		bytes int
		run   func(lo, hi int)
	}{
		{"Axpy", 3 * vector, stream},
		{"CollectiveSweep", matrix + 3*vector, func(lo, hi int) { collective(lo, hi, kernel.AllCold) }},
		{"TwoSweepsATile", 2 * (matrix + 3*vector), func(lo, hi int) {
			for pass := 0; pass < 2 && lo%tile == 0; pass++ {
				for first := lo; first < min(lo+tile, n); first += hi - lo {
					collective(first, min(first+hi-lo, n), []kernel.Cold{kernel.AllCold, kernel.Warm}[pass])
				}
			}
		}},
		{"KKTResidual", matrix + 3*vector, func(lo, hi int) {
			k.Residual(out.Slice(lo, hi), mean[lo:hi], rhs.Slice(lo, hi), force[lo:hi], lo, x, kernel.AllCold)
		}},
		{"StateSweep", matrix + 3*vector/2, func(lo, hi int) { kernel.Relax(state(x).Slice(lo, hi), state(rhs).Slice(lo, hi), k.A, lo, state(x)) }},
		{"Multiply", 2 * vector, func(lo, hi int) { kernel.Multiply(out.Slice(lo, hi), mass, lo, x) }},
		{"RowDot", 2 * vector, func(lo, hi int) { kernel.RowDot(mean[lo:hi], x.Slice(lo, hi), rhs.Slice(lo, hi)) }},
		{"Accumulate", 5 * vector, func(lo, hi int) { kernel.Accumulate(wide.Slice(lo, hi), 0, x.Slice(lo, hi)) }},
		{"Exp", 4 * vector, func(lo, hi int) { kernel.Exp(wide.Data[lo*width:hi*width], wide.Data[lo*width:hi*width]) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			var own, streaming time.Duration
			for b.Loop() {
				own += sweep(c.run)
				b.StopTimer()
				streaming += sweep(stream)
				b.StartTimer()
			}
			rate, streamRate := float64(c.bytes*b.N)/own.Seconds(), float64(3*vector*b.N)/streaming.Seconds()
			b.ReportMetric(rate/1e9, "GB/s")
			b.ReportMetric(streamRate/1e9, "stream-GB/s")
			b.ReportMetric(100*rate/streamRate, "%stream")
		})
	}
}
