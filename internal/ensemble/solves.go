package ensemble

import (
	"github.com/riskgrid/riskgrid/internal/machine/kernel"
	"github.com/riskgrid/riskgrid/internal/physics"
)

// This file follows the formulas and the symbols of physics/coupled.go.
//
// A sample's derivative has a row for each entry of the equation's input. If the cost reads the control,
// a row for each entry of that follows. Objective.gather turns it into a derivative in the control.

// solveState brings the state of a worker's chunk up to date.
func (o *Objective) solveState(w *worker) error {
	c := w.chunk
	w.count(&w.counts.State, solved)
	if c.stage >= solved {
		return nil
	}
	if c.anchored {
		copy(c.state.Data, c.anchor.Data)
	} else if o.guess != nil {
		o.guess(c.state, c.draws)
	}
	if err := c.system.Solve(w.Worker, c.state, o.input, c.anchored || o.guess != nil); err != nil {
		return err
	}
	c.stage = solved
	return nil
}

// solveCosts returns the cost of each lane.
func (o *Objective) solveCosts(w *worker) ([]float64, error) {
	if o.steps != nil {
		return o.sweep(w).Costs(w.Worker, o.u)
	}
	if !o.traits.Cost.Stateless {
		if err := o.solveState(w); err != nil {
			return nil, err
		}
	}
	return w.chunk.cost.Evaluate(w.Worker, w.result, w.chunk.state), nil
}

// linearize returns the equation's tangent at the current control.
func (o *Objective) linearize(w *worker) (physics.Tangent, error) {
	if !o.traits.Equation.Affine {
		if err := o.solveState(w); err != nil {
			return nil, err
		}
	}
	return w.chunk.system.Linearize(w.Worker, w.chunk.state)
}

// solveAdjoint brings the chunk's adjoint up to date, and returns the tangent that it belongs to.
func (o *Objective) solveAdjoint(w *worker) (physics.Tangent, error) {
	c := w.chunk
	if err := o.solveState(w); err != nil {
		return nil, err
	}
	tangent, err := c.system.Linearize(w.Worker, c.state)
	if err != nil {
		return nil, err
	}
	w.count(&w.counts.Adjoint, differentiated)
	if c.stage < differentiated {
		c.cost.Evaluate(w.Worker, c.adjoint, c.state)
		err = tangent.Solve(w.Worker, c.adjoint, physics.Solve{Transposed: true, From: physics.Observed})
	}
	if err == nil {
		c.stage = differentiated
	}
	return tangent, err
}

// solveGradient returns the derivative of each lane's cost: B'p, and Q_u.
func (o *Objective) solveGradient(w *worker) (physics.Vec, error) {
	c := w.chunk
	inControl := o.clearControlRows(w)
	if o.traits.Cost.Stateless {
		c.control.AddControlGradient(w.Worker, inControl, c.state)
		return o.withoutResponse(w), nil
	}
	tangent, err := o.solveAdjoint(w)
	if err != nil {
		return physics.Vec{}, err
	}
	if c.control != nil {
		c.control.AddControlGradient(w.Worker, inControl, c.state)
	}
	return o.withResponse(w, tangent, c.adjoint), nil
}

// solveHessian returns the product of each lane's Hessian with the direction o.along.
func (o *Objective) solveHessian(w *worker) (physics.Vec, error) {
	c := w.chunk
	z, q, inControl := w.Borrow(c.state.Rows), w.result, o.clearControlRows(w)
	defer w.Return(z)
	if o.traits.Cost.Stateless {
		z.Clear()
		c.control.AddControlCurvature(w.Worker, q, inControl, c.state, z, o.along)
		return o.withoutResponse(w), nil
	}
	tangent, between, err := o.prepareHessian(w)
	if err != nil {
		return physics.Vec{}, err
	}
	w.counts.Hessian += 2 * w.asked()
	tangent.Force(w.Worker, z, o.change)
	forward := physics.Solve{From: physics.Controlled, To: between, Rough: true}
	if err := tangent.Solve(w.Worker, z, forward); err != nil {
		return physics.Vec{}, err
	}

	c.cost.Curvature(w.Worker, q, c.state, z)
	if c.control != nil {
		c.control.AddControlCurvature(w.Worker, q, inControl, c.state, z, o.along)
	}
	var inInput physics.Vec
	if !o.gaussNewton {
		tangent.SubtractCurvature(w.Worker, q, c.adjoint, z)
	}
	if coupled, ok := tangent.(physics.Coupled); ok && !o.gaussNewton && !o.traits.Equation.Affine {
		inInput = w.Borrow(len(o.input))
		defer w.Return(inInput)
		inInput.Clear()
		coupled.SubtractInputCurvature(w.Worker, q, inInput, c.adjoint, z, o.change)
	}

	backward := physics.Solve{Transposed: true, From: between, To: physics.Controlled, Rough: true}
	err = tangent.Solve(w.Worker, q, backward)
	product := o.withResponse(w, tangent, q)
	if inInput.Data != nil {
		kernel.Apply(kernel.Add, product.Slice(0, inInput.Rows), product.Slice(0, inInput.Rows), inInput)
	}
	return product, err
}

// prepareHessian makes the solves that a Hessian product needs first. It returns the tangent, and the rows of z that matter.
func (o *Objective) prepareHessian(w *worker) (physics.Tangent, physics.Rows, error) {
	if !o.traits.Equation.Affine {
		tangent, err := o.solveAdjoint(w)
		return tangent, physics.AllRows, err
	}
	if !o.traits.Cost.Quadratic {
		if err := o.solveState(w); err != nil {
			return nil, 0, err
		}
	}
	tangent, err := o.linearize(w)
	return tangent, physics.Observed, err
}

// clearControlRows starts a derivative in w.response, and returns its rows for the control, if it has any.
func (o *Objective) clearControlRows(w *worker) physics.Vec {
	if !o.traits.Cost.ReadsControl {
		return physics.Vec{}
	}
	rows := w.response.Slice(len(o.input), w.response.Rows)
	rows.Clear()
	return rows
}

// withResponse completes the derivative by B'p. It may return a part of p.
func (o *Objective) withResponse(w *worker, tangent physics.Tangent, p physics.Vec) physics.Vec {
	room := w.response.Slice(0, len(o.input))
	response := tangent.Response(w.Worker, room, p)
	if !o.traits.Cost.ReadsControl {
		return response
	}
	room.Copy(response)
	return w.response
}

// withoutResponse completes the derivative of a cost that does not read the state.
func (o *Objective) withoutResponse(w *worker) physics.Vec {
	w.response.Slice(0, len(o.input)).Clear()
	return w.response
}
