package runtable

import "testing"

func TestShownValue(t *testing.T) {
	for typed, want := range map[string]string{
		"1e-3":                         "1e-3",
		"x +\r\n\ty":                   "x + y",
		`"x\n+ y"`:                     "x + y",
		`"x\u000a+ y"`:                 "x + y",
		"\"\"\"\nx + \\\n  y\n\"\"\"":  "x + y",
		"'''x\n+ y'''":                 "x + y",
		"[\"x\\n+ 1\", '''y\n+ 1''']":  `["x + 1", 'y + 1']`,
		`data\new.csv`:                 `data\new.csv`,
		`'data\new.csv'`:               `'data\new.csv'`,
		`"C:\Users\name\new-mesh.msh"`: `"C:\Users\name\new-mesh.msh"`,
	} {
		if got := ShownValue(typed); got != want {
			t.Errorf("%q is shown as %q, want %q", typed, got, want)
		}
	}
}
