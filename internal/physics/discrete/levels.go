package discrete

import (
	"context"
	"slices"

	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/multigrid"
)

// TryLevels returns a size with the kind of multigrid levels that a few samples get on a coarser mesh. It leaves the
// size as it is, unless there is a mesh that costs little beside a solve of the given bytes. It is not collective.
func (p *Plan) TryLevels(size multigrid.Size, options multigrid.Options, bytes float64) multigrid.Size {
	const bytesPerNode, mostNodes, mostSamples, samples = 100e3, 20_000, 1 << 20, 8
	affordable := min(bytes/bytesPerNode, mostNodes)
	plan := p.Coarser(affordable)
	if affordable < fewNodes || plan.Nodes > affordable || plan.Samples > mostSamples {
		return size
	}
	d, err := plan.Build(context.Background(), 1, monitor.Start(nil))
	if err != nil {
		return size // the solve will report the fault
	}
	typical, err := d.TypicalOperators(context.Background(), samples)
	if err != nil {
		return size
	}
	mean := typical.Mean(slices.Repeat([]float64{1.0 / samples}, samples), 1)
	hierarchy, err := multigrid.NewHierarchy(mean, d.Meshes(), options, 1)
	if err != nil {
		return size
	}
	return size.CoarsenedLike(hierarchy, typical.A)
}
