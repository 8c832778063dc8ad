package report

import (
	"slices"
	"strings"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/mesh/vtu"
	"github.com/riskgrid/riskgrid/model"
)

// mostContactFigures is the number of terms with kinks that a report draws.
const mostContactFigures = 12

// contactName turns a key such as "constraint[2]" into a part of a name.
func contactName(key, separator string) string {
	return "active" + separator + strings.NewReplacer("[", separator, "]", "").Replace(key)
}

func contactFile(key, what string) string { return contactName(key, "-") + "-" + what + ".svg" }

// contactFiles lists every file that contactFigures may name.
func contactFiles(p *model.Problem) (files []string) {
	for _, t := range p.AllTerms() {
		if t.HasKinks() {
			files = append(files, contactFile(t.Key, "nodes"), contactFile(t.Key, "samples"))
		}
	}
	return files
}

func (s *Solution) addContacts(f *Facts) {
	for _, c := range s.Result.Contacts {
		if c.Nodes > 0 {
			f.Add("active set", "%s: %s, in %s of %s", c.Key, Plural(c.Nodes, "node"), Count(c.Samples), Plural(s.Result.Samples, "sample"))
		}
	}
}

// contactFields returns each term's multipliers at the nodes.
func (s *Solution) contactFields() (fields []vtu.Field) {
	for _, c := range s.Result.Contacts {
		fields = append(fields, vtu.Field{Name: contactName(c.Key, "_"), Values: c.AtNodes})
	}
	return fields
}

// contactFigures shows where, and in which samples, each term with kinks is active.
func (s *Solution) contactFigures() (figures []Figure) {
	r := s.Result
	for _, c := range r.Contacts[:min(len(r.Contacts), mostContactFigures)] {
		if c.Nodes == 0 {
			continue
		}
		figures = append(figures, contactNodes(r.Control.Mesh, c))
		if len(c.InSamples) > 1 && len(r.Draws.Names) > 0 {
			figures = append(figures, contactSamples(r.Draws, c))
		}
	}
	return figures
}

func contactNodes(m *mesh.Mesh, c model.Contact) Figure {
	figure := chart.Chart{Title: "Where " + termName(c.Key) + " is active", X: chart.Axis{Label: "x"}, Y: chart.Axis{Label: "y"}}
	caption := "The nodes at which the target of " + termName(c.Key) + " holds the state back, in some sample. Grey dots outline the domain."
	height := func(node int32) float64 { return m.Points[node][1] }
	switch m.Dim {
	case 1:
		figure.Y.Label, height = "multiplier", func(node int32) float64 { return c.AtNodes[node] }
	case 3:
		caption += " All are seen along z."
	}
	var active []int32
	for node, multiplier := range c.AtNodes {
		if multiplier != 0 {
			active = append(active, int32(node))
		}
	}
	boundary := slices.Compact(slices.Sorted(slices.Values(m.BoundaryFacets())))
	add := func(series chart.Series, nodes []int32) {
		const mostDrawn = 3000
		for k := 0; k < len(nodes); k += 1 + len(nodes)/mostDrawn {
			series.X, series.Y = append(series.X, m.Points[nodes[k]][0]), append(series.Y, height(nodes[k]))
		}
		figure.Series = append(figure.Series, series)
	}
	add(chart.Series{Name: "boundary", Style: chart.Points, Color: chart.Grey}, boundary)
	add(chart.Series{Name: "active", Style: chart.Points, Color: 1}, active)
	return Figure{contactFile(c.Key, "nodes"), caption, figure.SVG()}
}

func contactSamples(draws model.Draws, c model.Contact) Figure {
	active := make([]bool, len(c.InSamples))
	for j, multiplier := range c.InSamples {
		active[j] = multiplier != 0
	}
	shown := thin(draws, c.InSamples, active)
	ranked := rankVariables(shown.variables, shown.costs)
	figure := chart.Chart{
		Title: "Samples in which " + termName(c.Key) + " is active",
		X:     chart.Axis{Label: draws.Names[ranked[0]]}, Y: chart.Axis{Label: "multiplier"},
	}
	up := shown.costs
	if len(ranked) > 1 {
		figure.Y.Label, up = draws.Names[ranked[1]], shown.variables[ranked[1]]
	}
	figure.Series = shown.series("active", shown.variables[ranked[0]], up)
	caption := "The samples in which the target of " + termName(c.Key) + " holds the state back, at some node."
	return Figure{contactFile(c.Key, "samples"), caption + shown.remark(len(active)), figure.SVG()}
}
