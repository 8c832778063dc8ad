// Package runtable presents the runs of a study or a comparison: as text, and as the files of those commands.
package runtable

import (
	"strings"

	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/model"
)

// Table holds the runs. riskgrid.Table documents its fields and those of its parts.
type Table struct {
	Keys    []string
	Runs    []Run
	Fits    []Fit
	Skipped map[model.Method]string

	Command string   // study or compare, which names the files
	Lines   [][]Line // for each key, the runs to plot along it
	Planned int      // the number of runs, once all are made
	Subject report.Subject
}

// Run converts to and from riskgrid.Run.
type Run struct {
	Values []string
	Method model.Method
	Status model.Status
	Error  string
	*model.Result

	Unknowns   float64
	PeakMemory float64
	Distance   *float64
	Order      *float64
}

// Fit converts to and from riskgrid.Fit.
type Fit struct {
	Key    string
	Method model.Method
	Held   []string

	TimeSlope, MemorySlope *float64
	Order, Extrapolated    *float64
}

// Label tells apart the fits along one key, by the method and the values that they hold fixed.
func (f *Fit) Label() string {
	return strings.Join(append([]string{string(f.Method)}, f.Held...), ", ")
}

// Line is the converged runs that differ in one key only, by rising size.
type Line struct {
	Fit
	Points             []Point
	TimeLaw, MemoryLaw *PowerLaw // nil if there is none
}

// Point is a run on a line.
type Point struct {
	*Run
	MeshWidth float64 // up to a factor; on a line along [StepsKey], the length of a time step
}

// StepsKey is the key along which orders are observed in time, and not in space.
const StepsKey = "time.steps"

// PowerLaw is Factor × unknowns^Slope.
type PowerLaw struct{ Factor, Slope float64 }

// Grows reports whether the line's key changes the number of unknowns.
func (l Line) Grows() bool { return l.Points[0].Unknowns < l.Points[len(l.Points)-1].Unknowns }

// Column returns one number of each point.
func Column(points []Point, value func(Point) float64) []float64 {
	var values []float64
	for _, point := range points {
		values = append(values, value(point))
	}
	return values
}

// Encoder returns a table's JSON file. The public types define its keys.
type Encoder func(name string, t *Table) store.File

// Open opens a folder for the table's files.
func (t *Table) Open(dir string) (*store.Folder, error) {
	names := append(t.figureNames(), t.Command+".json", t.Command+".csv", t.Command+".tex", store.PageName)
	return store.Open(dir, t.Command, names...)
}

// Files returns the files of the table as it stands.
func (t *Table) Files(encode Encoder) []store.File {
	figures := t.figures()
	var files []store.File
	for _, figure := range figures {
		files = append(files, store.Bytes(figure.File, figure.SVG))
	}
	return append(files,
		store.File{Name: store.PageName, Write: t.sheet(figures).WriteHTML},
		store.File{Name: t.Command + ".csv", Write: t.layout(allColumns).WriteCSV},
		store.File{Name: t.Command + ".tex", Write: t.layout(briefColumns).WriteLaTeX},
		encode(t.Command+".json", t),
	)
}
