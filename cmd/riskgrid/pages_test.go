package main

import (
	"html"
	"path/filepath"
	"strings"
	"testing"
)

// printed runs a command, and returns both of its streams.
func printed(t *testing.T, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	run(t.Context(), newConsole(&stdout, &stderr), args)
	return stdout.String() + stderr.String()
}

// expectShown checks that a text has some phrases, and no escaped line break or tab.
func expectShown(t *testing.T, what, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%s lacks %q:\n%.3000s", what, phrase, text)
		}
	}
	for _, escape := range []string{`x\n`, `x\r`, `\u000`, `\t+`, `x\textbackslash`} {
		if strings.Contains(text, escape) {
			t.Errorf("%s shows %s:\n%.3000s", what, escape, text)
		}
	}
}

// expectSaved is expectShown for a file, in which markup from a user must have been escaped.
func expectSaved(t *testing.T, dir, name string, phrases ...string) {
	t.Helper()
	content := textOf(t, dir, name)
	if filepath.Ext(name) != ".csv" && strings.Contains(content, "<script") {
		t.Errorf("%s has a user's markup", name)
	}
	expectShown(t, name, html.UnescapeString(content), phrases...)
}

const formulaOfLines = "\"\"\"\nx\r\n\t+ y\"\"\""

func TestPageOfAStudy(t *testing.T) {
	dir := t.TempDir()
	text := printed(t, "study", "lognormal", "--samples=1", "--set=pde.source="+formulaOfLines, "--out", dir,
		"--vary=level=2..4", "--vary=objective.target="+formulaOfLines+",x\n<script>")
	expectShown(t, "the terminal", text, "x + y", "report: "+filepath.Join(dir, "report.html"))
	expectSaved(t, dir, "report.html", "lognormal: a study of 6 runs", "3 of 6 runs did not converge", "level = 2, 3, 4",
		"level=2, objective.target=x <script>", "Rates", "time slope", "The most memory", "<svg", "source = \"\"\"\nx\n\t+ y\"\"\"")
	expectSaved(t, dir, "study-time.svg", "fullspace, objective.target=x + y")
	expectSaved(t, dir, "study-time-2.svg", "fullspace, level=3, objective.target=x + y")
	expectSaved(t, dir, "study.csv", "x + y")
	expectSaved(t, dir, "study.tex", "x + y")
}

func TestPagesBesideASolve(t *testing.T) {
	dir := t.TempDir()
	inFolder := func(command string, args ...string) string {
		common := []string{command, "lognormal", "--level=2", "--set=pde.source=" + formulaOfLines, "--out", dir}
		return printed(t, append(common, args...)...)
	}
	expectShown(t, "compare", inFolder("compare", "--samples=1"), "report: "+filepath.Join(dir, "report.html"))
	expectShown(t, "solve", inFolder("solve", "--samples=1"), "converged")
	expectShown(t, "eval", inFolder("eval", "--samples=50", "--control", dir), "report: "+filepath.Join(dir, "eval.html"))
	expectShown(t, "a refusal", inFolder("solve", "--resume", "--set=pde.source=x\n+ 1"), `was "x + y" and is now "x + 1"`)
	expectShown(t, "a refusal", inFolder("solve", `--set=control.kind="x\n+ 1"`), "with `control.kind=x + 1`", `not "x + 1"`)

	expectSaved(t, dir, "report.html", "lognormal: converged", "x\n\t+ y")
	expectSaved(t, dir, "compare.html", "a comparison of", "Methods that were left out", "sgd", "The L2 distance")
	expectSaved(t, dir, "compare-time.svg", ">fullspace<", ">reduced<")
	expectSaved(t, dir, "eval.html", "1 control on 50 fresh samples", "samples lie in the tail", "CVaR at level 0.95", "Quantiles")
}
