package riskgrid

import (
	"context"
	"slices"

	"github.com/riskgrid/riskgrid/internal/output/report"
	"github.com/riskgrid/riskgrid/internal/workflow/checkup"
	"github.com/riskgrid/riskgrid/model"
)

// Checkup is what [Case.Check] finds of a valid problem.
type Checkup struct {
	Dimension int `json:"dimension"`
	Nodes     int `json:"nodes"`
	Cells     int `json:"cells"`
	Variables int `json:"variables"` // random ones, a field's modes included
	Samples   int `json:"samples"`

	Method  model.Method `json:"method"` // the one that would solve it
	Memory  float64      `json:"memory"` // the predicted peak of that, in bytes
	Methods []Prospect   `json:"methods"`

	Gradient TaylorTest  `json:"gradient"`
	Hessian  TaylorTest  `json:"hessian"`
	Blocks   []BlockTest `json:"blocks,omitempty"`
	// Constraints has the Taylor tests of each constraint's cost.
	Constraints []ConstraintTests `json:"constraints,omitempty"`
	Warnings    []string          `json:"warnings,omitempty"`
}

// Prospect tells how much memory a method would take, or why it refuses.
type Prospect struct {
	Method  model.Method `json:"method"`
	Memory  float64      `json:"memory,omitempty"` // the predicted peak, in bytes
	Refusal string       `json:"refusal,omitempty"`
}

// TaylorTest tells how fast the error of a Taylor polynomial of the mean cost falls with the step.
type TaylorTest struct {
	Passed   bool      `json:"passed"`
	Expected int       `json:"expected"`        // the order that right derivatives give
	Order    float64   `json:"order,omitempty"` // as observed; zero if all errors are those of rounding
	Steps    []float64 `json:"steps"`
	Errors   []float64 `json:"errors"` // relative to the cost
}

// ConstraintTests are the Taylor tests of one constraint's cost.
type ConstraintTests struct {
	Gradient TaylorTest `json:"gradient"`
	Hessian  TaylorTest `json:"hessian"`
}

// BlockTest compares one block of the derivatives with central differences.
type BlockTest struct {
	// Name has c for the equation or Q for the cost, and then a letter for each derivative: "y" is by the state,
	// "u" by the control, and "x" by the state before a time step. A prime marks a transpose.
	// So "c_yu" is a mixed second derivative of the equation, which [Checkup.String] calls c_state_u.
	Name   string  `json:"name"`
	Passed bool    `json:"passed"`
	Error  float64 `json:"error"` // relative; zero if the block is zero, or lost in rounding
}

// Check finds the faults of input that a solve would, in every sample, without
// optimizing. It predicts the memory of each method, and tests the cost's gradient and Hessian on a few samples.
func (c *Case) Check(ctx context.Context) (*Checkup, error) {
	found, err := checkup.Run(ctx, c.job())
	if err != nil {
		return nil, err
	}
	return &Checkup{
		Dimension: found.Dimension, Nodes: found.Nodes, Cells: found.Cells,
		Variables: found.Variables, Samples: found.Samples,
		Method: found.Method, Memory: found.Memory,
		Methods:  convertAll(found.Methods, func(p report.Prospect) Prospect { return Prospect(p) }),
		Gradient: TaylorTest(found.Gradient), Hessian: TaylorTest(found.Hessian),
		Blocks: convertAll(found.Blocks, func(b report.BlockTest) BlockTest { return BlockTest(b) }),
		Constraints: convertAll(found.Constraints, func(t report.ConstraintTests) ConstraintTests {
			return ConstraintTests{TaylorTest(t.Gradient), TaylorTest(t.Hessian)}
		}),
		Warnings: found.Warnings,
	}, nil
}

// Passed reports whether all tests of the derivatives did.
func (c *Checkup) Passed() bool {
	return c.Gradient.Passed && c.Hessian.Passed &&
		!slices.ContainsFunc(c.Blocks, func(b BlockTest) bool { return !b.Passed }) &&
		!slices.ContainsFunc(c.Constraints, func(t ConstraintTests) bool { return !t.Gradient.Passed || !t.Hessian.Passed })
}

// String returns the findings as aligned text.
func (c *Checkup) String() string {
	shown := report.Checkup{
		Dimension: c.Dimension, Nodes: c.Nodes, Cells: c.Cells,
		Variables: c.Variables, Samples: c.Samples,
		Method:   c.Method,
		Methods:  convertAll(c.Methods, func(p Prospect) report.Prospect { return report.Prospect(p) }),
		Gradient: report.TaylorTest(c.Gradient), Hessian: report.TaylorTest(c.Hessian),
		Blocks: convertAll(c.Blocks, func(b BlockTest) report.BlockTest { return report.BlockTest(b) }),
		Constraints: convertAll(c.Constraints, func(t ConstraintTests) report.ConstraintTests {
			return report.ConstraintTests{Gradient: report.TaylorTest(t.Gradient), Hessian: report.TaylorTest(t.Hessian)}
		}),
	}
	return shown.String()
}
