package report

import (
	"encoding/xml"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/risk"
)

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var b strings.Builder
	if err := write(&b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestTableForms(t *testing.T) {
	table := Table{Header: []string{"pde.source", "unused", "control_norm"}, Rows: [][]Cell{
		{Text("-x^2 & 5%\x1b"), {}, Number("%.2f", 1.0/3)},
		{Text("[a,b]"), {}, Integer(-12)},
	}}
	for got, want := range map[string]string{
		table.String():             "pde.source     control norm\n-x^2 & 5%\\x1b          0.33\n[a,b]                   -12\n",
		written(t, table.WriteCSV): "pde.source,unused,control_norm\n'-x^2 & 5%\\x1b,,0.3333333333333333\n\"[a,b]\",,-12\n",
		written(t, table.WriteLaTeX): `\begin{tabular}{lr}
\hline
pde.source & control norm \\
\hline
-x\textasciicircum{}2 \& 5\%\textbackslash{}x1b & 0.33 \\
{[}a,b{]} & -12 \\
\hline
\end{tabular}
`,
	} {
		if got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestText(t *testing.T) {
	for got, want := range map[string]string{
		Printable("é\x1b[2J\r\n\u009b\u202e\xff"): `é\x1b[2J \u009b\u202e` + "\uFFFD",
		SpreadsheetText(" =cmd()"):                "' =cmd()",
		SpreadsheetText("-1e-3"):                  "-1e-3",
		Count(1234567):                            "1,234,567",
		Count(123):                                "123",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func linear(p mesh.Point) float64 { return p[0] + 2*p[1] + 4*p[2] }

// solution has the control linear(x) on the nodes that inside selects.
func solution(t *testing.T, shape mesh.ShapeKind, kind model.ControlKind, inside func(mesh.Point) bool) *Solution {
	t.Helper()
	h, err := mesh.Shape{Kind: shape, Cells: 3}.Build(0)
	if err != nil {
		t.Fatal(err)
	}
	u := &model.ControlValues{Mesh: h.Mesh}
	for i, p := range h.Mesh.Points {
		if inside(p) {
			u.Nodes, u.Values = append(u.Nodes, int32(i)), append(u.Values, linear(p))
		}
	}
	return &Solution{Problem: &model.Problem{Control: model.Control{Kind: kind}}, Result: &model.Result{Control: u}}
}

func everywhere(mesh.Point) bool { return true }

func TestRasterReproducesLinearFunctions(t *testing.T) {
	for _, shape := range []mesh.ShapeKind{mesh.LShape, mesh.Cube} {
		u := solution(t, shape, model.Distributed, everywhere).Result.Control
		bounds, z := boxOf(u.Mesh.Points), 0.0
		view := newRaster(u.Mesh.Points, bounds, 2)
		if shape == mesh.Cube {
			z = 0.45
			for c := range u.Mesh.NumCells() {
				view.cut(c, u.Mesh.Cell(c), 2, z)
			}
		} else {
			view = planeView(u.Mesh, bounds)
		}
		for i, got := range view.colorMap("", function{values: u.Values}).Values {
			x := bounds.lo[0] + (float64(i%view.width)+0.5)/float64(view.width)*bounds.size(0)
			y := bounds.lo[1] + (float64(i/view.width)+0.5)/float64(view.height)*bounds.size(1)
			if outside := x > 0 && y < 0; outside != math.IsNaN(got) || math.Abs(got-linear(mesh.Point{x, y, z})) > 1e-6 {
				t.Fatalf("%s: value %g at (%g, %g)", shape, got, x, y)
			}
		}
	}
}

func TestControlFigures(t *testing.T) {
	left := func(p mesh.Point) bool { return p[0] == 0 }
	corner := func(p mesh.Point) bool { return p[0] == 0 || p[1] == 0 }
	for want, s := range map[string]*Solution{
		">end point<": solution(t, mesh.Interval, model.Neumann, left),
		">x<":         solution(t, mesh.Interval, model.Distributed, everywhere),
		">y<":         solution(t, mesh.Square, model.Dirichlet, left),
		"<image":      solution(t, mesh.Square, model.Neumann, corner),
		">z<":         solution(t, mesh.Cube, model.Neumann, left),
	} {
		svg := s.Figures()[0].SVG
		if err := xml.Unmarshal(svg, new(struct{})); err != nil || !strings.Contains(string(svg), want) {
			t.Errorf("the figure lacks %s (%v)", want, err)
		}
	}
}

func TestPage(t *testing.T) {
	const hostile = `<script>alert("&")</script>`
	s := solution(t, mesh.Square, model.Distributed, everywhere)
	s.Name, s.Problem.Risk = hostile, risk.CVaR{Level: 0.8}
	r := s.Result
	r.Status, r.Warnings, r.Basis = model.Stalled, []string{hostile}, &model.Basis{Size: 12, SolvesSaved: 3400}
	r.Draws = model.Draws{Names: []string{"idle", "weak", hostile}, At: func(dst []float64, j int) {
		dst[0], dst[1], dst[2] = float64(j%5), float64(j/5%5), float64(j/25-2)
	}}
	for j := range 125 {
		x := make([]float64, 3)
		r.Draws.At(x, j)
		r.Costs, r.Weights = append(r.Costs, 0.3*x[1]+x[2]*x[2]), append(r.Weights, 1.0/125)
	}
	r.RiskWeights = s.Problem.Risk.Evaluate(r.Costs, r.Weights).Gradient
	figures := s.Figures()
	page := written(t, Page{Solution: s, Figures: figures, Source: hostile}.WriteHTML)
	for _, want := range []string{"did not converge (stalled)", "12 vectors, 3,400 full state solves saved", "VaR 4.6 and CVaR 4.96", ">weak<", "&lt;script&gt;"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if strings.Contains(page, "<script") || strings.Contains(page, ">idle<") {
		t.Error("the page holds a script, or a variable without influence")
	}
	for _, f := range figures {
		if !slices.Contains(FigureFiles(s.Problem), f.File) {
			t.Errorf("%s is not listed", f.File)
		}
	}
}

func TestLaTeXSpellsAnyText(t *testing.T) {
	for text, want := range map[string]string{
		"ν":          `\ensuremath{\nu}`,
		"2π·x²":      `2\ensuremath{\pi}\ensuremath{\cdot}x\textsuperscript{2}`,
		"µ₁":         `\ensuremath{\mu}\textsubscript{1}`,
		"e\u0301tüí": `\'{e}t\"{u}\'{\i{}}`,
		"热½ą":        `{[}U+70ED{]}{[}U+00BD{]}{[}U+0105{]}`,
		`1--"x"`:     `1-{}-\texttt{\char34}x\texttt{\char34}`,

		strings.Repeat("x", 70000): strings.Repeat("x", maxLaTeXText) + `\ldots{}`,
	} {
		if got := latexText(text); got != want {
			t.Errorf("%.20s: got %s, want %s", text, got, want)
		}
	}
	for r := range rune(0x3000) {
		got := latexText(string(r))
		if strings.ContainsFunc(got, func(c rune) bool { return c < ' ' || c > '~' }) {
			t.Errorf("%U gives %q, which is not plain ASCII", r, got)
		}
	}
}

func TestSummaryAndPageShowTheGapAndALocalMinimum(t *testing.T) {
	for _, c := range []struct {
		result     model.Result
		gap, local bool
	}{
		{model.Result{Status: model.Converged}, false, false},
		{model.Result{Status: model.Converged, Gap: new(2.5e-9)}, true, false},
		{model.Result{Status: model.Converged, Local: true}, false, true},
		{model.Result{Status: model.Stalled, Local: true}, false, false},
	} {
		solution := &Solution{Problem: &model.Problem{}, Result: &c.result}
		for _, text := range []string{solution.Facts().String(), written(t, Page{Solution: solution}.WriteHTML)} {
			local := strings.Contains(text, "local minimum of a nonconvex problem")
			if strings.Contains(text, "2.5e-09") != c.gap || local != c.local {
				t.Errorf("%+v gives\n%s", c.result, text)
			}
		}
	}
}
