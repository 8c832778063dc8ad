// Package random describes a problem's uncertain inputs and draws samples of them.
//
// An [Input] is a variable with a [Law] or a Gaussian [Field]. [NewSpace]
// expands each field into its truncated Karhunen-Loève sum
//
//	g(x) = Σ_k ξ_k √λ_k b_k(x),   ξ_k independent and standard normal,
//
// which leaves a [Space] of independent scalar variables. A [Sampler] turns the
// space into weighted [Samples]: [Tensor] and [Sparse] by Gauss rules,
// [MonteCarlo] and [Sobol] at random, [File] and [Table] from given values.
//
// Everything is deterministic, and a Space and its Samples are safe for concurrent use.
package random
