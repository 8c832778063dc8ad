// Package stochastic minimizes a risk by first-order methods that draw fresh samples
// from the laws at every step, and so aim at the optimum of the laws themselves.
//
// [Minimize] and [MinimizeSGD] take any model that implements [Objective]. [Solve] and
// [SolveSGD] apply them to the finite element model of a [model.Problem].
//
// A solve ends with a check on samples that no step has used. The check gives the
// objective with a confidence interval, and an upper confidence bound on the first-order
// residual, which alone decides whether the solve has converged.
//
// The adaptive method is that of F. Beiser, B. Keith, S. Urbainczyk and B. Wohlmuth,
// "Adaptive sampling strategies for risk-averse stochastic optimization with constraints".
package stochastic
