package riskgrid

import (
	"cmp"
	"context"

	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/output/runtable"
	"github.com/riskgrid/riskgrid/internal/workflow/job"
	"github.com/riskgrid/riskgrid/internal/workflow/study"
	"github.com/riskgrid/riskgrid/model"
)

// MaxRuns is the most runs that one study makes.
const MaxRuns = study.MaxRuns

// Runner solves a case for a study or a comparison, by the method in its
// Settings, and measures the peak of memory in bytes.
type Runner func(ctx context.Context, c *Case) (result *model.Result, peakMemory float64, err error)

// RunSettings say how [Case.Compare] and [Case.Study] make their runs.
type RunSettings struct {
	Methods []model.Method
	// Dir, if set, is the folder for the table as JSON, CSV and LaTeX, its plots and a page that shows them all.
	// They are saved after each run.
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

// Study solves the case for every combination of some values, by each of some
// methods. A run that fails or is refused is a marked row, and the others go on.
//
// If ctx is cancelled or the table cannot be saved, it returns the rows so far together with the error.
func (c *Case) Study(ctx context.Context, s StudySettings) (*Table, error) {
	vary := convertAll(s.Vary, func(v Variation) study.Variation { return study.Variation(v) })
	variant := study.Overrides(c.job(), vary)
	if s.Variant != nil {
		variant = func(values []string) (job.Job, error) {
			own, err := s.Variant(values)
			if err != nil {
				return job.Job{}, err
			}
			return own.job(), nil
		}
	}
	table, err := study.Run(ctx, vary, variant, s.internal(c))
	return tableOf(table), err
}

// Compare solves the case by several methods and measures the distance between
// their controls. Without Methods it takes every one that accepts the problem and solves it on its own samples.
//
// Rows and errors are as in [Case.Study].
func (c *Case) Compare(ctx context.Context, s RunSettings) (*Table, error) {
	table, err := study.Compare(ctx, c.job(), s.internal(c))
	return tableOf(table), err
}

// subject describes the case for the page of a study, a comparison or an evaluation.
func (c *Case) subject() report.Subject {
	source, _ := c.TOML() // fails only if there is no problem file, which the page then says
	return report.Subject{Name: cmp.Or(c.Name, "problem"), Source: source, Version: Version()}
}

func (s RunSettings) internal(c *Case) study.Settings {
	settings := study.Settings{Methods: s.Methods, Dir: s.Dir, Warn: c.job().Warn, Encode: tableJSON, Subject: c.subject()}
	if s.Runner != nil {
		settings.Runner = func(ctx context.Context, j job.Job) (*model.Result, float64, error) {
			return s.Runner(ctx, caseOf(j))
		}
	}
	if s.Begin != nil {
		settings.Begin = func(run runtable.Run, done, total int) { s.Begin(Run(run), done, total) }
	}
	return settings
}
