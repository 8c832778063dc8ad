package runtable

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/model"
)

// ShownValue returns a varied value as it was typed, except that a formula of several lines becomes one line.
func ShownValue(typed string) string {
	if !strings.ContainsAny(typed, "\\\n") {
		return report.Printable(typed)
	}
	var parsed map[string]any // TOML values have no one type
	err := toml.Unmarshal([]byte("v = "+typed), &parsed)
	hasLines := strings.ContainsAny(fmt.Sprint(parsed)+typed, "\n\r\t")
	if err != nil || !hasLines {
		return report.Printable(typed) // its backslashes are its own, as in a Windows path
	}
	if text, isText := parsed["v"].(string); isText {
		return report.Printable(text)
	}
	breaks := strings.NewReplacer(`\\`, `\\`, `\n`, "\n", `\r`, "\n", `\t`, "\n", `\u000a`, "\n", `\u000A`, "\n", "\\\n", "\n",
		`"""`, `"`, `'''`, `'`)
	return report.Printable(breaks.Replace(typed))
}

// name joins a method and some settings, each written KEY=VALUE. It leaves out a setting that only repeats the method.
func name(method model.Method, settings []string) string {
	var parts []string
	if method != "" {
		parts = append(parts, string(method))
	}
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		if strings.TrimPrefix(key, "solver.") != "method" || value != string(method) {
			parts = append(parts, report.Printable(key)+"="+ShownValue(value))
		}
	}
	return strings.Join(parts, ", ")
}

// name is that of a fit's curve.
func (f *Fit) name() string { return name(f.Method, f.Held) }

// nameOf names a run by its method and its values.
func (t *Table) nameOf(r *Run) string {
	settings := slices.Clone(t.Keys)
	for k, value := range r.Values {
		settings[k] += "=" + value
	}
	return name(r.Method, settings)
}

// namesOf names the first few of some runs, given by their rows, and counts the others.
func (t *Table) namesOf(rows []int) string {
	const most = 3
	var names []string
	for _, row := range rows[:min(len(rows), most)] {
		names = append(names, t.nameOf(&t.Runs[row]))
	}
	if len(rows) > most {
		names = append(names, fmt.Sprintf("and %d more", len(rows)-most))
	}
	return strings.Join(names, "; ")
}
