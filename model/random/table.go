package random

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgrid/riskgrid/internal/table"
)

// Table gives the samples in memory.
type Table struct {
	Rows    [][]float64 // one for each sample, in the order of [Space.Names]
	Weights []float64   // in any scale; nil means equal
}

// Count implements [Sampler].
func (t Table) Count(*Space) float64 { return float64(len(t.Rows)) }

// Draw implements [Sampler]. The samples are a copy.
func (t Table) Draw(s *Space) (Samples, error) {
	if len(t.Rows) == 0 {
		return nil, errors.New("the table has no rows")
	}
	if t.Weights != nil && len(t.Weights) != len(t.Rows) {
		return nil, fmt.Errorf("the table has %d rows but %d weights", len(t.Rows), len(t.Weights))
	}
	for j, row := range t.Rows {
		if len(row) != s.Dim() {
			return nil, fmt.Errorf("row %d has %d values, but there are %d variables", j+1, len(row), s.Dim())
		}
	}
	samples := &stored{dim: s.Dim(), values: slices.Concat(t.Rows...), weights: slices.Clone(t.Weights)}
	if t.Weights == nil {
		samples.weights = slices.Repeat([]float64{1}, len(t.Rows))
	}
	if err := samples.admit(s, func(j int) string { return fmt.Sprintf("row %d", j+1) }); err != nil {
		return nil, err
	}
	return samples, nil
}

// File reads the samples from a text table with a column for each of
// [Space.Names] and, optionally, one named weight.
type File struct {
	Path string
	FS   fs.FS // holds the file; nil is the disk
}

const weightColumn = "weight"

// Count implements [Sampler]. It reads the file.
func (f File) Count(s *Space) float64 {
	samples, err := f.Draw(s)
	if err != nil {
		return 0
	}
	return float64(samples.Len())
}

// Draw implements [Sampler].
func (f File) Draw(s *Space) (Samples, error) {
	if f.Path == "" {
		return nil, errors.New("no file of samples is named")
	}
	if s.Dim() == 0 {
		return Single(), nil
	}
	var optional []string
	if !slices.Contains(s.names, weightColumn) {
		optional = []string{weightColumn}
	}
	t, err := f.read(s.names, optional)
	if err != nil {
		return nil, err
	}
	dim, weighted := s.Dim(), len(t.Names) > s.Dim()
	samples := &stored{dim: dim, values: t.Values, weights: slices.Repeat([]float64{1}, len(t.Lines)), warnings: t.Warnings}
	if weighted {
		for j := range samples.weights { // take the weights out, in place
			samples.weights[j] = t.Values[j*(dim+1)+dim]
			copy(t.Values[j*dim:][:dim], t.Values[j*(dim+1):])
		}
		samples.values = t.Values[:dim*len(t.Lines)]
	}
	samples.warnOfColumns(t.Extra, weighted)
	if err := samples.admit(s, func(j int) string { return fmt.Sprintf("line %d", t.Lines[j]) }); err != nil {
		return nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	for i, warning := range samples.warnings {
		samples.warnings[i] = f.Path + ": " + warning
	}
	return samples, nil
}

func (f File) read(required, optional []string) (*table.Table, error) {
	if f.FS != nil {
		return table.ReadFS(f.FS, f.Path, required, optional)
	}
	return table.Read(f.Path, required, optional)
}

// warnOfColumns reports ignored columns, other than those of a solve's own costs.csv.
func (s *stored) warnOfColumns(extra []string, weighted bool) {
	if weighted && slices.Contains(extra, "Q") {
		extra = slices.DeleteFunc(extra, func(name string) bool { return name == "sample" || name == "Q" || name == "risk_weight" })
	}
	if len(extra) == 0 {
		return
	}
	warning := "extra columns are ignored: " + table.Quote(extra...)
	if !weighted {
		warning += fmt.Sprintf("; no column of weights (%q) was found, so all samples weigh the same", weightColumn)
	}
	s.warnings = append(s.warnings, warning)
}

// admit checks given samples against their laws and normalizes their weights. place names sample j.
func (s *stored) admit(space *Space, place func(j int) string) error {
	for k, law := range space.laws {
		lower, upper := law.Support()
		_, positive := law.(LogNormal)
		slack := 1e-6 * max(math.Abs(lower), math.Abs(upper)) // for bounds that were rounded in print
		if !finite(slack) {
			slack = 0
		}
		outside, first := 0, 0
		for j := range s.weights {
			switch x := s.values[j*s.dim+k]; {
			case !finite(x):
				return fmt.Errorf("%s, column %s: %g is not a finite number", place(j), space.names[k], x)
			case positive && x <= 0:
				return fmt.Errorf("%s, column %s: a lognormal variable is positive, but this is %g; give its values, not their logarithms",
					place(j), space.names[k], x)
			case x < lower-slack || x > upper+slack:
				if outside++; outside == 1 {
					first = j
				}
			}
		}
		if outside > 0 {
			s.warnings = append(s.warnings, fmt.Sprintf("%s, column %s: %g is outside the variable's range [%g, %g] (%d of %d values are)",
				place(first), space.names[k], s.values[first*s.dim+k], lower, upper, outside, len(s.weights)))
		}
	}
	return normalize(s.weights, place)
}

func normalize(weights []float64, place func(j int) string) error {
	if j := slices.IndexFunc(weights, func(w float64) bool { return !finite(w) }); j >= 0 {
		return fmt.Errorf("%s, column %s: %g is not a finite number", place(j), weightColumn, weights[j])
	}
	_, exponent := math.Frexp(floats.Norm(weights, math.Inf(1)))
	for j, w := range weights {
		weights[j] = math.Ldexp(w, -exponent) // exact, and the sum cannot overflow
	}
	sum := floats.SumCompensated(weights)
	if sum <= 1e-12*floats.Norm(weights, 1) {
		return fmt.Errorf("column %s: the weights must have a positive sum, but it is %g", weightColumn, math.Ldexp(sum, exponent))
	}
	for j := range weights {
		weights[j] /= sum
	}
	return nil
}
