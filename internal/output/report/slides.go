package report

import (
	"fmt"
	"slices"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/model"
)

// Slide is one position of a page's slider.
type Slide struct {
	Label    string
	Pictures [][]byte
}

// panel is one picture of a slide, before its scale is known.
type panel struct {
	own  []float64 // the range that it needs
	draw func(reach []float64) []byte
}

// Slides returns the mean states, their targets and misfits, and the control at some times. Each keeps one scale through all of them.
func (s *Solution) Slides() []Slide {
	const mostIntervals, mostPictures = 20, 6
	course := s.Result.Course
	if course == nil {
		return nil
	}
	intervals := min(len(course.Frames)-1, mostIntervals)
	controlView := s.at(model.Frame{Step: strongestStep(s.Result.Control)}).view()
	view := s.atEnd().stateView(controlView)
	controlReach := rangeOf(s.Result.Control.Values)
	slides, moments, panels := make([]Slide, intervals+1), make([]*Solution, intervals+1), make([][]panel, intervals+1)
	for k := range slides {
		frame := course.Frames[k*(len(course.Frames)-1)/intervals]
		moments[k] = s.at(frame)
		slides[k].Label, panels[k] = fmt.Sprintf("t = %.4g", frame.Time), moments[k].panels(view)
	}
	reaches := reachesOf(panels)
	// Up to a hundred maps can take longer than a small solve, so the slides are drawn side by side.
	comm.Threads(0).Each(len(slides), func(_, k int) {
		var controls [][]byte
		if s.Result.Control.Times != nil && !s.hasFewSites() {
			for _, figure := range moments[k].controlFigures(controlView, controlReach) {
				controls = append(controls, figure.SVG)
			}
		}
		states := drawPanels(panels[k], reaches, mostPictures-len(controls))
		slides[k].Pictures = append(states, controls...)
	})
	return slides
}

// reachesOf returns the range that each panel needs over all slides.
func reachesOf(slides [][]panel) [][]float64 {
	reaches := make([][]float64, len(slides[0]))
	for _, panels := range slides {
		for i, p := range panels {
			reaches[i] = rangeOf(append(reaches[i], p.own...))
		}
	}
	return reaches
}

// drawPanels draws the first few panels that are not one constant throughout.
func drawPanels(panels []panel, reaches [][]float64, most int) (pictures [][]byte) {
	for i, reach := range reaches {
		if reach != nil && reach[0] != reach[1] && len(pictures) < most {
			pictures = append(pictures, panels[i].draw(reach))
		}
	}
	return pictures
}

// panels lists the pictures of each scalar of the state, and the spread of the scalar equation's. All times have the same list.
func (s *Solution) panels(v view) (panels []panel) {
	if !s.Problem.HasWeakForm() {
		std := function{values: s.Result.StateStd}
		return append(s.meanPanels(v, scalar{}, "Mean state"), newPanel(v, "Spread of the state", std, v.rangeOf(std)))
	}
	for i, field := range s.Result.Fields {
		for k := range max(field.Components, 1) {
			panels = append(panels, s.meanPanels(v, scalar{i, k}, "Mean of "+s.nameOf(scalar{i, k}))...)
		}
	}
	return panels
}

func newPanel(v view, title string, f function, own []float64) panel {
	return panel{own, func(reach []float64) []byte {
		f.reach = reach
		return v.draw(title, f)
	}}
}

// meanPanels shows a scalar's mean, with the target and the misfit of its first comparison that counts at all times.
func (s *Solution) meanPanels(v view, of scalar, title string) []panel {
	mean, _ := s.meanOf(of)
	matches := slices.DeleteFunc(s.matchesOf(of, v), func(m match) bool { return m.comparison[0].When == model.AtEnd })
	shared := s.sharedRange(v, of, matches)
	state := panel{shared, func(reach []float64) []byte {
		mean.reach = reach
		return s.drawMean(v, title, of, mean, matches)
	}}
	if len(matches) == 0 {
		return []panel{state}
	}
	m := matches[0]
	misfit := newPanel(m.view, s.misfitTitle(m.comparison), m.misfit, centred(m.view.rangeOf(m.misfit)))
	if v.raster == nil || !m.comparison[0].isAim() {
		return []panel{state, misfit}
	}
	return []panel{newPanel(m.view, s.titled("Target", m.comparison), m.target, shared), state, misfit}
}
