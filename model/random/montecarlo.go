package random

// MonteCarlo draws N independent samples of equal weight. Sample j depends on
// Seed, Stream and j alone, so a larger N extends a smaller one. Different
// streams of one seed are independent; problem files use stream 0.
type MonteCarlo struct {
	N            int
	Seed, Stream uint64
}

// Count implements [Sampler].
func (m MonteCarlo) Count(*Space) float64 { return float64(max(m.N, 0)) }

// Draw implements [Sampler]. The samples are computed on demand.
func (m MonteCarlo) Draw(s *Space) (Samples, error) {
	if err := checkCount(m.N); err != nil {
		return nil, err
	}
	return &monteCarloSamples{equalWeights(m.N), s.laws, hash(hash(monteCarloKey, m.Seed), m.Stream)}, nil
}

type monteCarloSamples struct {
	equalWeights
	laws []Law
	key  uint64
}

func (m *monteCarloSamples) At(dst []float64, j int) {
	key := hash(m.key, uint64(j))
	for k, law := range m.laws {
		dst[k] = law.Quantile(unitInterval(hash(key, uint64(k))))
	}
}

// Keys that keep apart the random numbers of different uses.
const (
	monteCarloKey = iota + 1
	scrambleKey
	directionKey
)

// hash returns output n of the SplitMix64 generator (Steele, Lea and Flood) that starts from key.
func hash(key, n uint64) uint64 {
	z := key + (n+1)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// unitInterval reads bits as a binary fraction, strictly between 0 and 1.
func unitInterval(bits uint64) float64 { return (float64(bits>>12) + 0.5) / (1 << 52) }
