package report

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
)

// The result keeps no samples, as that of a sum over levels does not.
func TestOnePlotHoldsAllTargetsOfALine(t *testing.T) {
	s := solution(t, mesh.Interval, model.Distributed, everywhere)
	s.Result.StateMean = s.Result.Control.Values
	s.Problem.Inputs = []random.Input{{Name: "k", Law: random.Uniform{Min: 1, Max: 3}}}
	scaled := model.RandomFunc(func(x mesh.Point, inputs []float64) float64 { return inputs[0] * x[0] })
	lastThird := model.Func(func(x mesh.Point) float64 { return math.Floor(1.5 * x[0]) })
	s.Problem.Objectives = []model.Objective{
		{Target: scaled, Place: model.Place{Where: lastThird}},
		{Points: []mesh.Point{{0.25}, {0.5}}, Targets: []model.Coefficient{scaled, model.Constant(7)}},
		{Target: model.Constant(-4), Over: model.OverBoundary, Place: model.Place{On: []string{"left"}}},
	}
	v, nan := s.view(), math.NaN()
	matches := s.matchesOf(scalar{}, v)
	series := s.targetSeries(v, scalar{}, matches)
	near := func(a, b float64) bool { return math.Abs(a-b) < 0.01 || math.IsNaN(a) && math.IsNaN(b) }
	for k, want := range [][2][]float64{
		{{0, 1. / 3, 1. / 3, 2. / 3, 2. / 3, 1}, {nan, nan, nan, nan, 4. / 3, 2}},
		{{0.25, 0.5}, {0.5, 7}},
		{{0}, {-4}},
	} {
		if !slices.EqualFunc(series[k].X, want[0], near) || !slices.EqualFunc(series[k].Y, want[1], near) {
			t.Errorf("%s is %v at %v", series[k].Name, series[k].Y, series[k].X)
		}
	}
	if reach := s.sharedRange(v, scalar{}, matches); !slices.Equal(reach, []float64{-4, 7}) {
		t.Errorf("the shared scale is %v", reach)
	}
	for _, f := range s.Figures() {
		if !slices.Contains(FigureFiles(s.Problem), f.File) {
			t.Errorf("%s is not listed", f.File)
		}
		if f.File == StateMeanFile && strings.Count(string(f.SVG), ">target of objective[") != 3 {
			t.Error("the legend of the mean state lacks a target")
		}
		if f.File == misfitFile && !strings.Contains(string(f.SVG), ">0.2<") {
			t.Error("the misfit's x axis does not span the domain")
		}
	}
}

func TestTargetsThatIntegrandsImply(t *testing.T) {
	s := solution(t, mesh.Square, model.Distributed, everywhere)
	s.Problem.Domain = mesh.Shape{Kind: mesh.Square}
	s.Problem.State = []model.Field{{Name: "v", Components: 2}, {Name: "T"}}
	s.Problem.Names.Coefficients = map[string]model.Coefficient{"given": model.Func(linear)}
	at := []mesh.Point{{0.5, 0.25}}
	for integrand, want := range map[string]map[string]float64{
		"3 * T^2 - 12 * x * T":            {"T": 1},
		"(T - 2 * given)^2 + u^2":         {"T": 2},
		"dot(v - [x, -y], v - [x, -y])":   {"v.x": 0.5, "v.y": -0.25},
		"(T - v.x)^2 + (v.y - 3)^2":       {"v.y": 3},
		"(T - u)^2 + curl(v)^2 + 2 * v.x": {},
		"(T - 1)^4":                       {},
	} {
		goals := goalsOf(s.Problem, model.CostTerm{Objective: model.Objective{Integrand: integrand}})
		if len(goals) != len(want) {
			t.Errorf("%s has %d targets, want %v", integrand, len(goals), want)
		}
		for _, g := range goals {
			if got := s.meanAt(g.Target, at)[0]; !(math.Abs(got-want[s.nameOf(g.of)]) < 1e-12) {
				t.Errorf("%s gives %s the target %g, want %v", integrand, s.nameOf(g.of), got, want)
			}
		}
	}
}

func TestPointsReadAQuadraticFieldExactly(t *testing.T) {
	s := solution(t, mesh.Square, model.Distributed, everywhere)
	quadratic := func(p mesh.Point) float64 { return p[0]*p[1] - 2*p[1]*p[1] }
	s.Problem.State = []model.Field{{Name: "T", Degree: 2}}
	s.Result.Fields = []model.FieldStatistics{quadraticField(s.Result.Control.Mesh, "T", quadratic)}
	points := []mesh.Point{{0.1, 0.55}, {0.9, 0.2}}
	for k, got := range s.meanAtPoints(scalar{}, points) {
		if math.Abs(got-quadratic(points[k])) > 1e-12 {
			t.Errorf("the value at %v is %g", points[k], got)
		}
	}
}
