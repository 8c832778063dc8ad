package reduced

import "testing"

// HoldFewRows makes a test hold as few gradients at a time as a huge control would.
func HoldFewRows(t *testing.T) {
	budget := rowBudget
	rowBudget = 0
	t.Cleanup(func() { rowBudget = budget })
}
