package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/riskgrid/riskgrid/internal/input/text"
	"github.com/riskgrid/riskgrid/model"
)

// ResultName is the file that holds a solve's numbers and its problem.
const ResultName = "result.json"

// maxResultSize bounds a result.json, which holds a problem file of at most 1 MiB and little else.
const maxResultSize = 4 << 20

// storedResult is the content of result.json.
type storedResult struct {
	Format int `json:"format"`
	*model.Result
	Version    string          `json:"version"`
	Checkpoint string          `json:"checkpoint"` // the checksum of the checkpoint that control.csv goes with
	Problem    json.RawMessage `json:"problem,omitempty"`

	linesAbove int // the problem, in the file that was read
}

// decodeResult reads as much of a result.json as it can.
func decodeResult(content []byte) (stored storedResult, err error) {
	decoded, err := text.Decode(content)
	if err != nil {
		return stored, err
	}
	err = json.Unmarshal([]byte(decoded), &stored)
	above, _, _ := strings.Cut(decoded, string(stored.Problem))
	stored.linesAbove = strings.Count(above, "\n")
	return stored, err
}

// problem returns the stored problem file, on the lines that it has in result.json, which messages then give.
func (s storedResult) problem() ([]byte, error) {
	if err := CheckFormat(s.Format); err != nil {
		return nil, err
	}
	if s.Problem == nil {
		return nil, errors.New(
			"it holds no problem file: only the result.json of a problem that was read from one does")
	}
	return append(bytes.Repeat([]byte("\n"), s.linesAbove), s.Problem...), nil
}

// ReadProblem returns the problem in a problem file, a result folder or its result.json, and the file that it read.
func ReadProblem(path string) (problem []byte, file string, err error) {
	file = path
	if isFolder(path) {
		file = filepath.Join(path, ResultName)
		if !exists(file) {
			return nil, "", model.InputErrorf("", "%s is a folder, and not one with the %s of a solve",
				filepath.Clean(path), ResultName)
		}
	}
	content, err := readStart(file)
	if err != nil {
		return nil, "", &model.InputError{Err: err}
	}
	stored, _ := decodeResult(content)
	if stored.Format == 0 && stored.Problem == nil { // no problem file has these keys
		return content, file, nil
	}
	problem, err = stored.problem()
	if err != nil {
		return nil, "", model.InputErrorf("", "cannot repeat %s: %w", file, err)
	}
	return problem, file, nil
}

// ReadResult returns the numbers in a result folder's result.json.
func ReadResult(path string) (*model.Result, error) {
	stored, err := readResult(resultFolder(path))
	if err != nil {
		return nil, err
	}
	return stored.Result, nil
}

// HasConverged reports whether the checkpoint with the given checksum is the outcome of a converged solve in dir.
func HasConverged(dir, checksum string) bool {
	stored, err := readResult(dir)
	return err == nil && stored.Checkpoint == checksum && stored.Status == model.Converged
}

func readResult(dir string) (storedResult, error) {
	path := filepath.Join(dir, ResultName)
	content, err := readStart(path)
	if err != nil {
		return storedResult{}, &model.InputError{Err: err}
	}
	stored, err := decodeResult(content)
	if err == nil || stored.Format > newestFormat {
		err = CheckFormat(stored.Format)
	}
	if err == nil && stored.Result == nil {
		err = errors.New("it is not the result of a solve")
	}
	if err != nil {
		return stored, model.InputErrorf("", "cannot read %s: %w", path, err)
	}
	return stored, nil
}

// ReadControl returns the latest control in a result folder: that of control.csv, unless the checkpoint is newer.
func ReadControl(path string) (*model.ControlValues, error) {
	dir := resultFolder(path)
	saved, checksum, err := ReadCheckpoint(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, model.InputErrorf("",
			"%s holds no control: a solve's result folder has one in %s", dir, CheckpointName)
	}
	if err != nil {
		return nil, err
	}
	stored, err := readResult(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	table := filepath.Join(dir, ControlName)
	if stored.Checkpoint != checksum || !exists(table) || saved.Control.Times != nil && isUnchanged(Control(saved.Control), table) {
		return saved.Control, nil
	}
	tableErr := ReadControlTable(saved.Control, table)
	// A running solve replaces the checkpoint before the table.
	// If it has done so meanwhile, the table may be newer too.
	latest, latestChecksum, err := ReadCheckpoint(dir)
	if err == nil && latestChecksum != checksum {
		return latest.Control, nil
	}
	if tableErr != nil {
		return nil, &model.InputError{Err: tableErr}
	}
	return saved.Control, nil
}

// resultFolder takes a result folder, or one of the files in it that stand for the result, and returns the folder.
func resultFolder(path string) string {
	switch filepath.Base(path) {
	case ResultName, ControlName, CheckpointName:
		if exists(path) && !isFolder(path) {
			return filepath.Dir(path)
		}
	}
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// readStart reads at most maxResultSize bytes of a file or a pipe.
func readStart(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it is only read
	return io.ReadAll(io.LimitReader(file, maxResultSize))
}
