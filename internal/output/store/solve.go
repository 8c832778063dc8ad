package store

import (
	"encoding/json"
	"slices"

	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/model"
)

const vtuName = "solution.vtu"

// Record is what a result folder keeps of a problem.
type Record struct {
	Fingerprint Fingerprint
	Text        string          // for the report
	JSON        json.RawMessage // for result.json; nil without a problem file
	Data        []File          // copies of the data files
}

// Solve is all that a result folder holds of a solve.
type Solve struct {
	Name    string
	Problem *model.Problem
	Result  *model.Result
	Record  Record
	Version string // of riskgrid

	KeepSolves bool // the folder's finished solves belong to this one
}

// OpenSolve is [Open] for the files of a solve, which include the copies of its data files.
func OpenSolve(dir string, p *model.Problem, data []File) (*Folder, error) {
	fixed := []string{ResultName, CheckpointName, SolvesName, ControlName, CostsName, HistoryName, vtuName, PageName}
	return Open(dir, solveCommand, slices.Concat(report.FigureFiles(p), courseNames(p), fixed, namesOf(data))...)
}

// SaveCheckpoint replaces the folder's checkpoint.
func (f *Folder) SaveCheckpoint(c Checkpoint) (checksum string, err error) {
	file := c.Encode()
	return Checksum(file), f.Write(Bytes(CheckpointName, file))
}

// SaveSolve writes the checkpoint first, so that a full disk loses no work, and result.json last.
func (f *Folder) SaveSolve(s Solve) error {
	r := s.Result
	checksum, err := f.SaveCheckpoint(Checkpoint{Problem: s.Record.Fingerprint, Control: r.Control})
	if err != nil {
		return err
	}
	files := slices.Concat(s.Record.Data, []File{Control(r.Control), History(r.History)})
	if r.Status != model.Interrupted { // whoever interrupts does not wait for pictures
		files = append(files, s.presentation()...)
	}
	stored := storedResult{
		Format: s.format(), Result: r, Version: s.Version, Checkpoint: checksum, Problem: s.Record.JSON,
	}
	kept := []string{CheckpointName}
	if s.KeepSolves {
		kept = append(kept, SolvesName)
	}
	return f.Replace(append(files, JSON(ResultName, stored)), kept...)
}

// format returns that of result.json. An earlier release could not read the problem of a steady control,
// or of a cost with kinks, either.
func (s Solve) format() int {
	if s.Problem != nil && (s.Problem.Time != nil || s.Problem.HasKinkedCost()) {
		return sitesFormat
	}
	return formatOf(s.Result.Control)
}

// presentation returns the files that no later run reads.
func (s Solve) presentation() []File {
	solution := &report.Solution{Name: s.Name, Problem: s.Problem, Result: s.Result}
	page := report.Page{
		Solution: solution, Figures: solution.Figures(), Source: s.Record.Text, Version: s.Version,
		Format: s.format(),
	}
	files := []File{{vtuName, solution.WriteVTU}, {PageName, page.WriteHTML}}
	if s.Result.Costs != nil {
		files = append(files, Costs(s.Result))
	}
	for _, figure := range page.Figures {
		files = append(files, Bytes(figure.File, figure.SVG))
	}
	return append(files, courseFiles(solution)...)
}
