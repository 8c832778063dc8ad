package store

import (
	"path/filepath"
	"testing"
)

// savePage writes a command's page, and checks that it is found under the wanted name.
func savePage(t *testing.T, f *Folder, content, want string) {
	t.Helper()
	must(t, f.Replace([]File{textFile(PageName, content)}))
	if got := FindPage(f.dir, f.command); got != filepath.Join(f.dir, want) {
		t.Errorf("the page of %s is %q, want %s", f.command, got, want)
	}
}

func TestCommandsKeepEachOthersPages(t *testing.T) {
	dir := t.TempDir()
	study, eval, solve := open(t, dir, "study", PageName), open(t, dir, "eval", PageName), open(t, dir, "solve", PageName)
	savePage(t, study, "one run", PageName)
	savePage(t, study, "two runs", PageName)
	savePage(t, eval, "costs", "eval.html")
	savePage(t, solve, "control", PageName)
	expectFiles(t, dir, map[string]string{PageName: "control", "study.html": "two runs", "eval.html": "costs"})

	savePage(t, study, "three runs", "study.html") // it has been running all along
	expectFiles(t, dir, map[string]string{PageName: "control", "study.html": "three runs", "eval.html": "costs"})

	must(t, solve.Replace(nil)) // as after an interrupt
	savePage(t, eval, "more costs", "eval.html")
	expectFiles(t, dir, map[string]string{"study.html": "three runs", "eval.html": "more costs"})
}

func TestPagesSpareTheUsersFiles(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, PageName, "mine")
	put(t, dir, "eval.html", "mine too")
	savePage(t, open(t, dir, "study", PageName), "runs", "study.html")
	_, err := Open(dir, "eval", PageName)
	expectInputError(t, err, "eval.html exists")
	expectFiles(t, dir, map[string]string{PageName: "mine", "eval.html": "mine too", "study.html": "runs"})

	dir = t.TempDir()
	put(t, dir, "study.html", "mine")
	savePage(t, open(t, dir, "study", PageName), "runs", PageName)
	_, err = Open(dir, "solve", PageName)
	expectInputError(t, err, "study.html exists")
	expectFiles(t, dir, map[string]string{PageName: "runs", "study.html": "mine"})
}
