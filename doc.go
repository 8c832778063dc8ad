// Package riskgrid solves optimal control problems for PDEs with uncertain
// inputs. It does all that the riskgrid command does.
//
// [Solve] takes a [model.Problem], whose coefficients may be Go functions, and
// chooses a method. A [Case] is a problem with its settings: [Load] reads one
// from a problem file or a built-in example, and a Case with only its Problem
// set is as good. Its methods solve it into a result folder, check it, evaluate
// controls on fresh samples, compare methods and study scaling.
//
// An error that wraps a [*model.InputError] means that the input is wrong or
// refused. A solve that stops short of the optimum is no error: check the result's Status.
package riskgrid
