// Package risk holds the risk measures R[Q], which turn the costs Q of all
// samples into one number.
//
// A [Measure] is a function of the costs alone: auxiliary variables, such as the
// threshold t of [CVaR], are minimized out in every [Evaluation]. A solver needs
// only the value, the gradient and products with the Hessian, and so treats all
// measures alike.
//
// Most measures contain the kink max(x, 0). They replace it by a [Smoothing] of
// width Eps, or keep it; the primal-dual method then minimizes them through [Kinked].
//
// Costs must be finite, and weights sum to 1. Evaluations take time linear in the
// number of samples, change neither slice, and give the same bits on every run.
package risk
