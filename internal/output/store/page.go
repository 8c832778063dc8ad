package store

import (
	"os"
	"slices"
)

// PageName is the name that every command wants for its HTML page, and the only name that commands share.
// A solve always gets it. Any other command gets it if it is free, and else has a page of its own name, such as study.html.
const PageName = "report.html"

const solveCommand = "solve"

func ownPageName(command string) string { return command + ".html" }

// pagePlan says which names some files get in a folder.
type pagePlan struct {
	names   []string
	evicted string // the new name of another command's page that must make way, if there is one
}

// touched lists all names that the plan writes to.
func (p pagePlan) touched() []string {
	if p.evicted == "" {
		return p.names
	}
	return append(slices.Clip(p.names), p.evicted)
}

// planPage finds a name for the page among the wanted ones, so that it replaces neither another command's page nor a user's.
func (f *Folder) planPage(wanted []string, m manifest) pagePlan {
	plan := pagePlan{names: slices.Clone(wanted)}
	page, owner := slices.Index(wanted, PageName), m.Files[PageName]
	switch {
	case page < 0:
	case f.command == solveCommand:
		if slices.Contains([]string{"study", "compare", "eval"}, owner) {
			plan.evicted = ownPageName(owner)
		}
	case m.Files[ownPageName(f.command)] == f.command, // a page that has moved stays where it is
		owner != "" && owner != f.command,
		f.checkFree(PageName, owner != "") != nil:
		plan.names[page] = ownPageName(f.command)
	}
	return plan
}

// evict moves another command's page aside, if the plan says so.
func (f *Folder) evict(plan pagePlan) error {
	if plan.evicted == "" || !exists(f.path(PageName)) {
		return nil
	}
	err := retryWhileBusy(func() error { return os.Rename(f.path(PageName), f.path(plan.evicted)) })
	if err != nil {
		return f.writeError(plan.evicted, err)
	}
	return nil
}

// FindPage returns the path of the page that a command has written to a folder, or "" if there is none.
func FindPage(dir, command string) string {
	f := Folder{dir: dir}
	m, _ := f.readManifest() // one that cannot be read lists no page
	for _, name := range []string{ownPageName(command), PageName} {
		if m.Files[name] == command {
			return f.path(name)
		}
	}
	return ""
}
