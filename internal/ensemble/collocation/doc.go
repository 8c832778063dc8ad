// Package collocation is the reduced model of any stationary equation, and the only one of a nonlinear equation.
//
// Its basis is the states and adjoints of a few samples, the snapshots, which are solved in full at every control.
// Any other sample is the combination of them that interpolation in the random variables gives it, and so are its
// cost and the derivatives of that. A sum over all samples thus becomes an empirical quadrature over the snapshots.
//
// No equation is projected. So a saddle point needs no stabilization, a nonlinear term needs no approximation,
// and the basis never falls behind the control. The errors are estimates, and a full pass corrects the model.
// A Galerkin model would also be too slow: on a small mesh, a full Newton solve from the last state takes only microseconds.
package collocation
