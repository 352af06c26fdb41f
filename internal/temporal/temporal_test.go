package temporal

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"unmix4d/internal/linalg"
	"unmix4d/internal/simd"
)

func toeplitz(times []int, rho func(lag float64) float64) *mat.Dense {
	c := mat.NewDense(len(times), len(times), nil)
	c.Apply(func(i, j int, _ float64) float64 { return rho(math.Abs(float64(times[i] - times[j]))) }, c)
	return c
}

func TestWhitenerWhitensAcrossGaps(t *testing.T) {
	ctx, times := t.Context(), Without(40, []int{3, 17, 18})
	w := NewWhitener([]float64{1, 0.6, 0.36}, times)
	c := toeplitz(times, func(lag float64) float64 { return math.Pow(0.6, lag) })
	if !mat.EqualApprox(w.Whiten(w.Whiten(c).T()), linalg.Identity(37), 1e-12) {
		t.Error("the noise is not white")
	}
	x, block := linalg.Normal(rand.New(rand.NewPCG(1, 2)), 37, 70), simd.New(37, 70)
	w.WhitenBlock(block, simd.Narrow(x))
	if !mat.EqualApprox(simd.Widen(block), w.Whiten(x), 1e-5) || !mat.EqualApprox(w.Colour(w.Whiten(x)), x, 1e-12) ||
		!mat.EqualApprox(w.Adjoint(x), linalg.Product(ctx, w.Whiten(linalg.Identity(37)).T(), x), 1e-12) {
		t.Error("the forms of the whitener disagree")
	}
}

func TestFitLagsIsNotBiasedByProjection(t *testing.T) {
	ctx, times := t.Context(), Without(80, []int{9})
	c := toeplitz(times, func(lag float64) float64 { return max(0, 1-0.4*lag) + max(0, 1-lag) })
	smooth := NewWhitener([]float64{1, 0.9}, times).Colour(linalg.Normal(rand.New(rand.NewPCG(3, 4)), 79, 20))
	if got := FitLags(ctx, c, linalg.Orthonormal(ctx, smooth.T()), times, 4, 1); !floats.EqualApprox(got, []float64{1, 0.3, 0.1, 0, 0}, 2e-3) {
		t.Errorf("autocorrelation %v", got)
	}
}

func TestHighPassKeepsFastWavesDespiteASpike(t *testing.T) {
	x := simd.New(100, 1)
	wave := func(t int) float64 { return math.Sin(2 * math.Pi * float64(t) / 5) }
	for t := range 100 {
		simd.Row(x, t)[0] = float32(1000 + wave(t) + 20*math.Cos(2*math.Pi*(float64(t)+0.5)/100))
	}
	simd.Row(x, 50)[0] = 0
	times := Without(100, []int{50})
	Detrend(t.Context(), x, Trends(100, nil, 64), times)
	for _, i := range times {
		if got := float64(simd.Row(x, i)[0]); math.Abs(got-1000-wave(i)) > 0.15 {
			t.Fatalf("frame %d is %g", i, got)
		}
	}
}
