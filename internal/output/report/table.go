package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Table is a header and rows of equal length.
type Table struct {
	Header []string
	Rows   [][]Cell
	Notes  []string // sentences below the table; not in CSV
}

// Cell is an entry of a Table. The zero Cell is empty.
type Cell struct {
	shown string
	exact string // of a number, for CSV
}

// Text returns a cell with any text.
func Text(text string) Cell { return Cell{shown: text} }

// Number returns a cell that is shown in the given fmt format, and keeps all its digits in CSV.
func Number(format string, v float64) Cell {
	return Cell{fmt.Sprintf(format, v), strconv.FormatFloat(v, 'g', -1, 64)}
}

// Integer returns a cell with a whole number.
func Integer(n int) Cell { return Cell{strconv.Itoa(n), strconv.Itoa(n)} }

// visible returns the header and rows as escaped text, without the columns
// that are empty, and for each column "r" if it holds numbers or else "l".
func (t *Table) visible(escape func(string) string) (lines [][]string, align []string) {
	lines = make([][]string, len(t.Rows)+1)
	for k, name := range t.Header {
		if !slices.ContainsFunc(t.Rows, func(row []Cell) bool { return row[k].shown != "" }) {
			continue
		}
		side := "l"
		lines[0] = append(lines[0], escape(strings.ReplaceAll(name, "_", " ")))
		if strings.Contains(name, ".") { // a problem-file key keeps its spelling
			lines[0][len(align)] = escape(name)
		}
		for i, row := range t.Rows {
			lines[i+1] = append(lines[i+1], escape(row[k].shown))
			if row[k].exact != "" {
				side = "r"
			}
		}
		align = append(align, side)
	}
	return lines, align
}

// String returns the table in aligned columns, safe to print on a terminal.
func (t *Table) String() string {
	lines, align := t.visible(Printable)
	widths := make([]int, len(align))
	for _, line := range lines {
		for k, cell := range line {
			widths[k] = max(widths[k], columns(cell))
		}
	}
	var b strings.Builder
	for _, line := range lines {
		for k, cell := range line {
			padding := strings.Repeat(" ", widths[k]-columns(cell))
			if align[k] == "r" {
				line[k] = padding + cell
			} else {
				line[k] = cell + padding
			}
		}
		b.WriteString(strings.TrimRight(strings.Join(line, "  "), " ") + "\n")
	}
	if len(t.Notes) > 0 {
		b.WriteString("\n")
	}
	for _, note := range t.Notes {
		b.WriteString(Printable(note) + "\n")
	}
	return b.String()
}

// columns returns the width of a text on a terminal, where East Asian letters take two columns and accents none.
func columns(text string) (count int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			count += 2
		default:
			count++
		}
	}
	return count
}

// WriteCSV writes the header and the rows.
func (t *Table) WriteCSV(w io.Writer) error {
	records := make([][]string, len(t.Rows)+1)
	for k, name := range t.Header {
		records[0] = append(records[0], SpreadsheetText(name))
		for i, row := range t.Rows {
			value := row[k].exact
			if value == "" {
				value = SpreadsheetText(row[k].shown)
			}
			records[i+1] = append(records[i+1], value)
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

// Fact is one labelled line of a summary.
type Fact struct{ Label, Value string }

// Facts is a summary.
type Facts []Fact

// Add appends a fact with a formatted value.
func (f *Facts) Add(label, format string, args ...any) {
	*f = append(*f, Fact{label, fmt.Sprintf(format, args...)})
}

// String returns the facts in two columns, safe to print on a terminal.
func (f Facts) String() string {
	width := 0
	for _, fact := range f {
		width = max(width, utf8.RuneCountInString(Printable(fact.Label)))
	}
	var b strings.Builder
	for _, fact := range f {
		fmt.Fprintf(&b, "%-*s  %s\n", width, Printable(fact.Label), Printable(fact.Value))
	}
	return b.String()
}
