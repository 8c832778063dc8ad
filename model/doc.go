// Package model states what riskgrid solves and what a solve returns.
//
// A [Problem] is
//
//	minimize   R[Q] + L2/2 |u|² + L1 |u|₁ + H1/2 |∇u|²     over Min ≤ u ≤ Max
//	where      Q = Weight/2 ∫ (state - Target)²  over the observed region
//	and        -div(Diffusion ∇state) + Velocity·∇state + Reaction state = Source + u.
//
// One control u serves every realization of the random inputs, and R is a risk
// measure. The package holds no algorithm: the packages fullspace, reduced and
// rom each take a Problem with [Settings] and return a [Result].
//
// Solvers only read a Problem, so one may serve several solves at a time.
package model
