package report

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgrid/riskgrid/model"
)

// stateFigures returns the pictures of the state, its targets and its misfits.
func (s *Solution) stateFigures(v view) []Figure {
	if !s.hasStates() {
		return nil
	}
	v = s.stateView(v)
	if s.Problem.HasWeakForm() {
		return append(s.fieldFigures(v), s.termFigures()...)
	}
	figures := s.meanFigures(v, scalar{}, subject{StateMeanFile, "Mean state", "The state's mean over the samples" + v.where})
	figures = append(figures, s.termFigures()...)
	if std := s.Result.StateStd; len(std) > 0 && varies(std) { // the spread of one sample makes no picture
		caption := "The state's standard deviation over the samples" + v.where + "."
		figures = append(figures, Figure{StateStdFile, caption, v.draw("Spread of the state", function{values: std})})
	}
	return figures
}

// withControl puts the control's figures first, unless the first three figures compare the state with its target. Those fill a row.
func withControl(control, states []Figure) []Figure {
	if len(states) >= 3 && strings.Contains(states[0].File, "target") && strings.Contains(states[2].File, "misfit") {
		return slices.Concat(states[:3], control, states[3:])
	}
	return slices.Concat(control, states)
}

func varies(values []float64) bool { return slices.Min(values) < slices.Max(values) }

// fieldFigures returns the pictures of each field of a weak form.
func (s *Solution) fieldFigures(v view) (figures []Figure) {
	for i, field := range s.Result.Fields {
		name, midpoints := Printable(field.Name), midpointsOf(field.Edges, len(v.mesh.Points))
		mean := function{values: field.Mean, midpoints: midpoints}.split(field.Components)
		about := subject{
			fieldFile(s.Problem, i, "mean"), "Mean of " + name, "The mean of " + name + " over the samples" + v.where,
		}
		switch role := roleOf(s.Problem, field.Name); {
		case !v.showsVector(field.Components):
			for k := range mean {
				figures = append(figures, s.meanFigures(v, scalar{i, k}, about.component(k, len(mean)))...)
			}
		case role == velocity && v.mesh.Dim == 2:
			figures = append(figures, v.streamlineFigure(about, mean))
		case role == displacement:
			deformed := deformedFigure(fieldFile(s.Problem, i, "deformed"), name, v.mesh, mean)
			figures = append(figures, v.arrowFigure(about, mean), deformed)
		default:
			figures = append(figures, v.arrowFigure(about, mean))
		}
		if v.showsVector(field.Components) {
			figures = append(figures, s.trackedComponents(v, i)...)
		}

		if !varies(field.Std) {
			continue
		}
		std := function{values: field.Std, midpoints: midpoints}.split(field.Components)
		about = subject{
			fieldFile(s.Problem, i, "std"), "Spread of " + name,
			"The standard deviation of " + name + " over the samples" + v.where,
		}
		if v.showsVector(field.Components) {
			caption := about.caption + ": the root of the sum of its components' variances."
			figures = append(figures, Figure{about.file, caption, v.raster.lengthMap(about.title, std).SVG()})
		} else {
			figures = append(figures, about.eachComponent(std, v.draw)...)
		}
	}
	return figures
}

// trackedComponents compares those components of a vector field that have targets with them.
func (s *Solution) trackedComponents(v view, field int) (figures []Figure) {
	seen := map[scalar]bool{}
	for k, c := range comparisonsOf(s.Problem) {
		if of := c[0].of; of.field == field && !seen[of] {
			seen[of] = true
			name := s.nameOf(of)
			about := subject{componentFile(componentMean, k), "Mean of " + name, "The mean of " + name + " over the samples" + v.where}
			figures = append(figures, s.meanFigures(v, of, about)...)
		}
	}
	return figures
}

var plainName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]{0,39}$`)

// fieldFile names the file of one of a field's figures. The field's number stands
// in for a name that some file system would refuse, or take for another field's.
func fieldFile(p *model.Problem, i int, figure string) string {
	name := p.State[i].Name
	first := slices.IndexFunc(p.State, func(f model.Field) bool { return strings.EqualFold(f.Name, name) })
	if first < i || !plainName.MatchString(name) {
		name = strconv.Itoa(i + 1)
	}
	return "state-" + name + "-" + figure + ".svg"
}

// role is what a vector field stands for, as far as its pictures go.
type role int

const (
	otherVector role = iota
	velocity
	displacement
)

// roleOf guesses a vector field's role from its name and from the text of the form.
func roleOf(p *model.Problem, name string) role {
	formulas := append(slices.Sorted(maps.Values(p.Names.Definitions)), p.PDE.Form)
	text := strings.Join(strings.Fields(strings.Join(formulas, ";")), "")
	hasScalar := slices.ContainsFunc(p.State, func(f model.Field) bool { return f.Components == 0 })
	gradient := "grad(" + name + ")"
	switch {
	case name == "d" || strings.HasPrefix(strings.ToLower(name), "disp"):
		return displacement
	case hasScalar && strings.Contains(text, "div("+name+")"):
		return velocity
	}
	for _, strain := range []string{"sym(" + gradient, "transpose(" + gradient, "identity+" + gradient, gradient + "+identity"} {
		if strings.Contains(text, strain) {
			return displacement
		}
	}
	return otherVector
}
