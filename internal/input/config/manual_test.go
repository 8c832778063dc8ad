package config

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// TestManualNamesEveryKey looks for each key in its table's section of the manual, or for TABLE.KEY anywhere on that page.
func TestManualNamesEveryKey(t *testing.T) {
	content, err := os.ReadFile("../../../docs/problem-file.md")
	if err != nil {
		t.Fatal(err)
	}
	page := string(content)
	for _, table := range tables {
		heading := regexp.MustCompile(`(?m)^### .*\[` + table + `[.\]]`).FindStringIndex(page)
		if heading == nil {
			t.Errorf("[%s] has no section", table)
			continue
		}
		if table == "constraint" || table == "solver" { // their sections refer to other sections and pages
			continue
		}
		section, _, _ := strings.Cut(page[heading[1]:], "\n### ")
		for _, key := range keysOf(table) {
			inSection := regexp.MustCompile("`" + key + "(`| = )").MatchString(section)
			if !inSection && !strings.Contains(page, "`"+table+"."+key+"`") {
				t.Errorf("%s.%s is missing", table, key)
			}
		}
	}
}
