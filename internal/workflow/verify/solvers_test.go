// Package verify compares every method with an independent dense solve in 256-bit arithmetic, on small convex
// problems drawn from seeds. It holds only tests. A long run is
//
//	go test ./internal/workflow/verify -run Solvers -v -timeout 0 -count 1 -problems 2000
package verify

import (
	"context"
	"flag"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/internal/machine/testsize"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/rom"
)

// quickCount is the number of problems among the large tests. An ordinary run takes a quarter of them.
const quickCount = 120

var (
	countFlag    = flag.Int("problems", -1, "the number of problems; by default a quick share")
	seedFlag     = flag.Uint64("seed", 1, "the seed of the first problem")
	methodFlag   = flag.String("method", "", "the one method to run; by default all")
	failuresFlag = flag.String("failures", "", "a folder for the problems that fail or do not converge")
	cacheFlag    = flag.String("cache", "", "a folder that keeps the reference's optima between runs")
)

const (
	tolerance = 1e-6  // of a converged objective, and of the risk beyond its limit, both relative
	gapSlack  = 1e-13 // by which the true relative error may exceed a gap
	hangAfter = 2 * time.Minute
)

var allMethods = []model.Method{model.Auto, model.FullSpace, model.Reduced, model.ROM, model.PrimalDual}

func TestSolversAgainstReference(t *testing.T) {
	count := *countFlag
	if count < 0 {
		count = quickCount
		if !testsize.Large() {
			count /= 4
		}
	}
	if count == 0 {
		t.Skip("-problems gives the number of problems")
	}
	methods := allMethods
	if *methodFlag != "" {
		methods = []model.Method{model.Method(*methodFlag)}
		if !slices.Contains(allMethods, methods[0]) {
			t.Fatalf("-method must be one of %v", allMethods)
		}
	}
	outcomes := make([][]outcome, count)
	t.Cleanup(func() { summarize(t, methods, slices.Concat(outcomes...), count) })
	for i := range outcomes {
		seed := *seedFlag + uint64(i)
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			outcomes[i] = compare(t, seed, methods)
		})
	}
}

// outcome is the verdict on one solve.
type outcome struct {
	method model.Method
	status model.Status
	gap    *float64
	// modelled tells that a reduced model stood in for the full solves to the end, so that the gap rests on its bounds.
	modelled bool
	detail   string   // the errors found, or the solver's own
	faults   []string // what fails the test
}

// compare solves one problem by each method that accepts it.
func compare(t *testing.T, seed uint64, methods []model.Method) (outcomes []outcome) {
	s, err := newSubject(seed, t.TempDir())
	if err != nil {
		t.Errorf("seed %d: the reference failed: %v [%s]", seed, err, strings.Join(s.features, " "))
		s.save(t, nil)
		return nil
	}
	var lines []string
	for _, method := range methods {
		settings := s.parsed.Settings
		settings.Method, settings.Threads = method, 1
		if seed%4 != 0 { // with so few samples the method would not choose it
			settings.ROM.Reduction = rom.Replace
		}
		_, refusal := riskgrid.Choose(s.parsed.Problem, settings)
		if refusal != nil {
			continue
		}
		o := s.run(settings)
		outcomes = append(outcomes, o)
		line := fmt.Sprintf("seed %d %s %s [%s] %s", seed, method, o.status, strings.Join(s.features, " "), o.detail)
		switch {
		case len(o.faults) > 0:
			line += " FAULT: " + strings.Join(o.faults, "; ")
			t.Error(line)
		case o.status != model.Converged:
			t.Log(line)
		default:
			continue
		}
		lines = append(lines, line)
	}
	if len(lines) > 0 {
		s.save(t, lines)
	}
	return outcomes
}

// run solves on another goroutine, so that a solver that never returns fails only its own problem.
func (s *subject) run(settings riskgrid.Settings) outcome {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	done := make(chan outcome, 1)
	go func() {
		defer func() {
			cause := recover()
			if cause != nil {
				done <- outcome{status: "panic", faults: []string{fmt.Sprintf("%v\n%s", cause, debug.Stack())}}
			}
		}()
		done <- s.judge(riskgrid.Solve(ctx, s.parsed.Problem, settings))
	}()
	o := outcome{status: "hang", faults: []string{fmt.Sprint("no result after ", hangAfter)}}
	select {
	case o = <-done:
	case <-time.After(hangAfter):
	}
	o.method = settings.Method
	return o
}

func (s *subject) judge(result *model.Result, err error) outcome {
	if err != nil {
		return outcome{status: riskgrid.StatusOf(err), detail: strings.ReplaceAll(err.Error(), "\n", "; ")}
	}
	o := outcome{status: result.Status, gap: result.Gap}
	o.modelled = result.Basis != nil && result.Basis.Replaced && result.Basis.CostBound > 0
	fault := s.malformed(result)
	if fault != "" {
		o.faults = []string{fault}
		return o
	}
	best := s.best
	exact, risk := s.dense.exact(widenAll(result.Control.Values))
	scale := max(best.Objective, best.Floor)
	relative := func(objective float64) float64 { return (objective - best.Objective) / scale }
	o.detail = fmt.Sprintf("optimum %.10g floor %.1e error %.2e reported %.2e",
		best.Objective, best.Floor, relative(exact), relative(result.Objective))
	if result.Gap != nil {
		o.detail += fmt.Sprintf(" gap %.2e", *result.Gap)
	}
	check := func(holds bool, fault string) {
		if !holds {
			o.faults = append(o.faults, fault)
		}
	}
	converged, limit := result.Status == model.Converged, s.dense.limit
	if converged {
		check(best.matches(exact), "wrong control")
		check(best.matches(result.Objective), "wrong reported objective")
	}
	if result.Gap != nil {
		check(best.isWithinGap(exact, *result.Gap), "gap below the control's error")
		check(best.isWithinGap(result.Objective, *result.Gap), "gap below the reported objective's error")
	}
	if limit != nil {
		o.detail += fmt.Sprintf(" excess %.2e", risk / *limit - 1)
		check(!converged || risk <= *limit*(1+tolerance)+best.RiskFloor, "risk beyond the limit")
	}
	if limit == nil || risk <= *limit {
		check(exact >= best.Objective*(1-gapSlack)-best.Error, "the control beats the reference")
	}
	return o
}

// malformed names what makes a result no result at all, if anything does.
func (s *subject) malformed(result *model.Result) string {
	space := s.dense.control
	control := result.Control
	if control == nil || !slices.Equal(control.Nodes, space.nodes) || len(control.Values) != len(space.lower) {
		return "the control does not lie on its place"
	}
	numbers := []float64{result.Objective, result.Risk, result.ControlNorm, result.Optimality}
	numbers = append(numbers, control.Values...)
	if result.Gap != nil {
		numbers = append(numbers, *result.Gap)
	}
	if slices.ContainsFunc(numbers, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
		return "a number is not finite"
	}
	for k, u := range control.Values {
		if u < space.lower[k] || u > space.upper[k] {
			return "the control leaves its bounds"
		}
	}
	return ""
}

// matches reports whether an objective is within the tolerance of the optimum, or else within the floor.
func (best optimum) matches(objective float64) bool {
	return math.Abs(objective-best.Objective) <= max(tolerance*best.Objective, best.Floor)
}

// isWithinGap reports whether (objective - optimum)/|objective| <= gap. The floor excuses nothing here.
func (best optimum) isWithinGap(objective, gap float64) bool {
	return objective-best.Objective <= (gap+gapSlack)*math.Abs(objective)+best.Error
}
