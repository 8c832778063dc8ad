package riskgrid_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/riskgrid/riskgrid"
)

// TestLinksInDocs follows every link within the manual to its file and heading.
func TestLinksInDocs(t *testing.T) {
	link, found := regexp.MustCompile(`\]\(([^):#\s]*)(?:#([^)\s]+))?\)`), 0
	for _, page := range append(must(filepath.Glob("docs/*.md")), must(filepath.Glob("*.md"))...) {
		for _, match := range link.FindAllStringSubmatch(prose(page), -1) {
			found++
			target, anchor := page, match[2]
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if anchor != "" && !slices.Contains(anchors(target), anchor) {
				t.Errorf("%s: %s has no heading #%s", page, target, anchor)
			}
		}
	}
	if found == 0 {
		t.Error("the manual has no link")
	}
}

func TestTheGalleryShowsEveryExample(t *testing.T) {
	gallery := string(must(os.ReadFile("docs/gallery.md")))
	for _, example := range riskgrid.Examples() {
		_, section, _ := strings.Cut(gallery, "### "+example.Name)
		section, _, _ = strings.Cut(section, "\n#")
		for _, part := range []string{"?", "minimize", "riskgrid solve " + example.Name + " ", "images/gallery/" + example.Name + "-"} {
			if !strings.Contains(section, part) {
				t.Errorf("the section on %s lacks %q", example.Name, part)
			}
		}
	}
}

func TestTheReadmeListsEveryPage(t *testing.T) {
	_, contents, _ := strings.Cut(prose("README.md"), "## Manual")
	for _, page := range must(filepath.Glob("docs/*.md")) {
		if !strings.Contains(contents, "("+filepath.ToSlash(page)+")") {
			t.Errorf("the table of pages lacks %s", page)
		}
	}
}

// prose returns a page without its fenced code.
func prose(page string) string {
	return regexp.MustCompile("(?s)```.*?```").ReplaceAllString(string(must(os.ReadFile(page))), "")
}

// anchors returns the names that GitHub gives a page's headings.
func anchors(page string) (names []string) {
	punctuation := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(prose(page), -1) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return names
}
