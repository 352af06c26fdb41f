package dimest

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Result is an estimate of the dimension, with its evidence.
type Result struct {
	// Chosen is 0 if nothing stands above the noise.
	Chosen     int `json:"chosen"`
	LowerBound int `json:"lower_bound"`
	// Limit, if it is not empty, says which limit decided Chosen in place of the evidence.
	Limit string `json:"limit,omitempty"`
	// Rank is the number of directions that hold data.
	Rank int `json:"rank"`
	// EffectiveSamples is the number of independent samples that the noise is worth.
	EffectiveSamples float64 `json:"effective_samples"`
	// Eigenvalues are the data's, largest first. Null is the level that each had to exceed.
	Eigenvalues []float64 `json:"eigenvalues"`
	Null        []float64 `json:"null"`
	// CrossValidation holds Δ of eq. 39; entry i is the evidence for i+1 sources.
	CrossValidation []float64 `json:"cross_validation"`
}

// crossing counts the eigenvalues before the first that does not exceed its null.
func crossing(values, null []float64) int {
	q := 0
	for q < len(values)-1 && values[q] > null[q] {
		q++
	}
	return q
}

// crossValidation returns Δ(q) of eq. 35–39 for each q that leaves at least
// three eigenvalues. The denominator is a square root, which the paper omits.
func crossValidation(values []float64) []float64 {
	var mean, variance []float64
	for q := 0; q+3 <= len(values); q++ {
		tail := values[q:]
		n, sum, errs := float64(len(tail)), floats.Sum(tail), make([]float64, len(tail))
		for k, v := range tail {
			miss := v - (sum-v)/(n-1)
			errs[k] = miss * miss
		}
		m, v := stat.MeanVariance(errs, nil)
		mean, variance = append(mean, m), append(variance, v/n)
	}
	delta := make([]float64, max(0, len(mean)-1))
	for q := range delta {
		if spread := math.Sqrt(variance[q] + variance[q+1]); spread > 0 {
			delta[q] = (mean[q] - mean[q+1]) / spread
		}
	}
	return delta
}

// vote returns the dimension from lower to upper whose Δ stays the running
// maximum longest (eq. 41–43). The search starts one below the paper's, which
// could never return the lower bound itself.
func vote(delta []float64, lower, upper int) int {
	if lower == 0 || lower > len(delta) {
		return lower
	}
	votes, leader := make([]float64, len(delta)), lower-1
	for q := leader; q < len(delta); q++ {
		if delta[q] > delta[leader] && q < upper {
			leader = q
		}
		votes[leader]++
	}
	return floats.MaxIdx(votes) + 1
}
