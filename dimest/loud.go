package dimest

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"unmix4d/internal/linalg"
	"unmix4d/internal/simd"
)

const (
	// roughAsNoise is the share of the noise's roughness from which a map shows no shape.
	roughAsNoise = 0.85
	// mostLoud bounds the rough directions that are examined. More are sources whose
	// voxels are independent, and a mixture of so many would pass for Gaussian.
	mostLoud = 10
	// gaussianTolerance is the excess kurtosis up to which a map counts as Gaussian.
	gaussianTolerance = 0.75
)

// discardLoudNoise declares empty those of the counted directions that hold only
// louder noise, such as the ringing of a filter at both ends of the series. Their
// maps are as rough as the noise, and Gaussian. It reports whether there were any.
func (e *estimator) discardLoudNoise(ctx context.Context, r Result) bool {
	if e.settings.Voxels == nil || r.LowerBound == 0 {
		return false
	}
	residuals := e.model.Residuals(ctx, e.rng, noiseMaps)
	e.model.Weigh(residuals)
	noise := mat.Trace(e.mask().Roughness(ctx, residuals)) / mat.Trace(simd.Gram(ctx, residuals)) * float64(residuals.Cols)
	maps := e.model.Maps(ctx, 0, r.LowerBound)
	roughness := linalg.Eigen(e.mask().Roughness(ctx, maps))
	count := 0
	for count < maps.Rows && roughness.Values[count] > roughAsNoise*noise {
		count++
	}
	if count == 0 || count > mostLoud || !(noise > 0) {
		return false
	}
	rough := roughness.Vectors(ctx, 0, count)
	gaussian := gaussianAmong(ctx, simd.Apply(ctx, rough, maps), r.Rank-min(r.LowerBound, r.Rank/3))
	if gaussian == nil || r.Rank-gaussian.RawMatrix().Rows <= max(e.settings.Fixed, leastResidual) {
		return false
	}
	e.model.Discard(ctx, linalg.Product(ctx, gaussian, rough))
	return true
}

// gaussianAmong returns the combinations of sphered maps that are Gaussian, or nil.
// Each voxel was divided by a deviation that has the given degrees of freedom.
//
// For q independent maps, the matrix E[|m|²·m·mᵀ] has the eigenvalues q + 2 plus
// each map's excess kurtosis (Cardoso 1989, "Source separation using higher order moments").
func gaussianAmong(ctx context.Context, maps simd.Matrix, freedom int) *mat.Dense {
	lengths := meanSquares(maps)
	for v, square := range lengths {
		lengths[v] = float32(math.Sqrt(float64(square) * float64(maps.Rows) / float64(maps.Cols)))
	}
	for k := range maps.Rows {
		simd.Product(simd.Row(maps, k), simd.Row(maps, k), lengths)
	}
	moments := linalg.Eigen(simd.Gram(ctx, maps))
	student := 1 + 2/max(1, float64(freedom-4)) // how much an estimated deviation raises fourth moments
	var rows []float64
	for k, value := range moments.Values {
		if math.Abs(value/student-float64(maps.Rows+2)) < gaussianTolerance {
			rows = append(rows, moments.Vectors(ctx, k, k+1).RawRowView(0)...)
		}
	}
	if rows == nil {
		return nil
	}
	return mat.NewDense(len(rows)/maps.Rows, maps.Rows, rows)
}
