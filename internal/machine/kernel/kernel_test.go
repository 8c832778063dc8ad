package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/riskgrid/riskgrid/mesh/batch"
)

// twinLanes covers every strip of every instruction set, and odd remainders.
var twinLanes = []int{1, 2, 3, 7, 8, 9, 16, 24, 33, 64, 77, 80, 144}

const twinRows = 11

// inputs makes the same operands for a kernel and its twin.
type inputs[T batch.Float] struct {
	*rand.Rand
	lanes int
}

func (in inputs[T]) values(n int) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = T(0.5 + in.Float64())
	}
	return values
}

// vector has gaps between its rows, which a kernel must leave alone.
func (in inputs[T]) vector(rows, lanes int) batch.Vector[T] {
	return batch.View(in.values(rows*(lanes+3)), rows, lanes+3).SliceLanes(0, lanes)
}

// sparse has an empty row, and columns past the rows.
func (in inputs[T]) sparse() *batch.Sparse[T] { return batch.ConvertSparse[T](in.wideSparse()) }

func (in inputs[T]) wideSparse() *batch.Sparse[float64] {
	b := batch.NewBuilder(twinRows+2, 0, 0)
	for i := range twinRows {
		for range i % 5 {
			b.Add(in.Int32N(twinRows+2), in.Float64())
		}
		b.EndRow()
	}
	return b.Matrix()
}

func (in inputs[T]) matrix() batch.Matrix[T] {
	b := batch.NewBuilder(twinRows+2, 0, 0)
	for i := range int32(twinRows) {
		for _, k := range []int32{i - 3, i - 1, i, i + 1, i + 3} {
			if k >= 0 && k < twinRows+2 {
				b.Add(k, 0)
			}
		}
		b.EndRow()
	}
	pattern, err := batch.NewPattern(b.Matrix().Start, b.Matrix().Index, twinRows+2, in.lanes%2 == 0)
	if err != nil {
		panic(err)
	}
	values := in.vector(pattern.Slots, in.lanes)
	for _, slot := range pattern.Diagonal {
		for j := range values.Row(int(slot)) {
			values.Row(int(slot))[j] += 6
		}
	}
	return batch.Matrix[T]{Pattern: pattern, Values: values}
}

func (in inputs[T]) kkt() *KKT[T] {
	a := in.matrix()
	mass := NewMass[T](in.wideSparse(), a.Pattern)
	mass.Diagonal = in.values(twinRows)
	return &KKT[T]{A: a, Mass: mass, Weights: in.values(in.lanes), Relaxation: 1.1}
}

// twinCases run each kernel and return all the memory it could have touched.
func twinCases[T batch.Float]() map[string]func(inputs[T]) []T {
	const n, first = twinRows - 2, 2
	dense := func(run func(in inputs[T], dst, a, b batch.Vector[T])) func(inputs[T]) []T {
		return func(in inputs[T]) []T {
			dst := in.vector(n, in.lanes)
			run(in, dst, in.vector(n, in.lanes), in.vector(twinRows+2, in.lanes))
			return dst.Data
		}
	}
	coupled := func(run func(k *KKT[T], dst, rhs, x batch.Vector[T], mean, force []T)) func(inputs[T]) []T {
		return func(in inputs[T]) []T {
			dst, x, mean := in.vector(n, 2*in.lanes), in.vector(twinRows+2, 2*in.lanes), in.values(n+1)
			run(in.kkt(), dst, in.vector(n, 2*in.lanes), x, mean, in.values(n))
			return slices.Concat(dst.Data, x.Data, mean)
		}
	}
	type V = batch.Vector[T]
	return map[string]func(inputs[T]) []T{
		"Scale":       dense(func(in inputs[T], dst, a, _ V) { Scale(dst, in.values(n), a) }),
		"Axpy":        dense(func(in inputs[T], dst, a, _ V) { Axpy(dst, in.values(1), a, dst) }),
		"MulAdd":      dense(func(_ inputs[T], dst, a, b V) { MulAdd(dst, a, batch.Repeat(b.Row(0), n), b) }),
		"LaneDot":     dense(func(in inputs[T], dst, a, b V) { LaneDot(dst.Row(1), in.values(n), a, b) }),
		"RowDot":      dense(func(_ inputs[T], dst, a, b V) { RowDot(dst.Data, a, b) }),
		"Multiply":    dense(func(in inputs[T], dst, _, b V) { Multiply(dst, in.sparse(), first, b) }),
		"MultiplyAdd": dense(func(in inputs[T], dst, _, b V) { MultiplyAdd(dst, in.sparse(), first, b) }),
		"Spread": dense(func(in inputs[T], dst, a, b V) {
			Spread(b, in.sparse(), first, a)
			dst.Copy(b.Slice(first, first+n))
		}),
		"Residual": dense(func(in inputs[T], dst, a, b V) { Residual(dst, a, in.matrix(), first, b) }),
		"Relax": dense(func(in inputs[T], dst, a, b V) {
			Relax(b.Slice(first, first+n), a, in.matrix(), first, b)
			dst.Copy(b.Slice(first, first+n))
		}),
		"Convert": dense(func(in inputs[T], dst, _, _ V) {
			Convert(dst, 0.3, inputs[float64](in).vector(n, in.lanes))
		}),
		"Accumulate": dense(func(in inputs[T], dst, a, _ V) {
			wide := inputs[float64](in).vector(n, in.lanes)
			Accumulate(wide, 0.3, a)
			for i := range dst.Data {
				dst.Data[i] = T(wide.Data[i])
			}
		}),
		"KKT.Residual": coupled(func(k *KKT[T], dst, rhs, x V, mean, force []T) {
			k.Residual(dst, mean, rhs, force, first, x, AllCold)
		}),
		"KKT.Relax": coupled(func(k *KKT[T], dst, rhs, x V, mean, force []T) {
			k.Relax(dst, mean, rhs, force, first, x, Warm)
		}),
		"KKT.Relax in place": coupled(func(k *KKT[T], _, rhs, x V, mean, force []T) {
			k.Relax(x.Slice(first, first+n), mean, rhs, force, first, x, AllCold)
		}),
		"KKT.Couple": coupled(func(k *KKT[T], dst, _, _ V, _, force []T) { k.Couple(dst, force, first) }),
	}
}

// eachSet runs a test with every instruction set that this processor has.
func eachSet(t *testing.T, test func(t *testing.T)) {
	defer func(set instructionSet) { active = set }(active)
	for set := range supported() + 1 {
		active = set
		t.Run(Name(), test)
	}
}

func compareTwins[T batch.Float](t *testing.T, tolerance float64) {
	set := active
	for name, run := range twinCases[T]() {
		for _, lanes := range twinLanes {
			got := run(inputs[T]{rand.New(rand.NewPCG(1, 2)), lanes})
			active = plainGo
			want := run(inputs[T]{rand.New(rand.NewPCG(1, 2)), lanes})
			active = set
			for i := range want {
				if !(math.Abs(float64(got[i]-want[i])) <= tolerance*(10+math.Abs(float64(want[i])))) {
					t.Errorf("%s with %d lanes of %T: value %d is %g, and %g in plain Go", name, lanes, T(0), i, got[i], want[i])
					break
				}
			}
		}
	}
}

func TestKernelsMatchTheirTwins(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		compareTwins[float32](t, 2e-6)
		compareTwins[float64](t, 4e-15)
	})
}

func TestMapBroadcastsEveryWay(t *testing.T) {
	const rows = 5
	exact := map[Op]func(a, b float64) float64{
		Add: func(a, b float64) float64 { return a + b }, Sub: func(a, b float64) float64 { return a - b },
		Mul: func(a, b float64) float64 { return a * b }, Div: func(a, b float64) float64 { return a / b },
		Min: math.Min, Max: math.Max,
	}
	eachSet(t, func(t *testing.T) {
		for _, lanes := range twinLanes {
			in := inputs[float64]{rand.New(rand.NewPCG(3, 4)), lanes}
			at := func(o Operand, i, j int) float64 { return o.vector(rows, lanes).Row(i)[j%o.vector(rows, lanes).Lanes] }
			for form := range 16 * len(exact) {
				op := Op(form >> 4)
				a, b := Operand{in.values(rows * lanes), form&1 != 0, form&2 != 0}, Operand{in.values(rows * lanes), form&4 != 0, form&8 != 0}
				dst := make([]float64, rows*lanes)
				Map(op, dst, rows, lanes, a, b)
				for k, got := range dst {
					if want := exact[op](at(a, k/lanes, k%lanes), at(b, k/lanes, k%lanes)); got != want {
						t.Fatalf("form %06b with %d lanes: value %d is %g, want %g", form, lanes, k, got, want)
					}
				}
			}
		}
	})
}

func TestFoldFindsEveryRow(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		for rows := 1; rows < 12; rows++ {
			for op, extreme := range map[Op]float64{Min: -1, Max: 1} {
				v := batch.NewVector[float64](rows, rows)
				for i := range rows {
					v.Row(i)[i] = extreme
				}
				for lane, got := range Fold(op, v).Row(0) {
					if got != extreme {
						t.Errorf("row %d of %d is lost", lane, rows)
					}
				}
			}
		}
	})
}

func TestExpMatchesTheLibrary(t *testing.T) {
	src := []float64{0, -1e-300, 709, 710, 1e300, -708, -740, -746, -1e300, math.Inf(1), math.Inf(-1), math.NaN()}
	for source := rand.New(rand.NewPCG(5, 6)); len(src) < 5001; {
		src = append(src, source.NormFloat64(), 1400*source.Float64()-700, source.NormFloat64()*1e-5)
	}
	eachSet(t, func(t *testing.T) {
		dst := make([]float64, len(src))
		Exp(dst, src)
		for i, x := range src {
			want := math.Exp(x)
			if fmt.Sprint(dst[i]) != fmt.Sprint(want) && !(math.Abs(dst[i]-want) <= 5e-16*want+math.SmallestNonzeroFloat64) {
				t.Errorf("exp(%g) = %g, want %g", x, dst[i], want)
			}
		}
	})
}

func TestShortVectorsAreCaught(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		defer func() {
			if recover() == nil {
				t.Error("a kernel read past the end of its operand")
			}
		}()
		short := batch.NewVector[float32](2, 16)
		short.Data = slices.Clip(short.Data)
		Scale(batch.NewVector[float32](3, 16), []float32{1}, short)
	})
}

func TestChooseNeverExceedsTheProcessor(t *testing.T) {
	for wanted, most := range map[string]instructionSet{"go": plainGo, "avx2": avx2, "avx512": avx512, "": avx512, "other": avx512} {
		if got := choose(wanted); got != min(most, supported()) {
			t.Errorf("choose(%q) = %s", wanted, setNames[got])
		}
	}
}
