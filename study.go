package riskgrid

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/riskgrid/riskgrid/model"
)

// MaxRuns is the most runs that one study makes.
const MaxRuns = 10000

// Runner solves a case for a study or a comparison, by the method in its
// Settings, and measures the peak of memory in bytes.
type Runner func(ctx context.Context, c *Case) (result *model.Result, peakMemory float64, err error)

// RunSettings say how [Case.Compare] and [Case.Study] make their runs.
type RunSettings struct {
	Methods []model.Method
	// Dir, if set, is the folder for the table as JSON, CSV and LaTeX, and for its plots. They are saved after each run.
	Dir string
	// Runner, if set, replaces [Solve]. Memory is measured only by one, such as
	// that of the riskgrid command, which gives each run a process of its own.
	Runner Runner
	// Begin, if set, is called before each run, of which Values and Method are known.
	Begin func(run Run, done, total int)
}

// StudySettings describe a study. Without Methods it uses that of each case.
type StudySettings struct {
	RunSettings
	Vary []Variation
	// Variant returns the case for one value of each Variation. If it is nil, the
	// values are overrides of the problem file: see [Case.With].
	Variant func(values []string) (*Case, error)
}

// Variation is a key and the values it takes.
type Variation struct {
	Key    string
	Values []string
}

// Table is the outcome of a study or a comparison.
type Table struct {
	Keys []string `json:"keys,omitempty"` // the keys that vary
	Runs []Run    `json:"runs"`
	Fits []Fit    `json:"fits,omitempty"`
	// Skipped tells why a comparison left methods out.
	Skipped map[model.Method]string `json:"skipped,omitempty"`

	command string
}

// Run is a row of a [Table].
type Run struct {
	Values []string     `json:"values,omitempty"` // one for each of Table.Keys
	Method model.Method `json:"method"`
	Status model.Status `json:"status"`
	Error  string       `json:"error,omitempty"` // why there is no Result
	*model.Result

	Unknowns   float64 `json:"unknowns,omitempty"`    // states, adjoints and control
	PeakMemory float64 `json:"peak_memory,omitempty"` // in bytes; zero if it was not measured
	// Distance is that of the control from the control of a comparison's first converged run, relative to the norm of that.
	Distance *float64 `json:"distance,omitempty"`
	// Order is the objective's observed order in the mesh width, from this run and the two next coarser.
	Order *float64 `json:"order,omitempty"`

	width float64 // of the mesh, up to a factor
}

// Study solves the case for every combination of some values, by each of some
// methods. A run that fails or is refused is a marked row, and the others go on.
//
// If ctx is cancelled or the table cannot be saved, it returns the rows so far together with the error.
func (c *Case) Study(ctx context.Context, s StudySettings) (*Table, error) {
	if err := oneRankOnly("a study"); err != nil {
		return nil, err
	}
	t := &Table{command: "study"}
	combinations := [][]string{nil}
	for _, v := range s.Vary {
		same := func(key string) bool { return strings.TrimPrefix(key, "mesh.") == strings.TrimPrefix(v.Key, "mesh.") }
		if len(v.Values) == 0 || slices.ContainsFunc(t.Keys, same) {
			return nil, model.InputErrorf(v.Key, "a key that varies needs one list of values")
		}
		if len(combinations)*len(v.Values)*max(1, len(s.Methods)) > MaxRuns {
			return nil, model.InputErrorf("", "a study makes at most %d runs", MaxRuns)
		}
		t.Keys, combinations = append(t.Keys, v.Key), extend(combinations, v.Values)
	}
	if s.Variant == nil {
		s.Variant = func(values []string) (*Case, error) {
			var overrides []string
			for k, value := range values {
				overrides = append(overrides, t.Keys[k]+"="+value)
			}
			return c.With(overrides...)
		}
	}
	// A fault in every combination, such as a misspelt key, is the study's and not a row's.
	if !slices.ContainsFunc(combinations, func(values []string) bool { _, err := s.Variant(values); return err == nil }) {
		_, err := s.Variant(combinations[0])
		return nil, err
	}
	return t.fill(ctx, s.RunSettings, combinations, s.Variant, t.fit)
}

// extend returns each list followed by each value.
func extend(lists [][]string, values []string) (longer [][]string) {
	for _, list := range lists {
		for _, value := range values {
			longer = append(longer, append(slices.Clip(list), value))
		}
	}
	return longer
}

// fill makes the runs. After each it derives what follows from them, and saves the table.
func (t *Table) fill(ctx context.Context, s RunSettings, combinations [][]string, variant func([]string) (*Case, error), derive func()) (*Table, error) {
	for _, name := range s.Methods {
		if _, err := lookUp(name); err != nil && name != model.Auto {
			return nil, err
		}
	}
	if len(s.Methods) == 0 {
		s.Methods = []model.Method{""}
	}
	save, err := t.saver(s.Dir)
	if err != nil {
		return nil, err
	}
	for _, values := range combinations {
		c, fault := variant(values)
		for _, method := range s.Methods {
			run := Run{Values: values, Method: method}
			if s.Begin != nil {
				s.Begin(run, len(t.Runs), len(combinations)*len(s.Methods))
			}
			if fault != nil {
				run.fail(fault)
			} else {
				run.solve(ctx, *c, s.Runner)
			}
			t.Runs = append(t.Runs, run)
			derive()
			if err := errors.Join(save(), ctx.Err()); err != nil {
				return t, err
			}
		}
	}
	return t, nil
}

func (r *Run) solve(ctx context.Context, c Case, runner Runner) {
	if r.Method != "" {
		c.Settings.Method = r.Method
	}
	r.Method = c.Settings.Method
	result, err := c.solveBy(ctx, func(ctx context.Context, p *model.Problem, s Settings) (result *model.Result, err error) {
		if r.Method = s.Method; runner == nil {
			return Solve(ctx, p, s)
		}
		chosen := c
		chosen.Settings = s
		result, r.PeakMemory, err = runner(ctx, &chosen)
		return result, err
	})
	if err != nil {
		r.fail(err)
		return
	}
	r.Result, r.Status = result, result.Status
	r.Unknowns = 2*float64(result.Nodes)*float64(result.Samples) + float64(len(result.Control.Values))
	r.width = meshWidth(c.Problem)
}

func (r *Run) fail(err error) { r.Status, r.Error = StatusOf(err), err.Error() }
