package discrete

import (
	"sync"

	"github.com/riskgrid/riskgrid/model"
)

// keptPlans maps a problem to its plan. The methods' public functions take a problem and no plan,
// so this is how a plan gets from the choice of a method to its start, and from one method to the next.
var keptPlans sync.Map

// Keep makes [NewPlan] return this plan for its problem, and not expand the random fields again,
// until release is called. The problem must not change in that time.
func (p *Plan) Keep() (release func()) {
	_, keptAlready := keptPlans.LoadOrStore(p.Problem, p)
	if keptAlready {
		return func() {}
	}
	return func() { keptPlans.Delete(p.Problem) }
}

// keptPlan returns a copy of the plan that is kept for a problem, or nil.
func keptPlan(p *model.Problem) *Plan {
	kept, found := keptPlans.Load(p)
	if !found {
		return nil
	}
	plan := *kept.(*Plan)
	return &plan
}
