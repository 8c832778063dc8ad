package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/workflow/persist"
	"github.com/riskgrid/riskgrid/model"
	"golang.org/x/term"
)

// console is the one way to standard output and standard error. It is also the model.Recorder of every solve.
type console struct {
	stdout, stderr io.Writer
	json, quiet    bool
	columns        func() int // of the terminal on stderr; nil if there is none

	mutex    sync.Mutex
	warned   map[string]bool
	muted    bool      // this is not the first rank
	answered bool      // stdout has its result
	drawn    int       // the width of the progress line
	redraw   time.Time // the earliest time for the next one

	resumed persist.Resumption
}

func newConsole(stdout, stderr io.Writer) *console {
	c := &console{stdout: stdout, stderr: stderr, warned: map[string]bool{}}
	if file, ok := stderr.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		c.columns = func() int {
			if columns, _, err := term.GetSize(int(file.Fd())); err == nil && columns > 0 {
				return columns
			}
			return 80
		}
	}
	return c
}

func (c *console) unmute() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.muted = false
}

// header starts every JSON object.
type header struct {
	Format int `json:"format"`
}

var format = header{riskgrid.Format}

// answer prints a command's result: the object with --json, and else the text, which must be safe for a terminal.
func answer[T any](c *console, object T, text string) error {
	if c.json {
		encoded, err := json.MarshalIndent(object, "", "  ")
		if err != nil {
			return err
		}
		text = report.PrintableJSON(string(encoded)) + "\n"
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.answered || c.muted {
		return nil
	}
	c.answered = true
	c.erase()
	if _, err := io.WriteString(c.stdout, text); err != nil {
		return fmt.Errorf("cannot print the result: %w", err)
	}
	return nil
}

// fail reports an error, and with --json makes it the result unless there is one.
func (c *console) fail(status model.Status, err error) {
	message := err.Error()
	if status == model.Interrupted {
		message = "interrupted"
	}
	for line := range strings.Lines(message) {
		if line = strings.TrimSpace(line); line != "" {
			c.say("riskgrid: " + line)
		}
	}
	if c.json {
		_ = answer(c, struct { // the error has been reported, and the exit status tells it too
			header
			Status model.Status `json:"status"`
			Error  string       `json:"error"`
		}{format, status, message}, "")
	}
}

// asksForJSON finds --json in a command line that could not be parsed.
func asksForJSON(args []string) bool {
	return slices.Contains(args, "--json") || slices.Contains(args, "--json=true")
}

// say prints a line on standard error.
func (c *console) say(line string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.muted {
		return
	}
	c.erase()
	_, _ = fmt.Fprintln(c.stderr, report.Printable(line)) // there is nowhere else to report to
}

// Warn implements model.Recorder. It prints each warning once.
func (c *console) Warn(message string) {
	if !c.warned[message] {
		c.warned[message] = true
		c.say("warning: " + message)
	}
}

// Resumed implements persist.ResumptionRecorder.
func (c *console) Resumed(found persist.Resumption) { c.resumed = found }

// Record implements model.Recorder.
func (c *console) Record(step model.Step, _ func() *model.ControlValues) {
	if now := time.Now(); now.After(c.redraw) {
		c.redraw = now.Add(100 * time.Millisecond)
		c.progress(progressLine(step))
	}
}

func progressLine(step model.Step) string {
	if step.SecondsLeft > 0 {
		return fmt.Sprintf("%.1f s  about %s left  %s", step.Seconds, report.Duration(step.SecondsLeft), step.Stage)
	}
	return fmt.Sprintf("%.1f s  outer %d  linear %d  optimality %.1e  %s",
		step.Seconds, step.Iterations.Outer, step.Iterations.Linear, step.Optimality, step.Stage)
}

// progress replaces the line of progress, which only a terminal shows.
func (c *console) progress(text string) {
	if c.columns == nil || c.quiet || c.muted {
		return
	}
	line := []rune(report.Printable(text))
	line = line[:min(len(line), c.columns()-1)]
	c.mutex.Lock()
	defer c.mutex.Unlock()
	_, _ = fmt.Fprintf(c.stderr, "\r%-*s", c.drawn, string(line))
	c.drawn = max(c.drawn, len(line))
}

// erase clears the line of progress, without the escape sequences that some terminals lack.
func (c *console) erase() {
	if c.drawn > 0 {
		_, _ = fmt.Fprintf(c.stderr, "\r%*s\r", c.drawn, "")
		c.drawn = 0
	}
}
