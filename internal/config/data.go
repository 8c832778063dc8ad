package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/gmsh"
	"github.com/riskgrid/riskgrid/model/random"
)

func (f DataFile) readMesh() (*mesh.Mesh, error) {
	if f.FS == nil {
		return gmsh.ReadFile(f.Path)
	}
	file, err := f.Open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it is only read
	m, err := gmsh.Read(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	return m, nil
}

// sampler returns the sampler of the file's first rows, or of all if rows is zero.
func (f DataFile) sampler(rows int) random.Sampler {
	var all random.Sampler = random.File{Path: f.Path}
	if f.FS != nil {
		all = embeddedTable(f)
	}
	if rows == 0 {
		return all
	}
	return firstRows{all, rows}
}

// embeddedTable is a table in a file system other than the disk. Package random reads it from a temporary copy.
type embeddedTable DataFile

func (t embeddedTable) Count(space *random.Space) float64 {
	samples, err := t.Draw(space)
	if err != nil {
		return 0
	}
	return float64(samples.Len())
}

func (t embeddedTable) Draw(space *random.Space) (random.Samples, error) {
	data, err := fs.ReadFile(t.FS, t.Path)
	if err != nil {
		return nil, err
	}
	file, err := os.CreateTemp("", "riskgrid-*.csv")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.Remove(file.Name()) }() // at worst a small temporary file stays
	_, err = file.Write(data)
	if err = errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	samples, err := random.File{Path: file.Name()}.Draw(space)
	if err != nil {
		return nil, errors.New(strings.ReplaceAll(err.Error(), file.Name(), t.Path))
	}
	warnings := mapped(warningsOf(samples), func(w string) string { return strings.ReplaceAll(w, file.Name(), t.Path) })
	return leading{samples, samples.Len(), 1, warnings}, nil
}

// firstRows keeps the first samples of a table.
type firstRows struct {
	table random.Sampler
	rows  int
}

func (f firstRows) Count(space *random.Space) float64 {
	if f.table.Count(space) < float64(f.rows) {
		return 0
	}
	return float64(f.rows)
}

func (f firstRows) Draw(space *random.Space) (random.Samples, error) {
	samples, err := f.table.Draw(space)
	if err != nil {
		return nil, err
	}
	if samples.Len() < f.rows {
		return nil, fmt.Errorf("rows is %d, but the table has only %d", f.rows, samples.Len())
	}
	total := 0.0
	for j := range f.rows {
		total += samples.Weight(j)
	}
	if total <= 0 {
		return nil, fmt.Errorf("the weights of the first %d rows must have a positive sum", f.rows)
	}
	return leading{samples, f.rows, total, warningsOf(samples)}, nil
}

// leading is the first n of some samples, whose weights have the given total.
type leading struct {
	random.Samples
	n        int
	total    float64
	warnings []string
}

func (l leading) Len() int { return l.n }

func (l leading) Weight(j int) float64 { return l.Samples.Weight(j) / l.total }

func (l leading) Warnings() []string { return l.warnings }

func warningsOf(samples random.Samples) []string {
	if remarked, ok := samples.(interface{ Warnings() []string }); ok {
		return remarked.Warnings()
	}
	return nil
}
