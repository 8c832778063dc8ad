package riskgrid

import (
	"github.com/riskgrid/riskgrid/fullspace"
	"github.com/riskgrid/riskgrid/model"
)

// auto names the method for a valid problem whose settings name none.
func auto(p *model.Problem) model.Method {
	switch {
	case p.Limit != nil || !p.Measure().Traits().Smooth:
		return model.PrimalDual
	case fullspace.Accepts(p) == nil:
		return model.FullSpace
	}
	return model.Reduced
}
