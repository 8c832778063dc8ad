// Package fullspace solves for the control and all samples' states and adjoints at once,
// by collective multigrid on the whole optimality system (Ciaramella, Nobile and Vanzan).
//
// A linear-quadratic problem is one linear system. With L1 or bounds, semismooth Newton
// solves a sequence of them. A smoothed risk measure adds an outer Newton iteration,
// each of whose quadratic models is one of those two problems. A semilinear
// equation is linearized anew in every step of that outer iteration.
// If few samples carry risk, the iteration works on those alone, and the others are solved at its end.
//
// The unknown that stands for the control is z = E[p]/l2, which is defined at every
// node. The control is its image under the projection formula, so it is always feasible.
//
// Result.Optimality is the norm of the whole system's residual, scaled so that it
// estimates the error in the state, relative to the square root of twice the objective.
// The objective's own relative error is about its square.
//
// A small residual alone does not make a result converged. It must also bound the objective's
// error by the tolerance, which for a convex problem gives Result.Gap. Where the
// operator allows no such bound, package reduced judges the control and, if need be, finishes it.
package fullspace
