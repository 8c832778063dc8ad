package stochastic

import (
	"context"
	"errors"

	"github.com/riskgrid/riskgrid/internal/ensemble"
	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/internal/machine/memory"
	"github.com/riskgrid/riskgrid/internal/physics/catalog"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/internal/workflow/setup"
	"github.com/riskgrid/riskgrid/model"
	"github.com/riskgrid/riskgrid/model/random"
)

// Solve applies [Minimize] to the finite element model of a problem. It draws from the
// laws of the problem's inputs, and does not use its Sampler. Faults of the input are
// [*model.InputError]s. Settings.Start may come from another level.
func Solve(ctx context.Context, p *model.Problem, s Settings) (*model.Result, error) {
	return solve(ctx, p, s, model.Adaptive)
}

// SolveSGD is [Solve] for [MinimizeSGD].
func SolveSGD(ctx context.Context, p *model.Problem, s Settings) (*model.Result, error) {
	return solve(ctx, p, s, model.SGD)
}

// Accepts returns nil if [Solve] can take the problem, and otherwise says why not.
func Accepts(p *model.Problem) error { return accepts(p, model.Adaptive) }

// AcceptsSGD is [Accepts] for [SolveSGD].
func AcceptsSGD(p *model.Problem) error { return accepts(p, model.SGD) }

func accepts(p *model.Problem, name model.Method) error {
	if err := catalog.RefuseKinks(p, name); err != nil {
		return err
	}
	switch {
	case len(p.Constraints) > 0:
		return refusal(name, "constraint", "constraints on the costs, since its own must be free of noise", model.PrimalDual)
	case p.Limit != nil:
		return refusal(name, "risk.limit", "a limit on the risk, since its constraints must be free of noise", model.PrimalDual)
	case comm.Size() > 1 && p.Control.KeepArea:
		return model.InputErrorf("control.keep_area", "the methods that hold the area run in one process: use threads in place of MPI ranks")
	case comm.Size() > 1:
		return refusal(name, "solver.method", "more than one MPI rank, since its many small batches run in one process", model.Auto)
	}
	return acceptsMeasure(name, p.Risk, len(p.Inputs) > 0)
}

// Memory returns the predicted peak of [Solve] and of [SolveSGD] in bytes, without building the mesh.
func Memory(p *model.Problem, s Settings) (bytes float64, err error) {
	return s.setup(model.Adaptive).Memory(s.withLargestBatch(p))
}

func (s Settings) setup(name model.Method) setup.Method {
	return setup.Method{
		Settings: s.Settings, Validate: s.Validate,
		Accepts: func(p *model.Problem) error { return errors.Join(accepts(p, name), s.acceptsJoint(p.Risk)) },
		Predict: func(plan *discrete.Plan) float64 {
			const vectorsPerSample = 16
			const controlVectors = (6 + 3*ridgeBatches) * maxGroups // the ridge has its columns as they came, scaled, and dual
			values := vectorsPerSample*plan.Samples + controlVectors*max(plan.Nodes, plan.ControlEntries())
			return ensemble.Memory(plan, solvesOf(plan), s.Threads) + 8*values
		},
	}
}

// withLargestBatch returns the problem with as many samples as the method may hold at a time.
func (s Settings) withLargestBatch(p *model.Problem) *model.Problem {
	own := *p
	own.Sampler = random.MonteCarlo{N: 1}
	if s.Validate() == nil {
		s = s.withDefaults(len(p.Inputs) > 0)
		largest := min(max(1/(checkNoise*s.Tol*checkNoise*s.Tol), leastCheck), float64(s.MaxSamples/4))
		own.Sampler = random.MonteCarlo{N: max(int(largest), s.Batch)}
	}
	return &own
}

// solvesOf says how to solve the samples. Those that are not kept are assembled again for the gradient and the line search.
func solvesOf(plan *discrete.Plan) ensemble.Options {
	const keptBytes, keptBytesPerNode, keptShare = 256 << 20, 32 << 10, 0.4
	available, _ := memory.Available()
	return ensemble.Options{Use: ensemble.Resample, Memory: min(max(keptBytes, keptBytesPerNode*plan.Nodes), keptShare*available)}
}

func solve(ctx context.Context, p *model.Problem, s Settings, name model.Method) (*model.Result, error) {
	start, err := s.setup(name).Start(ctx, s.withLargestBatch(p))
	if err != nil {
		return nil, err
	}
	d, m := start.Problem, start.Monitor
	switch p.Sampler.(type) {
	case nil, random.Tensor, random.Sparse, random.MonteCarlo, random.Sobol:
	default:
		m.Warnf("the method %s draws from the laws of [random], and does not use the table of samples", name)
	}
	if d.Shell != nil {
		d.Shell.Noisy = len(p.Inputs) > 0
	}
	objective, err := ensemble.New(ctx, d, solvesOf(d.Plan), m)
	if err != nil {
		return nil, err
	}
	c := d.Control
	r := &run{Settings: s, ctx: ctx, variables: d.Space, monitor: m, problem: Problem{
		Objective: objective, Risk: p.Risk, L2: c.L2, L1: c.L1, H1: c.H1, Min: c.Min, Max: c.Max,
		Reference: c.Reference, Initial: start.Control,
	}}
	if d.Shell != nil {
		r.admits = d.Shell.Admits
	}
	if p.Control.KeepArea {
		r.problem.Equality = d.Shell.Growth
	}
	result, err := r.minimize(name)
	if err != nil {
		return nil, err
	}
	start.Describe(result, r.final())
	if s.StateStatistics && r.checked != nil && result.Status != model.Interrupted {
		if err := objective.Statistics(ctx, result, r.final()); ctx.Err() != nil {
			result.Status = model.Interrupted
		} else if err != nil {
			return nil, err
		}
	}
	objective.WarnOfMismatch(ctx, r.final())
	m.Finish(result)
	return result, nil
}
