package random

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// spaceOf names its variables a, b, c, ..., z, a1, b1, ...
func spaceOf(laws ...Law) *Space {
	var inputs []Input
	for k, law := range laws {
		name := string(rune('a' + k%26))
		if k >= 26 {
			name += fmt.Sprint(k / 26)
		}
		inputs = append(inputs, Input{Name: name, Law: law})
	}
	s, err := NewSpace(inputs, nil)
	if err != nil {
		panic(err)
	}
	return s
}

func unitCube(dim int) *Space { return spaceOf(slices.Repeat([]Law{Uniform{Max: 1}}, dim)...) }

func draw(t testing.TB, sampler Sampler, s *Space) (rows [][]float64, weights []float64) {
	t.Helper()
	samples, err := sampler.Draw(s)
	if err != nil {
		t.Fatal(err)
	}
	for j := range samples.Len() {
		rows, weights = append(rows, make([]float64, s.Dim())), append(weights, samples.Weight(j))
		samples.At(rows[j], j)
	}
	if count := sampler.Count(s); count != float64(len(rows)) || math.Abs(floats.SumCompensated(weights)-1) > 1e-12 {
		t.Fatalf("%v: Count is %g, but %d samples weigh %g", sampler, count, len(rows), floats.Sum(weights))
	}
	return rows, weights
}

func column(rows [][]float64, k int) (values []float64) {
	for _, row := range rows {
		values = append(values, row[k])
	}
	return values
}

// moment returns E[X^p] for the uniform law on [0, 1] or the standard normal one.
func moment(law Law, p int) float64 {
	if _, uniform := law.(Uniform); uniform {
		return 1 / float64(p+1)
	}
	m := float64(1 - p%2)
	for k := p - 1; k > 1; k -= 2 {
		m *= float64(k)
	}
	return m
}

func TestGaussRulesAreExact(t *testing.T) {
	for _, law := range []Law{Uniform{Max: 1}, Normal{Std: 1}} {
		for _, n := range []int{1, 2, 3, 10, 101, maxPoints} {
			nodes, weights := law.Rule(n)
			if !slices.IsSorted(nodes) || !(floats.Min(weights) > 0) {
				t.Errorf("%T, %d points: nodes out of order, or a weight is not positive", law, n)
			}
			for p := 0; p < min(2*n, 190); p += 2 {
				sum := 0.0
				for i, x := range nodes {
					sum += weights[i] * math.Pow(x, float64(p))
				}
				if !(math.Abs(sum/moment(law, p)-1) < 1e-12) {
					t.Errorf("%T, %d points: moment %d is %g, want %g", law, n, p, sum, moment(law, p))
				}
			}
		}
	}
	if got, want := floats.Dot(LogNormal{1, 0.5}.Rule(12)), math.Exp(1.125); math.Abs(got-want) > 1e-13 {
		t.Errorf("lognormal mean %g, want %g", got, want)
	}
}

func TestGridsIntegratePolynomials(t *testing.T) {
	for dim := 1; dim <= 5; dim++ {
		laws := []Law{Normal{Std: 1}, Uniform{Max: 1}, Uniform{Max: 1}, Normal{Std: 1}, Normal{Std: 1}}[:dim]
		for level := range 6 {
			for _, sampler := range []Sampler{Sparse{level}, Tensor{level + 1}} {
				rows, weights := draw(t, sampler, spaceOf(laws...))
				for trial := range uint64(6) {
					powers, want, got := make([]int, dim), 1.0, 0.0
					for i := range uint64(2*level+1) - trial%2 {
						powers[hash(trial, i)%uint64(dim)]++
					}
					for k, p := range powers {
						want *= moment(laws[k], p)
					}
					for j, term := range weights {
						for k, p := range powers {
							term *= math.Pow(rows[j][k], float64(p))
						}
						got += term
					}
					if !(math.Abs(got-want) < 1e-10*max(1, want)) {
						t.Errorf("%#v, powers %v: got %g, want %g", sampler, powers, got, want)
					}
				}
			}
		}
	}
}

func TestSparseCounts(t *testing.T) {
	// The sizes of Gauss-Hermite sparse grids with linear growth in ten variables.
	for level, want := range []int{1, 21, 221, 1581, 8761} {
		if rows, _ := draw(t, Sparse{level}, unitCube(10)); len(rows) != want {
			t.Errorf("level %d has %d samples, want %d", level, len(rows), want)
		}
	}
	draw(t, Sparse{3}, spaceOf(Normal{}, Uniform{1, 1}, LogNormal{0, 1})) // constant variables keep the count
	if count := (Sparse{100}).Count(unitCube(3000)); !(count > 1e100) {
		t.Errorf("a huge grid counts %g", count)
	}
}

func TestSamplersRefuse(t *testing.T) {
	for want, sampler := range map[string]Sampler{
		"points must be": Tensor{}, "5^40 samples": Tensor{5}, "level must be": Sparse{-1}, "above the limit": Sparse{9},
		"not 0": MonteCarlo{}, "not -1": Sobol{N: -1}, "no file": File{}, "no rows": Table{},
		"row 1 has 1 values": Table{Rows: [][]float64{{1}}},
	} {
		if _, err := sampler.Draw(unitCube(40)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSampleDependsOnSeedAndIndexAlone(t *testing.T) {
	s := spaceOf(Normal{1, 2}, Uniform{-1, 3}, LogNormal{0, 1})
	for _, c := range [][3]Sampler{
		{MonteCarlo{N: 5, Seed: 7}, MonteCarlo{N: 50, Seed: 7}, MonteCarlo{N: 5, Seed: 8}},
		{Sobol{N: 5, Seed: 7}, Sobol{N: 50, Seed: 7}, Sobol{N: 5, Seed: 8}},
	} {
		few, _ := draw(t, c[0], s)
		many, _ := draw(t, c[1], s)
		other, _ := draw(t, c[2], s)
		if !slices.EqualFunc(few, many[:5], slices.Equal) || slices.Equal(few[0], other[0]) {
			t.Errorf("%#v: %v, with more samples %v, with another seed %v", c[0], few, many[:5], other)
		}
	}
}

func TestMonteCarloIsUniformAndIndependent(t *testing.T) {
	const n = 20000
	var series [][]float64
	for _, sampler := range []MonteCarlo{{n + 1, 0, 0}, {n + 1, 0, 1}, {n + 1, 1, 0}} {
		rows, _ := draw(t, sampler, unitCube(2))
		series = append(series, column(rows[:n], 0), column(rows[1:], 0), column(rows[:n], 1))
	}
	for i, x := range series {
		for _, y := range series[:i] {
			if r := stat.Correlation(x, y, nil); math.Abs(r) > 4/math.Sqrt(n) {
				t.Errorf("series %d has a correlation of %g", i, r)
			}
		}
		for j, value := range slices.Sorted(slices.Values(x)) {
			if math.Abs(value-float64(j)/n) > 2/math.Sqrt(n) {
				t.Fatalf("series %d fails the Kolmogorov test", i)
			}
		}
	}
	rows, _ := draw(t, MonteCarlo{N: n}, spaceOf(Normal{3, 2}))
	if mean, std := stat.MeanStdDev(column(rows, 0), nil); math.Abs(mean-3) > 0.05 || math.Abs(std-2) > 0.04 {
		t.Errorf("mean %g and std %g, want 3 and 2", mean, std)
	}
}

func TestPrimitivePolynomials(t *testing.T) {
	// There are φ(2^s - 1)/s of degree s.
	polynomials := sobolPolynomials(200)
	for s, want := range []int{1, 1, 1, 2, 2, 6, 6, 18, 16, 48, 60} {
		if got := len(slices.DeleteFunc(slices.Clone(polynomials), func(p uint32) bool { return p>>s != 1 })); got != want {
			t.Errorf("%d of degree %d, want %d", got, s, want)
		}
	}
}

func TestSobolIsStratified(t *testing.T) {
	const m, n = 8, 1 << 8
	rows, _ := draw(t, Sobol{N: n, Seed: 3}, unitCube(2000))
	boxes := func(k, l, split int) int { // of 2^split by 2^(m-split) that hold a point
		var full [n]bool
		for _, row := range rows {
			full[int(math.Ldexp(row[k], split))<<(m-split)|int(math.Ldexp(row[l], m-split))] = true
		}
		return len(slices.DeleteFunc(full[:], func(b bool) bool { return !b }))
	}
	for k := range rows[0] {
		if got := boxes(k, k, m); got != n {
			t.Fatalf("variable %d fills %d of %d intervals", k, got, n)
		}
	}
	for split := range m {
		if got := boxes(0, 1, split); got != n {
			t.Errorf("split %d: the first two variables fill %d of %d boxes", split, got, n)
		}
	}
}

func TestSobolConvergesFasterThanMonteCarlo(t *testing.T) {
	const seeds = 12
	s := unitCube(30)
	rmsError := func(sampler func(seed uint64) Sampler) (sum float64) {
		for seed := range uint64(seeds) {
			rows, weights := draw(t, sampler(seed), s)
			deviation := -1.0
			for j, term := range weights {
				for k, x := range rows[j] {
					term *= 1 + (3*x*x-1)/float64((k+1)*(k+1))
				}
				deviation += term
			}
			sum += deviation * deviation
		}
		return math.Sqrt(sum / seeds)
	}
	coarse := rmsError(func(seed uint64) Sampler { return Sobol{64, seed} })
	fine := rmsError(func(seed uint64) Sampler { return Sobol{4096, seed} })
	plain := rmsError(func(seed uint64) Sampler { return MonteCarlo{N: 4096, Seed: seed} })
	rate := math.Log(coarse/fine) / math.Log(64)
	t.Logf("rate %.2f; error %.1e against %.1e", rate, fine, plain)
	if rate < 1 || fine > plain/100 {
		t.Error("Sobol points converge too slowly")
	}
}
