package riskgrid_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/model"
)

// With -y” = u and target sin(πx), the least of |y - target|²/2 + l2 |u|²/2 is k/(4 + 4k), k = l2 π⁴.
const sineProblem = `
mesh = { shape = "interval" }
pde = { diffusion = 1 }
boundary = [{ on = "all", dirichlet = 0 }]
control = { l2 = 0.01 }
objective = { target = "sin(pi*x)" }
`

func sineCase() *riskgrid.Case { return must(riskgrid.Parse("sine", []byte(sineProblem), "")) }

func vary(key string, values ...string) riskgrid.StudySettings {
	return riskgrid.StudySettings{Vary: []riskgrid.Variation{{Key: key, Values: values}}}
}

func TestStudyFindsTheOrderInTime(t *testing.T) {
	t.Parallel()
	fit := must(load(t, "heat", "level=2").Study(t.Context(), vary("time.steps", "100", "200", "400"))).Fits[0]
	if fit.Order == nil || math.Abs(*fit.Order-1) > 0.15 {
		t.Errorf("got %+v", fit)
	}
}

func TestStudyFindsOrderLimitAndSlopes(t *testing.T) {
	t.Parallel()
	k := 0.01 * math.Pow(math.Pi, 4)
	for _, s := range []riskgrid.StudySettings{vary("level", "7", "3", "4", "6"), vary("mesh.cells", "30", "50", "120")} {
		s.Dir = t.TempDir()
		s.Runner = func(ctx context.Context, c *riskgrid.Case) (*model.Result, float64, error) {
			r := converged(t)(riskgrid.Solve(ctx, c.Problem, c.Settings))
			r.Seconds = math.Pow(float64(r.Nodes), 1.5)
			return r, float64(r.Nodes), nil
		}
		table := must(sineCase().Study(t.Context(), s))
		f := table.Fits[0]
		if !near(*f.Order, 2, 0.01) || !near(*f.Extrapolated, k/(4+4*k), 1e-6) || !near(*f.TimeSlope, 1.5, 1e-9) || !near(*f.MemorySlope, 1, 1e-9) {
			t.Errorf("the exact objective is %v:\n%v", k/(4+4*k), table)
		}
		want := []string{
			"report.html", "riskgrid-files.json", "study-memory.svg", "study-objective.svg", "study-time.svg",
			"study.csv", "study.json", "study.tex",
		}
		if got := fileNames(s.Dir); !slices.Equal(got, want) {
			t.Errorf("wrote %v", got)
		}
	}
}

func TestStudyMarksRowsAndSavesAsItGoes(t *testing.T) {
	t.Parallel()
	s := vary("level", "2", "-1", "40", "3", "4", "5")
	s.Dir = t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s.Begin = func(_ riskgrid.Run, done, _ int) {
		saved, _ := os.ReadFile(filepath.Join(s.Dir, "study.csv"))
		if done > 0 && strings.Count(string(saved), "\n") != done+1 {
			t.Errorf("after %d runs the file holds\n%s", done, saved)
		}
	}
	s.Runner = func(ctx context.Context, c *riskgrid.Case) (*model.Result, float64, error) {
		switch c.Problem.Level {
		case 3:
			return nil, 0, errors.New("killed")
		case 4:
			cancel()
			return nil, 0, ctx.Err()
		}
		r, err := riskgrid.Solve(ctx, c.Problem, c.Settings)
		return r, 0, err
	}
	table, err := sineCase().Study(ctx, s)
	var got []model.Status
	for _, run := range table.Runs {
		got = append(got, run.Status)
	}
	want := []model.Status{model.Converged, riskgrid.Refused, riskgrid.Refused, riskgrid.Failed, model.Interrupted}
	if !errors.Is(err, context.Canceled) || !slices.Equal(got, want) || !strings.Contains(table.String(), "row 4: killed") {
		t.Errorf("got %v and\n%v", err, table)
	}
}

func TestStudyRefuses(t *testing.T) {
	t.Parallel()
	twice, misspelt := vary("level", "1"), vary("level", "1")
	twice.Vary = append(twice.Vary, riskgrid.Variation{Key: "mesh.level", Values: []string{"2"}})
	misspelt.Methods = []model.Method{"fulspace"}
	for words, s := range map[string]riskgrid.StudySettings{
		"control.l3": vary("control.l3", "1", "2"),
		"one list":   twice,
		"fulspace":   misspelt,
		"at most":    vary("level", make([]string, riskgrid.MaxRuns+1)...),
	} {
		_, err := sineCase().Study(t.Context(), s)
		expectRefusal(t, err, words)
	}
}

func TestCompareShowsTheMethodsAgreeing(t *testing.T) {
	t.Parallel()
	table := must(small(t, "cvar", "risk.level=0.5").Compare(t.Context(), riskgrid.RunSettings{}))
	if len(table.Runs) < 2 || len(table.Runs)+len(table.Skipped) != len(riskgrid.Methods()) || table.Status() != model.Converged ||
		slices.ContainsFunc(table.Runs, func(r riskgrid.Run) bool { return *r.Distance > 1e-5 }) {
		t.Error(table)
	}
}

// The controls 1 and 1 + x differ by the norm of x over their place, up to the error of lumping.
func TestDistanceIsThatOfTheControlsPlace(t *testing.T) {
	t.Parallel()
	for want, overrides := range map[float64][]string{
		1.0 / 3:  {"mesh.shape=square"},
		5.0 / 12: {"mesh.shape=square", "control.kind=neumann", "control.on=all"},
		7.0 / 18: {"mesh.shape=cube", "control.kind=neumann", "control.on=all"},
	} {
		c := must(sineCase().With(append(overrides, "level=3", "boundary.robin=1")...))
		slope := -1.0
		runner := func(ctx context.Context, c *riskgrid.Case) (*model.Result, float64, error) {
			r := converged(t)(riskgrid.Solve(ctx, c.Problem, c.Settings))
			slope++
			for k, node := range r.Control.Nodes {
				r.Control.Values[k] = 1 + slope*r.Control.Mesh.Points[node][0]
			}
			return r, 0, nil
		}
		table := must(c.Compare(t.Context(), riskgrid.RunSettings{Methods: []model.Method{model.Auto, model.Auto}, Runner: runner}))
		if got := *table.Runs[1].Distance; !near(got, math.Sqrt(want), 0.005) {
			t.Errorf("%v: distance %v, want %v", overrides, got, math.Sqrt(want))
		}
	}
}

func TestRowsHoldTheGap(t *testing.T) {
	t.Parallel()
	s := vary("level", "2", "3")
	s.Dir = t.TempDir()
	s.Runner = func(ctx context.Context, c *riskgrid.Case) (*model.Result, float64, error) {
		r := converged(t)(c.Solve(ctx))
		r.Gap = nil
		if c.Problem.Level == 3 {
			r.Gap = new(2.5e-9)
		}
		return r, 0, nil
	}
	must(sineCase().Study(t.Context(), s))
	rows := must(csv.NewReader(bytes.NewReader(must(os.ReadFile(filepath.Join(s.Dir, "study.csv"))))).ReadAll())
	if gap := slices.Index(rows[0], "gap"); gap < 0 || rows[1][gap] != "" || rows[2][gap] != "2.5e-09" {
		t.Errorf("the CSV file holds %q", rows)
	}
	runs := readJSON[riskgrid.Table](t, filepath.Join(s.Dir, "study.json")).Runs
	if runs[0].Gap != nil || runs[1].Gap == nil || *runs[1].Gap != 2.5e-9 {
		t.Errorf("the JSON file holds the gaps %v and %v", runs[0].Gap, runs[1].Gap)
	}
}
