// Package reduced minimizes over the control alone, by Newton-CG methods that
// differentiate only the samples in the risk region.
//
// [Minimize] takes any model that implements [Objective]. [Solve] and
// [SolvePrimalDual] apply it to the finite element model of a [model.Problem].
//
// The modified Newton-CG methods are those of M. Markowski's thesis (2022);
// the primal-dual method is that of D. P. Kouri and T. M. Surowiec.
package reduced
