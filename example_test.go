package riskgrid_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"strconv"

	"github.com/riskgrid/riskgrid"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
)

// heatedRod is a rod of uncertain conductivity, to be kept near a temperature profile.
func heatedRod(level int) *model.Problem {
	return &model.Problem{
		Domain:  mesh.Shape{Kind: mesh.Interval},
		Level:   level,
		Inputs:  []random.Input{{Name: "k", Law: random.Uniform{Min: 0.5, Max: 1.5}}},
		Sampler: random.Tensor{Points: 12},
		PDE: model.PDE{
			Diffusion: model.RandomFunc(func(_ mesh.Point, inputs []float64) float64 { return inputs[0] }),
		},
		Boundaries: []model.Boundary{{Dirichlet: model.Constant(0)}},
		Control:    model.Control{L2: 1e-3},
		Objective: model.Objective{
			Target: model.Func(func(x mesh.Point) float64 { return math.Sin(math.Pi * x[0]) }),
		},
	}
}

// Without discretization the optimum is (1 - E[1/k]²/(E[1/k²] + l2 π⁴))/4 = 0.039104.
func ExampleSolve() {
	result, err := riskgrid.Solve(context.Background(), heatedRod(8), riskgrid.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.4f\n", result.Status, result.Objective)
	// Output: converged: 0.0391
}

func ExampleLoad() {
	c, err := riskgrid.Load("lognormal", "level=4", "sampling.points=2")
	if err != nil {
		log.Fatal(err)
	}
	result, err := c.Solve(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d samples: %.6f\n", result.Samples, result.Objective)
	// Output: 8 samples: 0.123728
}

// A stored control serves as the warm start on a finer mesh.
func ExampleCase_SolveTo() {
	dir, err := os.MkdirTemp("", "rod")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	coarse, fine := riskgrid.Case{Problem: heatedRod(4)}, riskgrid.Case{Problem: heatedRod(8)}
	if _, err := coarse.SolveTo(context.Background(), dir); err != nil {
		log.Fatal(err)
	}
	if fine.Settings.Start, err = riskgrid.ReadControl(dir); err != nil {
		log.Fatal(err)
	}
	result, err := fine.Solve(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("from %d nodes to %d: %.4f\n", len(fine.Settings.Start.Nodes), result.Nodes, result.Objective)
	// Output: from 17 nodes to 257: 0.0391
}

func ExampleCase_Check() {
	c := riskgrid.Case{Problem: heatedRod(5)}
	checkup, err := c.Check(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("orders %.0f and %.0f\n", checkup.Gradient.Order, checkup.Hessian.Order)
	// Output: orders 2 and 3
}

// Without discretization the mean cost is 0.0247.
func ExampleCase_Evaluate() {
	c := riskgrid.Case{Problem: heatedRod(6)}
	result, err := c.Solve(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	evaluation, err := c.Evaluate(context.Background(), riskgrid.EvalSettings{Samples: 2000}, riskgrid.NamedControl{Control: result.Control})
	if err != nil {
		log.Fatal(err)
	}
	mean := evaluation.Controls[0].Mean
	fmt.Printf("mean cost between %.3f and %.3f\n", mean.Low, mean.High)
	// Output: mean cost between 0.024 and 0.025
}

func ExampleCase_Compare() {
	c := riskgrid.Case{Problem: heatedRod(6)}
	table, err := c.Compare(context.Background(), riskgrid.RunSettings{Methods: []model.Method{model.FullSpace, model.Reduced}})
	if err != nil {
		log.Fatal(err)
	}
	for _, run := range table.Runs {
		fmt.Println(run.Method, run.Status, *run.Distance < 1e-5)
	}
	// Output:
	// fullspace converged true
	// reduced converged true
}

func ExampleCase_Study() {
	var c riskgrid.Case
	table, err := c.Study(context.Background(), riskgrid.StudySettings{
		Vary: []riskgrid.Variation{{Key: "level", Values: []string{"4", "5", "6"}}},
		Variant: func(values []string) (*riskgrid.Case, error) {
			level, err := strconv.Atoi(values[0])
			return &riskgrid.Case{Problem: heatedRod(level)}, err
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("order %.1f, limit %.6f\n", *table.Fits[0].Order, *table.Fits[0].Extrapolated)
	// Output: order 2.0, limit 0.039104
}
