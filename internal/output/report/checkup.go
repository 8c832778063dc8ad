package report

import (
	"fmt"
	"strings"

	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"github.com/riskgrid/riskgrid/model"
)

// Checkup holds the findings of a check. riskgrid.Checkup documents its fields and those of its parts.
type Checkup struct {
	Dimension, Nodes, Cells int
	Variables, Samples      int

	Method  model.Method
	Memory  float64
	Methods []Prospect

	Gradient, Hessian TaylorTest
	Blocks            []BlockTest
	Constraints       []ConstraintTests
	Warnings          []string
}

// Prospect converts to and from riskgrid.Prospect.
type Prospect struct {
	Method  model.Method
	Memory  float64
	Refusal string
}

// TaylorTest converts to and from riskgrid.TaylorTest.
type TaylorTest struct {
	Passed   bool
	Expected int
	Order    float64
	Steps    []float64
	Errors   []float64
}

// ConstraintTests are the Taylor tests of one constraint's cost.
type ConstraintTests struct{ Gradient, Hessian TaylorTest }

// BlockTest converts to and from riskgrid.BlockTest.
type BlockTest struct {
	Name   string
	Passed bool
	Error  float64
}

// String returns the findings as aligned text.
func (c *Checkup) String() string {
	var facts Facts
	facts.Add("mesh", "%s nodes and %s in %dD", Count(c.Nodes), Plural(c.Cells, "cell"), c.Dimension)
	facts.Add("sampling", "%s of %s", Plural(c.Samples, "sample"), Plural(c.Variables, "variable"))
	facts.Add("method", "%s", c.Method)
	facts.Add("gradient", "%s", c.Gradient.verdict())
	facts.Add("Hessian", "%s", c.Hessian.verdict())
	if len(c.Blocks) > 0 {
		facts.Add("blocks", "%s", blocksVerdict(c.Blocks))
	}
	for k, t := range c.Constraints {
		facts.Add(fmt.Sprintf("constraint %d", k+1), "gradient: %s; Hessian: %s", t.Gradient.verdict(), t.Hessian.verdict())
	}

	prospects := Table{Header: []string{"method", "predicted memory", "refusal"}}
	for _, p := range c.Methods {
		var predicted Cell
		if p.Memory > 0 {
			predicted = Text(memory.Format(p.Memory))
		}
		prospects.Rows = append(prospects.Rows, []Cell{Text(string(p.Method)), predicted, Text(p.Refusal)})
	}
	return facts.String() + "\n" + prospects.String()
}

func blocksVerdict(blocks []BlockTest) string {
	var all, failed []string
	for _, b := range blocks {
		all = append(all, blockName(b.Name))
		if !b.Passed {
			failed = append(failed, fmt.Sprintf("%s is off by %.2g of its size", blockName(b.Name), b.Error))
		}
	}
	const legend = " (derivatives of the equation c and the cost Q)"
	if failed != nil {
		return "FAILED: " + strings.Join(failed, "; ") + legend
	}
	return "passed: " + strings.Join(all, " ") + legend
}

// blockName spells out the letters of a block, so that c_yu reads c_state_u. The x is the state before a time step.
var blockName = strings.NewReplacer("_", "", "y", "_state", "x", "_previous", "u", "_u").Replace

func (t TaylorTest) verdict() string {
	switch {
	case !t.Passed:
		return fmt.Sprintf("Taylor test FAILED: order %.2f, expected %d", t.Order, t.Expected)
	case t.Order == 0:
		return "Taylor test passed: exact up to rounding"
	}
	return fmt.Sprintf("Taylor test passed: order %.2f, expected %d", t.Order, t.Expected)
}
