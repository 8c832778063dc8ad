package runtable

import (
	"slices"

	"github.com/riskgrid/riskgrid/internal/output/report"
)

// meanings explain the columns, by the names that a page gives them.
var meanings = map[string]string{
	"method":    "The method that solved the problem, or that was tried last.",
	"status":    "How the run ended. Only a converged run has found an optimum.",
	"nodes":     "The nodes of the mesh, with those on the boundary.",
	"samples":   "The number of samples of the random inputs.",
	"unknowns":  "Two for each node, sample and time step (state and adjoint), plus the values of the control.",
	"objective": "The value that was minimized: the risk of the cost, smoothed if smoothing is on, plus the cost of the control.",
	"order": "The power of the mesh width, or of the time step, at which the objective's error falls. " +
		"It comes from three runs in a row, and is missing unless they approach a limit from one side.",
	"distance":   "The L2 distance of the control from that of the first converged run, relative to the norm of that control.",
	"optimality": "The residual of the first-order optimality conditions at the end. It is zero at an optimum.",
	"gap":        "A bound on the relative distance of the objective from the optimum on this mesh and these samples.",
	"outer":      "Newton steps, or the method's own steps. Those of different methods do not cost the same.",
	"linear":     "Multigrid cycles or conjugate gradient steps, in all.",
	"solves": "State, adjoint and Hessian solves, counted for each sample. " +
		"The method fullspace does most or all of its work in cycles, which are not counted here.",
	"seconds":                "Wall time, with meshing and assembly.",
	"peak MiB":               "The most memory that the run's process held.",
	"extrapolated objective": "The objective for a vanishing mesh width or time step, as the three finest runs predict it.",
	"time slope":             "Time grows as the unknowns to this power. The fit leaves out small runs, which fixed costs rule.",
	"memory slope":           "Peak memory grows as the unknowns to this power. It is fitted like the time slope.",
}

// termsOf explains the columns that some sections show, each once.
func termsOf(sections []report.Section) (terms report.Facts) {
	for _, section := range sections {
		for _, name := range section.Grid().Header {
			term := report.Fact{Label: name, Value: meanings[name]}
			if term.Value != "" && !slices.Contains(terms, term) {
				terms = append(terms, term)
			}
		}
	}
	return terms
}
