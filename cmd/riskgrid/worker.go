package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/output/store"
	"github.com/riskgrid/riskgrid/internal/workflow/setup"
	"github.com/riskgrid/riskgrid/model"
	"github.com/spf13/cobra"
)

// workerName is the hidden command that makes one run of a study or a
// comparison, so that its time and memory are its own. It reads a job from
// standard input, and writes an outcome on one line, followed by the control.
const workerName = "run-job"

type job struct {
	Problem string
	Method  model.Method
	Threads int
	Trial   bool // auto has chosen the method, and would change it after a slow start
}

type outcome struct {
	Result     *model.Result
	PeakMemory float64
	Error      string
	Refused    bool
	SlowStart  bool
}

func (a *app) workerCommand() *cobra.Command {
	return &cobra.Command{
		Use:    workerName,
		Hidden: true,
		RunE: func(command *cobra.Command, _ []string) error {
			var j job
			if err := json.NewDecoder(os.Stdin).Decode(&j); err != nil {
				return err
			}
			go func() {
				_, _ = io.Copy(io.Discard, os.Stdin) // ends when the parent does
				os.Exit(1)
			}()
			result, err := j.solve(command.Context())
			if err != nil {
				return json.NewEncoder(a.stdout).Encode(outcome{
					Error: err.Error(), Refused: riskgrid.StatusOf(err) == riskgrid.Refused, SlowStart: errors.Is(err, setup.ErrSlowStart),
				})
			}
			if err := json.NewEncoder(a.stdout).Encode(outcome{Result: result, PeakMemory: peakMemory()}); err != nil {
				return err
			}
			_, err = a.stdout.Write(store.Checkpoint{Control: result.Control}.Encode())
			return err
		},
	}
}

func (j job) solve(ctx context.Context) (*model.Result, error) {
	c, err := riskgrid.Parse("the run's problem", []byte(j.Problem), "")
	if err != nil {
		return nil, err
	}
	c.Settings.Method, c.Settings.Threads = j.Method, useThreads(j.Threads)
	if j.Trial {
		ctx = setup.WithTrial(ctx)
	}
	return riskgrid.Solve(ctx, c.Problem, c.Settings)
}

// runInWorker is a riskgrid.Runner.
func (a *app) runInWorker(ctx context.Context, c *riskgrid.Case) (*model.Result, float64, error) {
	problem, err := c.TOML()
	if err != nil {
		return nil, 0, err
	}
	output, err := job{problem, c.Settings.Method, c.Settings.Threads, setup.OnTrial(ctx)}.delegate(ctx)
	if err != nil {
		return nil, 0, err
	}
	line, control, _ := bytes.Cut(output, []byte("\n"))
	var o outcome
	switch err := json.Unmarshal(line, &o); {
	case err != nil:
		return nil, 0, fmt.Errorf("reading the run's result: %w", err)
	case o.SlowStart:
		return nil, 0, setup.ErrSlowStart
	case o.Refused:
		return nil, 0, &model.InputError{Err: errors.New(o.Error)}
	case o.Result == nil:
		return nil, 0, errors.New(o.Error)
	}
	for _, warning := range o.Result.Warnings {
		a.Warn(warning)
	}
	saved, err := store.DecodeCheckpoint(control)
	o.Result.Control = saved.Control
	return o.Result, o.PeakMemory, err
}

// delegate hands the job to a new process and returns its output.
func (j job) delegate(ctx context.Context) ([]byte, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	var stdout, stderr bytes.Buffer
	worker := exec.CommandContext(ctx, program, workerName)
	worker.Env = comm.ChildEnvironment()
	worker.Stdout, worker.Stderr = &stdout, &stderr
	stdin, err := worker.StdinPipe()
	if err == nil {
		err = worker.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot start the run: %w", err)
	}
	_ = json.NewEncoder(stdin).Encode(j) // a worker that does not get it fails
	if err = worker.Wait(); err == nil {
		return stdout.Bytes(), nil
	}
	// Ctrl-C reaches the worker too, and may end it before this process has noticed.
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(50 * time.Millisecond):
	}
	reason, _, _ := strings.Cut(strings.TrimSpace(stderr.String()), "\n")
	if reason == "" {
		reason = "it may have run out of memory"
	}
	return nil, fmt.Errorf("the run's process ended (%w): %s", err, reason)
}
