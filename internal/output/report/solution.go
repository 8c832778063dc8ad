package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/riskgrid/riskgrid/internal/output/chart"
	"github.com/riskgrid/riskgrid/model"
)

// Solution is a problem with the result of its solve.
type Solution struct {
	Name    string
	Problem *model.Problem
	Result  *model.Result

	// A solution at one time has that time, and the whole solution that it belongs to.
	time  float64
	whole *Solution

	prepared *sampleSet // by the first call of samples
}

// Figure is a picture, and the file it is saved as.
type Figure struct {
	File, Caption string
	SVG           []byte
}

// The files of a solution's figures.
const (
	ControlFile      = "control.svg"
	TargetFile       = "target.svg"
	StateMeanFile    = "state-mean.svg"
	StateStdFile     = "state-std.svg"
	ConvergenceFile  = "convergence.svg"
	DistributionFile = "distribution.svg"
	RiskRegionFile   = "risk-region.svg"
)

// FigureFiles lists every file that Figures may name for a problem.
func FigureFiles(p *model.Problem) []string {
	files := []string{TargetFile, StateMeanFile, StateStdFile, ConvergenceFile, DistributionFile, RiskRegionFile, BatchFile}
	if p.IsShell() {
		files = append(files, FirstShapeFile, ShapeFile, DisplacementFile)
	}
	files = append(files, LevelErrorsFile, LevelWorkFile)
	files = slices.Concat(files, comparisonFiles(p), termFiles(p))
	if p.Time != nil {
		files = append(files, CostHistoryFile)
	}
	for k := range max(p.Control.Components, 1) {
		files = append(files, componentFile(ControlFile, k))
	}
	for i, field := range p.State {
		files = append(files, fieldFile(p, i, "deformed"))
		for k := range max(field.Components, 1) {
			files = append(files, componentFile(fieldFile(p, i, "mean"), k), componentFile(fieldFile(p, i, "std"), k))
		}
	}
	return slices.Concat(files, constraintFiles(p), contactFiles(p))
}

// Headline says in one line how the solve ended.
func (s *Solution) Headline() string {
	outcome := string(s.Result.Status)
	if s.Result.Status != model.Converged && s.Result.Status != model.Interrupted {
		outcome = "did not converge (" + strings.ReplaceAll(outcome, "_", " ") + ")"
	}
	return fmt.Sprintf("%s: %s after %s", s.Name, outcome, Seconds(s.Result.Seconds))
}

// Facts returns the answer, and then the work it took.
func (s *Solution) Facts() (f Facts) {
	r := s.Result
	s.addObjective(&f)
	s.addAccuracy(&f)
	f.Add("control norm", "%.7g", r.ControlNorm)
	s.addRisk(&f)
	s.addConstraints(&f)
	s.addContacts(&f)
	if r.Shares != nil {
		f.Add("control", "%s", describeShares(&s.Problem.Control, r.Shares))
	}
	f.addShape(r.Shape)
	f.Add("optimality", "%.1e", r.Optimality)
	if r.Gap != nil {
		f.Add("gap", "%.1e (a bound on the objective's relative error)", *r.Gap)
	}
	if r.Local && r.Status == model.Converged {
		f.Add("minimum", "a local minimum of a nonconvex problem; another start may find a lower one")
	}
	f.Add("size", "%s nodes, %s", Count(r.Nodes), Plural(r.Samples, "sample"))
	if time := s.Problem.Time; time != nil {
		f.Add("time", "%s up to t = %g", Plural(time.Steps, "step"), time.End)
	}
	f.Add("method", "%s, with %s kernels", r.Method, r.Kernel)
	f.Add("iterations", "%s", nonzero([]int{r.Iterations.Outer, r.Iterations.Linear, r.Iterations.Newton}, "outer", "linear", "Newton"))
	if r.Solves != (model.Solves{}) {
		solves := []int{r.Solves.State, r.Solves.Adjoint, r.Solves.Hessian, r.Solves.ROM}
		f.Add("PDE solves", "%s", nonzero(solves, "state", "adjoint", "Hessian", "reduced-order"))
	}
	if r.MPI != nil {
		f.Add("MPI", "%d ranks, %s reductions of %s bytes in all", r.MPI.Ranks, Count(r.MPI.Reductions), Count(r.MPI.Bytes))
	}
	if r.Basis != nil {
		f.Add("reduced basis", "%s", describeBasis(r.Basis))
	}
	return f
}

// nonzero lists the counts that are not zero, with their names.
func nonzero(counts []int, names ...string) string {
	var parts []string
	for k, n := range counts {
		if n != 0 {
			parts = append(parts, Count(n)+" "+names[k])
		}
	}
	if parts == nil {
		return "none"
	}
	return strings.Join(parts, ", ")
}

func describeBasis(b *model.Basis) string {
	if b.Size == 0 && b.FellBack {
		return "none: it could not pay, so all samples were solved in full"
	}
	text := fmt.Sprintf("%s, %s saved, ", Plural(b.Size, "vector"), Plural(b.SolvesSaved, "full state solve"))
	if b.Certified {
		text += "rigorous error bound"
	} else {
		text += "estimated error bound"
	}
	if b.CostBound > 0 && b.Replaced {
		text += fmt.Sprintf(", all costs within %.2g", b.CostBound)
	} else if b.CostBound > 0 {
		text += fmt.Sprintf(", costs outside the risk region within %.2g", b.CostBound)
	}
	if b.FellBack {
		text += "; it did not pay, and full solves took over"
	}
	return text
}

// Figures draws all that the result has data for.
func (s *Solution) Figures() []Figure {
	var figures []Figure
	if s.Result.Shape != nil {
		figures = s.shellFigures()
	} else {
		figures = s.spaceFigures()
	}
	figures = append(figures, s.accuracyFigures()...)
	if len(s.Result.History) > 0 && !s.summed() {
		figures = append(figures, convergenceFigure(s.Result.History))
	}
	return slices.Concat(figures, batchFigures(s.Result.History), s.sampleFigures(), s.constraintFigures(), s.contactFigures())
}

// spaceFigures draws the control and the states.
func (s *Solution) spaceFigures() []Figure {
	if s.Problem.Time != nil {
		return s.courseFigures()
	}
	view := s.view()
	return withControl(s.controlFigures(view, nil), s.stateFigures(view))
}

func convergenceFigure(history []model.Step) Figure {
	last := history[len(history)-1]
	axis, line := chart.Axis{Label: "linear iterations", Integer: true}, chart.Series{Style: chart.LinePoints}
	if len(history) > 100 {
		line.Style = chart.Line
	}
	for _, step := range history {
		work := step.Iterations.Linear
		if last.Iterations.Linear == 0 {
			work, axis.Label = step.Iterations.Outer, "iterations"
		}
		line.X, line.Y = append(line.X, float64(work)), append(line.Y, step.Optimality)
	}
	c := chart.Chart{Title: "Convergence", Series: []chart.Series{line}, X: axis, Y: chart.Axis{Label: "optimality", Log: true}}
	caption := "The relative residual of the optimality conditions after each step."
	switch {
	case len(history) == 1:
		c.Reach = []float64{1} // a lone point needs something to be small against
		caption = "The relative residual of the optimality conditions after the solve's only step."
	case last.Samples > 0:
		caption += " Each value is estimated on that step's few samples, so it scatters, and may differ from the summary's."
	case history[0].Stage != last.Stage:
		caption += " The solve passes through stages, such as easier forms of the problem, and the residual may rise where one begins."
	}
	return Figure{ConvergenceFile, caption, c.SVG()}
}
