package fullspace

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/riskgrid/riskgrid/internal/optimize/monitor"
	"github.com/riskgrid/riskgrid/internal/physics/discrete"
	"github.com/riskgrid/riskgrid/mesh"
	"github.com/riskgrid/riskgrid/model"
)

var mediaFlag = flag.Int("media", 40, "the number of random media on which the bound on the inverse is tested")

// pattern returns a coefficient that is inside on a random disc, ring or set of thin stripes, and outside elsewhere.
func pattern(r *rand.Rand, inside, outside float64) model.Coefficient {
	kind, cx, cy, size := r.IntN(3), r.Float64(), r.Float64(), 0.1+0.3*r.Float64()
	return model.Func(func(x mesh.Point) float64 {
		distance := math.Hypot(x[0]-cx, x[1]-cy)
		holds := [...]bool{distance < size, math.Abs(distance-size) < 0.05, math.Sin((x[0]-cx)*4/size) > 0.7}
		if holds[kind] {
			return inside
		}
		return outside
	})
}

// randomMedium has features that coarse meshes miss.
func randomMedium(r *rand.Rand) *model.Problem {
	power := func(least, most float64) float64 { return math.Pow(10, least+(most-least)*r.Float64()) }
	shapes := []mesh.Shape{
		{Kind: mesh.Interval, Cells: 128}, {Kind: mesh.Square, Cells: 12}, {Kind: mesh.Square, Cells: 13},
		{Kind: mesh.LShape, Cells: 8}, {Kind: mesh.Cube, Cells: 4},
	}
	p := &model.Problem{Domain: shapes[r.IntN(len(shapes))], Control: model.Control{L2: 1}}
	p.PDE.Diffusion = model.Constant(1)
	if r.IntN(2) == 0 {
		p.PDE.Diffusion = pattern(r, power(-4, 4), 1)
	}
	side := model.Boundary{Place: model.Place{On: [][]string{{"left"}, {"left", "right"}, nil}[r.IntN(3)]}}
	side.Dirichlet = model.Constant(0)
	if r.IntN(3) == 0 {
		side.Dirichlet, side.Robin = nil, model.Constant(power(-3, 6))
	}
	p.Boundaries = []model.Boundary{side}
	switch r.IntN(5) {
	case 0:
		p.PDE.Reaction = pattern(r, power(0, 8), 0)
	case 1:
		p.PDE.Reaction = pattern(r, 0, power(0, 8))
	case 2:
		p.PDE.Reaction = pattern(r, -power(-2, 2), power(-2, 2))
	}
	if r.IntN(3) == 0 {
		p.PDE.Velocity = make([]model.Coefficient, p.Domain.Dimension())
		speed, turn := power(-1, 2), float64(r.IntN(2))*r.NormFloat64()
		p.PDE.Velocity[0] = model.Func(func(x mesh.Point) float64 { return speed * (1 + turn*(x[0]+x[1])) })
	}
	switch r.IntN(4) {
	case 0:
		addFibres(p, r, power(-3, 3))
	case 1:
		addStream(p, r, power(0, 5))
	}
	return p
}

// addFibres multiplies the diffusion along a direction, which may turn, by a ratio.
func addFibres(p *model.Problem, r *rand.Rand, ratio float64) {
	dim, angle, turn := p.Domain.Dimension(), math.Pi*r.Float64(), float64(r.IntN(2))*r.NormFloat64()
	p.PDE.Diffusion, p.PDE.DiffusionTensor = nil, model.DiagonalTensor(make([]model.Coefficient, dim)...)
	for e := range dim * dim {
		i, j := e/dim, e%dim
		p.PDE.DiffusionTensor[i][j] = model.Func(func(x mesh.Point) float64 {
			fibre := [3]float64{math.Cos(angle + turn*x[0]), math.Sin(angle + turn*x[0])}
			entry := (ratio - 1) * fibre[i] * fibre[j]
			if i == j {
				entry++
			}
			return entry
		})
	}
}

// addStream sets a uniform flow with streamline diffusion.
func addStream(p *model.Problem, r *rand.Rand, speed float64) {
	angle := float64(r.IntN(2)) * r.NormFloat64()
	velocity := []model.Coefficient{model.Constant(speed * math.Cos(angle)), model.Constant(speed * math.Sin(angle)), nil}
	p.PDE.Velocity, p.PDE.Stabilize = velocity[:p.Domain.Dimension()], model.Streamline
}

// leastEigenvalue returns the minimum of v'Av/(Σ_i v[i]²/weights[i]) in the first lane.
func (s *system) leastEigenvalue(t *testing.T, weights []float64) float64 {
	a, n := s.batch.A, s.d.Free
	symmetric := mat.NewSymDense(n, nil)
	for i := range n {
		for e := a.Start[i]; e < a.Start[i+1] && int(a.Index[e]) < n; e++ {
			k := int(a.Index[e])
			mean := (a.Values.Row(int(a.Slot[e]))[0] + a.Values.Row(int(a.Mirror[e]))[0]) / 2
			symmetric.SetSym(i, k, mean*math.Sqrt(weights[i]*weights[k]))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric, false) {
		t.Fatal("no eigenvalues")
	}
	return eigen.Values(nil)[0]
}

func TestTheBoundOnTheInverseHolds(t *testing.T) {
	finite, tightest := 0, math.Inf(1)
	measured, tightestMeasured := 0, math.Inf(1)
	for seed := range uint64(*mediaFlag) {
		plan, err := discrete.NewPlan(randomMedium(rand.New(rand.NewPCG(seed, 1))))
		if err != nil {
			t.Fatal(err)
		}
		d, err := plan.Build(t.Context(), 0, monitor.Start(nil))
		if err != nil {
			t.Fatal(err)
		}
		s, err := newSystem(t.Context(), d, Settings{}, monitor.Start(nil), nil)
		if err == nil {
			err = s.prepare(t.Context())
		}
		if err != nil {
			t.Fatal(err)
		}
		bound := s.inverseBounds()[0]
		if math.IsInf(bound, 1) {
			continue
		}
		margin := bound * s.leastEigenvalue(t, s.inverseMasses)
		finite, tightest = finite+1, min(tightest, margin)
		if !(margin >= 1) {
			t.Errorf("seed %d: the bound is %g times the true value", seed, margin)
		}
		weights, inverses := s.kkt.Coercivity(t.Context())
		if weights == nil {
			continue
		}
		margin = inverses[0] * s.leastEigenvalue(t, weights)
		measured, tightestMeasured = measured+1, min(tightestMeasured, margin)
		if !(margin >= 1) {
			t.Errorf("seed %d: the measured bound is %g times the true value", seed, margin)
		}
	}
	t.Logf("%d bounds are finite, and the tightest is %.3g times the true value", finite, tightest)
	t.Logf("%d are measured, and the tightest is %.3g times the true value", measured, tightestMeasured)
	if 2*measured < *mediaFlag {
		t.Error("too few media have a bound")
	}
}
