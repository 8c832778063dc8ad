package runtable

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgrid/riskgrid/internal/output/report"
)

const mebibyte = 1 << 20

// column shows one thing about each run.
type column struct {
	name string
	cell func(Run) report.Cell
}

const errorColumn = "error" // the only one that a run without a result fills

var allColumns = []column{
	{"nodes", func(r Run) report.Cell { return report.Integer(r.Nodes) }},
	{"samples", func(r Run) report.Cell { return report.Integer(r.Samples) }},
	{"unknowns", func(r Run) report.Cell { return report.Number("%.0f", r.Unknowns) }},
	{"objective", func(r Run) report.Cell { return report.Number("%#.10g", r.Objective) }},
	{"order", func(r Run) report.Cell { return optional("%.2f", r.Order) }},
	{"distance", func(r Run) report.Cell { return optional("%.1e", r.Distance) }},
	{"control_norm", func(r Run) report.Cell { return report.Number("%#.7g", r.ControlNorm) }},
	{"optimality", func(r Run) report.Cell { return report.Number("%.1e", r.Optimality) }},
	{"outer", func(r Run) report.Cell { return report.Integer(r.Iterations.Outer) }},
	{"linear", func(r Run) report.Cell { return report.Integer(r.Iterations.Linear) }},
	{"solves", func(r Run) report.Cell { return report.Integer(r.Solves.State + r.Solves.Adjoint + r.Solves.Hessian) }},
	{"seconds", func(r Run) report.Cell { return report.Number("%.3f", r.Seconds) }},
	{"peak_MiB", peakMemoryCell},
	{errorColumn, func(r Run) report.Cell { return report.Text(r.Error) }},
	// New columns come last, so that those of earlier releases keep their places.
	{"gap", func(r Run) report.Cell { return optional("%.1e", r.Gap) }},
}

// briefColumns are those that a terminal has room for.
var briefColumns = without(allColumns, "unknowns", "control_norm", "optimality", "gap", errorColumn)

func without(columns []column, names ...string) []column {
	return slices.DeleteFunc(slices.Clone(columns), func(c column) bool { return slices.Contains(names, c.name) })
}

func optional(format string, value *float64) report.Cell {
	if value == nil {
		return report.Cell{}
	}
	return report.Number(format, *value)
}

func peakMemoryCell(r Run) report.Cell {
	if r.PeakMemory == 0 {
		return report.Cell{}
	}
	return report.Number("%.0f", r.PeakMemory/mebibyte)
}

// String returns the table in aligned columns, followed by its rates and the reasons for marked rows.
func (t *Table) String() string { return t.layout(briefColumns).String() }

// layout puts the keys that vary, the method and the status before the given columns.
func (t *Table) layout(columns []column) *report.Table {
	columns = without(columns, t.Keys...)
	out := &report.Table{Header: slices.Concat(t.Keys, []string{"method", "status"}), Notes: t.notes()}
	if k := slices.Index(t.Keys, "method"); k >= 0 {
		out.Header[k] = "solver.method"
	}
	for _, c := range columns {
		out.Header = append(out.Header, c.name)
	}
	for _, run := range t.Runs {
		out.Rows = append(out.Rows, run.cells(columns))
	}
	return out
}

func (r Run) cells(columns []column) []report.Cell {
	var row []report.Cell
	for _, value := range r.Values {
		row = append(row, report.Text(ShownValue(value)))
	}
	row = append(row, report.Text(string(r.Method)), report.Text(string(r.Status)))
	for _, c := range columns {
		var cell report.Cell
		if r.Result != nil || c.name == errorColumn {
			cell = c.cell(r)
		}
		row = append(row, cell)
	}
	return row
}

func (t *Table) notes() []string {
	notes := t.reasons()
	for _, name := range slices.Sorted(maps.Keys(t.Skipped)) {
		reason := strings.ReplaceAll(t.Skipped[name], "\n", "; ")
		notes = append(notes, fmt.Sprintf("%s was left out: %s", name, reason))
	}
	for _, fit := range t.Fits {
		notes = append(notes, fit.sentences()...)
	}
	return notes
}

// reasons returns each error once, with the rows that it marks.
func (t *Table) reasons() (reasons []string) {
	rows := map[string][]string{}
	for k, run := range t.Runs {
		for line := range strings.Lines(run.Error) {
			reason := strings.TrimSpace(line)
			if rows[reason] == nil {
				reasons = append(reasons, reason)
			}
			rows[reason] = append(rows[reason], strconv.Itoa(k+1))
		}
	}
	for k, reason := range reasons {
		reasons[k] = fmt.Sprintf("row %s: %s", strings.Join(rows[reason], ", "), reason)
	}
	return reasons
}

func (f *Fit) sentences() (sentences []string) {
	lead := fmt.Sprintf("over %s (%s): ", f.Key, f.name())
	if f.Order != nil {
		order := fmt.Sprintf("the objective has order %.2f and extrapolates to %.8g", *f.Order, *f.Extrapolated)
		sentences = append(sentences, lead+order)
	}
	if f.TimeSlope != nil {
		growth := fmt.Sprintf("time grows as unknowns^%.2f", *f.TimeSlope)
		if f.MemorySlope != nil {
			growth += fmt.Sprintf(", memory as unknowns^%.2f", *f.MemorySlope)
		}
		sentences = append(sentences, lead+growth)
	}
	return sentences
}
