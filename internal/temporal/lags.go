package temporal

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"unmix4d/internal/linalg"
	"unmix4d/internal/simd"
)

// FitLags estimates the autocorrelation of the noise in a covariance between
// frames. The orthonormal rows of removed span the signal and the empty directions.
// It fits lag 0 and so many multiples of stride, and leaves the lags between at 0:
// where a low-pass has emptied the high frequencies, that spends all lags on the low ones.
//
// Projecting those away biases the residual's own autocorrelation, so the
// residual covariance is fitted as P·T·P, for the projector P and a Toeplitz T.
func FitLags(ctx context.Context, covariance, removed *mat.Dense, times []int, lags, stride int) []float64 {
	residual := Project(ctx, covariance, removed)
	target, pairs := mat.NewVecDense(lags+1, nil), make([]float64, lags+1)
	m, p := removed.Dims()
	shifted := make([]*mat.Dense, lags+1) // Tₗ·removedᵀ, for the pattern Tₗ of lag l
	for l := range shifted {
		shifted[l] = mat.NewDense(p, m, nil)
	}
	columns := mat.DenseCopyOf(removed.T())
	for i := range p {
		for j := max(0, i-lags*stride); j < min(p, i+lags*stride+1); j++ {
			apart := max(times[i]-times[j], times[j]-times[i])
			if l := apart / stride; l <= lags && apart%stride == 0 {
				target.SetVec(l, target.AtVec(l)+residual.At(i, j))
				pairs[l]++
				floats.Add(shifted[l].RawRowView(i), columns.RawRowView(j))
			}
		}
	}
	normal, inner := mat.NewDense(lags+1, lags+1, nil), make([]*mat.Dense, lags+1)
	dot := func(a, b *mat.Dense) float64 { return simd.Dot64(a.RawMatrix().Data, b.RawMatrix().Data) }
	for l := range inner {
		inner[l] = linalg.Product(ctx, removed, shifted[l])
		for k := range l + 1 {
			v := dot(inner[l], inner[k]) - 2*dot(shifted[l], shifted[k])
			normal.Set(l, k, v)
			normal.Set(k, l, v)
		}
		normal.Set(l, l, normal.At(l, l)+pairs[l])
	}
	// Where the residual says nothing of a band, a penalty on long lags decides.
	// It grows until the result is the autocorrelation of some process.
	for penalty := 1e-5; penalty < 100; penalty *= 4 {
		damped := mat.DenseCopyOf(normal)
		for l := range lags + 1 {
			damped.Set(l, l, damped.At(l, l)+penalty*normal.At(0, 0)*float64(l*l))
		}
		var fit mat.VecDense
		if fit.SolveVec(damped, target) == nil && fit.AtVec(0) > 0 {
			rho := make([]float64, lags*stride+1)
			for l := range lags + 1 {
				rho[l*stride] = fit.AtVec(l) * (1 / fit.AtVec(0))
			}
			if _, innovation := Levinson(rho); innovation > 0.02 {
				return rho
			}
		}
	}
	return []float64{1}
}

// Project returns P·c·P for a symmetric c, where P removes the orthonormal rows given.
func Project(ctx context.Context, c, rows *mat.Dense) *mat.Dense {
	half := linalg.Product(ctx, rows, c)
	floats.AddScaled(half.RawMatrix().Data, -0.5, linalg.Product(ctx, half, rows.T(), rows).RawMatrix().Data)
	result := linalg.Product(ctx, rows.T(), half)
	for i := range result.RawMatrix().Rows {
		row := result.RawRowView(i)
		for j := range i + 1 {
			row[j] = c.At(i, j) - row[j] - result.At(j, i)
			result.Set(j, i, row[j])
		}
	}
	return result
}

// Levinson returns the autoregression with the given autocorrelation, latest
// frame first, and the share of variance that it cannot predict. That share is
// 0 if no process has this autocorrelation.
func Levinson(rho []float64) (coefficients []float64, innovation float64) {
	innovation = 1
	for l := 1; l < len(rho); l++ {
		reflection := rho[l]
		for i, a := range coefficients {
			reflection -= a * rho[l-1-i]
		}
		if reflection /= innovation; !(math.Abs(reflection) < 1) {
			return nil, 0
		}
		reversed := slices.Clone(coefficients)
		slices.Reverse(reversed)
		floats.AddScaled(coefficients, -reflection, reversed)
		coefficients = append(coefficients, reflection)
		innovation *= 1 - reflection*reflection
	}
	return coefficients, innovation
}
