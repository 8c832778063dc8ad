package random

import (
	"errors"
	"math"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// minSeparableLength bounds the work of newLineModes, which grows like length⁻³.
	minSeparableLength = 0.004
	// lineTolerance is the error allowed to each approximation of √λ b on the line.
	lineTolerance = 1e-12
)

// lineModes holds the eigenpairs of the kernel exp(-(x-y)²/length²) on [0, 1], as
//
//	√λ_k b_k(x) = Σ_j amplitudes[k][j] cos(frequencies[j] (x - 1/2) - (k mod 2) π/2).
//
// Modes are even and odd about the midpoint in turn, and positive at x = 0.
type lineModes struct {
	eigenvalues []float64
	frequencies []float64
	amplitudes  [][]float64
}

// newLineModes returns all modes above lineTolerance.
//
// By Poisson's formula the kernel is Σ_j s_j² cos(ω_j (x-y)), up to images one
// period away. That is F(x)·F(y) with the features F = (s_j cos ω_j x, s_j sin ω_j x),
// so √λ_k b_k = F·v_k for the right singular vectors v_k of F. Working with this
// square root of the kernel keeps modes accurate whose eigenvalue is below rounding.
func newLineModes(length float64) (*lineModes, error) {
	decay := math.Sqrt(-2 * math.Log(lineTolerance)) // exp(-decay²) = tolerance²
	step := 2 * math.Pi / (1/length + decay)         // of ω × length
	l := &lineModes{}
	var scales []float64
	for j := 0.0; j*step <= 2*decay; j++ {
		l.frequencies = append(l.frequencies, j*step/length)
		scales = append(scales, math.Sqrt(step/math.SqrtPi)*math.Exp(-j*step*j*step/8))
	}
	scales[0] /= math.Sqrt2

	// Half of a Gauss rule that integrates products of features over [-1/2, 1/2].
	half := len(scales) + int(l.frequencies[len(scales)-1]/10)
	nodes, weights := gaussRule(2*half, legendre)
	var parities [2]mat.SVD
	var group errgroup.Group
	for parity, wave := range []func(float64) float64{math.Cos, math.Sin} {
		group.Go(func() error {
			features := mat.NewDense(half, len(scales), nil)
			features.Apply(func(i, j int, _ float64) float64 {
				return math.Sqrt(2*weights[i]) * scales[j] * wave(l.frequencies[j]*nodes[i]/2)
			}, features)
			if !parities[parity].Factorize(features, mat.SVDThinV) {
				return errors.New("the singular value decomposition of the covariance did not converge")
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}

	var vectors [2]mat.Dense
	var singular [2][]float64
	for parity := range parities {
		parities[parity].VTo(&vectors[parity])
		singular[parity] = parities[parity].Values(nil)
	}
	atZero := [2][]float64{l.waves(0, 0), l.waves(0, 1)}
	for k := 0; k < 2*len(scales) && singular[k%2][k/2] > lineTolerance; k++ {
		amplitudes := mat.Col(nil, k/2, &vectors[k%2])
		floats.Mul(amplitudes, scales)
		floats.Scale(math.Copysign(1, floats.Dot(amplitudes, atZero[k%2])), amplitudes)
		l.amplitudes = append(l.amplitudes, amplitudes)
		l.eigenvalues = append(l.eigenvalues, singular[k%2][k/2]*singular[k%2][k/2])
	}
	return l, nil
}

// waves returns the cosines (parity 0) or sines (parity 1) that make up the modes, at x.
func (l *lineModes) waves(x float64, parity int) []float64 {
	values := make([]float64, len(l.frequencies))
	for j, omega := range l.frequencies {
		values[j] = math.Cos(omega*(x-0.5) - float64(parity)*math.Pi/2)
	}
	return values
}

const taylorTerms = 10

// lineTable holds the leading modes as Taylor polynomials on equal panels of [0, 1].
type lineTable struct {
	panels       int
	coefficients [][taylorTerms]float64 // by panel, then mode; in the offset from the centre, in panel widths
}

// tabulate returns the first count modes, on panels so short that Taylor's remainder is below lineTolerance.
func (l *lineModes) tabulate(count int) *lineTable {
	remainder := 0.0
	for _, amplitudes := range l.amplitudes[:count] {
		bound := 0.0
		for j, a := range amplitudes {
			bound += math.Abs(a) * math.Pow(l.frequencies[j]/2, taylorTerms)
		}
		remainder = max(remainder, bound/math.Gamma(taylorTerms+1))
	}
	panels := 1 + int(math.Pow(remainder/lineTolerance, 1.0/taylorTerms))
	t := &lineTable{panels: panels, coefficients: make([][taylorTerms]float64, panels*count)}
	for panel := range panels {
		centre := (float64(panel) + 0.5) / float64(panels)
		cos, sin := l.waves(centre, 0), l.waves(centre, 1)
		for term := range taylorTerms {
			for k, amplitudes := range l.amplitudes[:count] {
				t.coefficients[panel*count+k][term] = floats.Dot(amplitudes, [2][]float64{cos, sin}[k%2])
			}
			for j, omega := range l.frequencies { // differentiate
				factor := omega / float64(panels*(term+1))
				cos[j], sin[j] = -factor*sin[j], factor*cos[j]
			}
		}
	}
	return t
}

// at sets dst, which has one entry for each tabulated mode, to the values at x.
func (t *lineTable) at(dst []float64, x float64) {
	x *= float64(t.panels)
	panel := max(0, min(int(x), t.panels-1))
	s := x - float64(panel) - 0.5
	s2 := s * s
	s4 := s2 * s2
	rows := t.coefficients[panel*len(dst):][:len(dst)]
	for k := range dst {
		c := &rows[k] // Estrin's scheme
		dst[k] = c[0] + s*c[1] + s2*(c[2]+s*c[3]) + s4*(c[4]+s*c[5]+s2*(c[6]+s*c[7])+s4*(c[8]+s*c[9]))
	}
}
