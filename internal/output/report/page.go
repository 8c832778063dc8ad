package report

import (
	_ "embed" // for the page's template
	"html/template"
	"io"
)

//go:embed page.html
var pageTemplate string

// Page is the report on a solution.
type Page struct {
	*Solution
	Figures []Figure
	Source  string // the problem as solved
	Version string
	Format  int
}

// WriteHTML writes the page, which needs no other file and runs no script.
func (p Page) WriteHTML(w io.Writer) error { return writeHTML(w, "solution", p) }

// Subject says what a [Sheet] is about.
type Subject struct {
	Name    string // of the problem
	Source  string // its problem file; empty if it has none
	Version string // of riskgrid
}

// Sheet is the report of a command that makes tables: a study, a comparison or an evaluation.
type Sheet struct {
	Subject
	Format   int
	Headline string
	Alert    string // what went wrong, if anything did
	Facts    Facts
	Warnings []string
	Sections []Section
	Figures  []Figure
	Terms    Facts  // what the columns of the tables mean
	Preface  string // to the problem file
}

// Section is a table under a heading, with a paragraph before it and its notes after it.
type Section struct {
	Heading, Lead string
	Table         *Table
	Flagged       map[int]bool // the rows to stand out, from 0
}

// maxRows is the most rows of a table on a page. A study rewrites its page after each run, so it must stay quick to write.
const maxRows = 500

// Grid is a table as a page shows it.
type Grid struct {
	Header  []string
	Rows    [][]string
	Align   []string // "l" or "r" for each column
	Omitted int      // rows
}

// Grid returns the section's table without its empty columns.
func (s Section) Grid() Grid {
	shown := Table{Header: s.Table.Header, Rows: s.Table.Rows[:min(len(s.Table.Rows), maxRows)]}
	lines, align := shown.visible(Printable)
	return Grid{Header: lines[0], Rows: lines[1:], Align: align, Omitted: len(s.Table.Rows) - len(shown.Rows)}
}

// WriteHTML writes the sheet, which needs no other file and runs no script.
func (s Sheet) WriteHTML(w io.Writer) error { return writeHTML(w, "sheet", s) }

func writeHTML[T Page | Sheet](w io.Writer, name string, content T) error {
	t, err := template.New("pages").Funcs(template.FuncMap{
		"svg":   func(drawing []byte) template.HTML { return template.HTML(drawing) }, // package chart has escaped its text
		"line":  Printable,
		"lines": printableLines,
	}).Parse(pageTemplate)
	if err != nil {
		return err
	}
	return t.ExecuteTemplate(w, name, content)
}
