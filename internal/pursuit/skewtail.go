package pursuit

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"unmix4d/internal/simd"
)

// SkewTail scores a projection y by Weight times the two-term negentropy of
// Hyvärinen (1998), "New approximations of differential entropy for independent
// component analysis and projection pursuit", with less weight on skew and on light tails.
//
// The even term, G(y) = −exp(−y²/2), sees the tails. The odd term is its
// derivative, and sees the skew. One exponential gives both.
type SkewTail struct{ Weight float64 }

// gaussianEven is the mean of the even term for a standard Gaussian.
const gaussianEven = -1 / math.Sqrt2

// The paper's weights, with which the sum is the negentropy of a nearly Gaussian y.
var (
	evenWeight = 24 / (16*math.Sqrt(3) - 27)
	oddWeight  = 36 / (8*math.Sqrt(3) - 9)
)

const (
	// skewShare is the share of its weight that the odd term keeps. With all of it, a
	// network takes in its neighbours to become more one-sided, and follows a task less well.
	skewShare = 1. / 4
	// lightShare is that of the even term, where the tails are lighter than a Gaussian's. A
	// blend of many maps can have such tails, and at full weight the search can end there.
	lightShare = 1. / 4
)

// combine returns the score for the means of both terms, and its derivative by each.
func (m SkewTail) combine(even, odd float64) (score, evenSlope, oddSlope float64) {
	even -= gaussianEven
	evenSlope = 2 * m.Weight * evenWeight * even
	if even > 0 {
		evenSlope *= lightShare
	}
	oddSlope = 2 * m.Weight * skewShare * oddWeight * odd
	return (evenSlope*even + oddSlope*odd) / 2, evenSlope, oddSlope
}

// Score implements Measure.
func (m SkewTail) Score(y []float32) float64 {
	var even, odd float64
	var spare [block]float32
	for lo := 0; lo < len(y); lo += block {
		part := y[lo:min(len(y), lo+block)]
		sum, _ := simd.Gauss().Eval(part, part, spare[:])
		even += sum
		odd += simd.Sum(part)
	}
	n := float64(len(y))
	score, _, _ := m.combine(even/n, odd/n)
	return score
}

// Evaluate implements Measure, in one pass over z.
func (m SkewTail) Evaluate(ctx context.Context, w *mat.Dense, z simd.Matrix) Point {
	k, _ := w.Dims()
	g := simd.Gauss()
	sums := sweep(ctx, w, z, 2, func(s *share, i, n int) {
		first, second, y := simd.Row(s.y, i)[:n], simd.Row(s.y, k+i)[:n], simd.Row(s.y, 2*k)[:n]
		copy(y, first)
		even, bend := g.Eval(y, first, second)
		odd := simd.Sum(first)
		s.values[i] += even
		s.bends[i] += bend
		s.values[k+i] += odd
		s.bends[k+i] -= 2*odd + simd.Dot(y, second) // G‴ = −2G′ − y·G″
	})
	n := float64(z.Cols)
	p := Point{Gradient: mat.NewDense(k, z.Rows, nil), Bend: make([]float64, k), Scores: make([]float64, k)}
	for i := range k {
		score, evenSlope, oddSlope := m.combine(sums.values[i]/n, sums.values[k+i]/n)
		p.Value += score
		p.Scores[i] = score
		p.Bend[i] = (evenSlope*sums.bends[i] + oddSlope*sums.bends[k+i]) / n
		floats.AddScaled(p.Gradient.RawRowView(i), evenSlope/n, sums.moments.RawRowView(i))
		floats.AddScaled(p.Gradient.RawRowView(i), oddSlope/n, sums.moments.RawRowView(k+i))
	}
	return p
}
