package runtable

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/model"
)

// sheet returns the page of the table as it stands.
func (t *Table) sheet(figures []report.Figure) report.Sheet {
	s := report.Sheet{
		Subject: t.Subject, Format: store.Format, Alert: t.alert(), Facts: t.facts(), Warnings: t.warnings(), Figures: figures,
		Headline: fmt.Sprintf("%s: a comparison of %s", t.Subject.Name, report.Plural(t.Planned, "method")),
		Preface:  "Each run solved this problem by its own method.",
	}
	if t.Command == "study" {
		s.Headline = fmt.Sprintf("%s: a study of %s", t.Subject.Name, report.Plural(t.Planned, "run"))
		s.Preface = "Each run solved this problem with its own values of the varied keys in place of those below."
	}
	for _, section := range []report.Section{t.runSection(), t.failureSection(), t.skippedSection(), t.fitSection()} {
		if len(section.Table.Rows) > 0 {
			s.Sections = append(s.Sections, section)
		}
	}
	s.Terms = termsOf(s.Sections)
	return s
}

func (t *Table) alert() string {
	var sentences []string
	failed := len(t.unconverged())
	if failed > 0 {
		sentences = append(sentences, fmt.Sprintf("%s of %s did not converge.", report.Count(failed), report.Plural(len(t.Runs), "run")))
	}
	if len(t.Runs) < t.Planned {
		sentences = append(sentences, fmt.Sprintf("This page was written after run %s of %s: the command was stopped, or is still running.",
			report.Count(len(t.Runs)), report.Count(t.Planned)))
	}
	return strings.Join(sentences, " ")
}

// unconverged returns the set of the rows whose runs did not converge.
func (t *Table) unconverged() map[int]bool {
	rows := map[int]bool{}
	for k, run := range t.Runs {
		if run.Status != model.Converged {
			rows[k] = true
		}
	}
	return rows
}

func (t *Table) facts() (f report.Facts) {
	f.Add("runs", "%s of %s converged", report.Count(len(t.Runs)-len(t.unconverged())), report.Count(t.Planned))
	for k, key := range t.Keys {
		values, _ := t.group(func(r Run) []string { return []string{ShownValue(r.Values[k])} })
		f.Add("varied", "%s = %s", key, abridged(values))
	}
	methods, _ := t.group(func(r Run) []string { return []string{string(r.Method)} })
	if len(methods) > 0 {
		f.Add("methods", "%s", strings.Join(methods, ", "))
	}
	seconds := 0.0
	for _, run := range t.Runs {
		if run.Result != nil {
			seconds += run.Seconds
		}
	}
	f.Add("time", "%s in all solves together", report.Seconds(seconds))
	return f
}

// abridged lists some values, or the first few and the last of many.
func abridged(values []string) string {
	const most = 12
	if len(values) > most {
		values = append(values[:most-2:most-2], "…", values[len(values)-1])
	}
	return strings.Join(values, ", ")
}

// group returns each text of the runs once, in order, and the rows that have it. It leaves out empty texts.
func (t *Table) group(textsOf func(Run) []string) (texts []string, rows map[string][]int) {
	rows = map[string][]int{}
	for k, run := range t.Runs {
		for _, text := range textsOf(run) {
			if text == "" || slices.Contains(rows[text], k) {
				continue
			}
			if rows[text] == nil {
				texts = append(texts, text)
			}
			rows[text] = append(rows[text], k)
		}
	}
	return texts, rows
}

// warnings returns the first warnings of the runs, each once, with the runs that gave it unless all did.
func (t *Table) warnings() []string {
	const most = 20
	warnings, rows := t.group(func(r Run) []string {
		if r.Result == nil {
			return nil
		}
		return r.Warnings
	})
	for k, warning := range warnings {
		if len(rows[warning]) < len(t.Runs) {
			warnings[k] += " (from " + t.namesOf(rows[warning]) + ")"
		}
	}
	if len(warnings) > most {
		return append(warnings[:most], fmt.Sprintf("%s.json has the other warnings.", t.Command))
	}
	return warnings
}

func (t *Table) runSection() report.Section {
	table := t.layout(without(allColumns, errorColumn, "control_norm"))
	table.Notes = nil
	lead := "Each row is one solve. The columns are explained at the end of the page."
	return report.Section{Heading: "Runs", Lead: lead, Table: table, Flagged: t.unconverged()}
}

// shortfalls explain the statuses of runs that have a result but did not converge.
var shortfalls = map[model.Status]string{
	model.IterationLimit: "It reached solver.max_iterations before it met the tolerance.",
	model.SampleLimit:    "It reached its limit on the samples before it met the tolerance.",
	model.Stalled:        "Its steps made no more progress before it met the tolerance.",
	model.Diverged:       "Its iterates moved away from a solution.",
	model.Infeasible:     "No control meets the constraints.",
	model.OutOfReach:     "The requested error is out of reach.",
	model.Interrupted:    "It was interrupted.",
}

func (t *Table) failureSection() report.Section {
	reasons, rows := t.group(func(r Run) []string {
		if r.Error == "" || r.Status == model.Interrupted {
			return []string{shortfalls[r.Status]}
		}
		return []string{sentence(r.Error)}
	})
	table := &report.Table{Header: []string{"runs", "reason"}}
	for _, reason := range reasons {
		table.Rows = append(table.Rows, []report.Cell{report.Text(t.namesOf(rows[reason])), report.Text(reason)})
	}
	lead := "Where such a run has numbers, they describe its last iterate, which is not an optimum. Curves and rates leave it out."
	return report.Section{Heading: "Runs that did not converge", Lead: lead, Table: table}
}

// sentence joins the lines of an error, each of which is one fault.
func sentence(message string) string {
	return strings.ReplaceAll(strings.TrimSpace(message), "\n", "; ")
}

func (t *Table) skippedSection() report.Section {
	table := &report.Table{Header: []string{"left out", "reason"}}
	for _, method := range slices.Sorted(maps.Keys(t.Skipped)) {
		table.Rows = append(table.Rows, []report.Cell{report.Text(string(method)), report.Text(sentence(t.Skipped[method]))})
	}
	lead := "A comparison runs the methods that can solve the problem on its own samples. The flag --methods chooses others."
	return report.Section{Heading: "Methods that were left out", Lead: lead, Table: table}
}

func (t *Table) fitSection() report.Section {
	table := &report.Table{Header: []string{"along", "runs of", "order", "extrapolated_objective", "time_slope", "memory_slope"}}
	for _, f := range t.Fits {
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(f.Key), report.Text(f.name()), optional("%.2f", f.Order), optional("%#.8g", f.Extrapolated),
			optional("%.2f", f.TimeSlope), optional("%.2f", f.MemorySlope),
		})
	}
	lead := "Each row follows the converged runs along one key that changes the number of unknowns, with all else held fixed."
	return report.Section{Heading: "Rates", Lead: lead, Table: table}
}
