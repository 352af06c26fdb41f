package temporal

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"unmix4d/internal/simd"
)

// Without returns the numbers below frames that are not excluded.
func Without(frames int, excluded []int) []int {
	times := make([]int, 0, frames)
	for t := range frames {
		if !slices.Contains(excluded, t) {
			times = append(times, t)
		}
	}
	return times
}

// Keep returns the rows of a at the given times.
func Keep(a mat.Matrix, times []int) *mat.Dense {
	_, cols := a.Dims()
	kept := mat.NewDense(len(times), cols, nil)
	for i, t := range times {
		mat.Row(kept.RawRowView(i), t, a)
	}
	return kept
}

// Spread returns a with its columns moved to the given times, and zeros
// between, so that it applies to a series with all its frames.
func Spread(a mat.Matrix, times []int, frames int) *mat.Dense {
	rows, _ := a.Dims()
	wide := mat.NewDense(rows, frames, nil)
	for i := range rows {
		for j, t := range times {
			wide.Set(i, t, a.At(i, j))
		}
	}
	return wide
}

// Gather copies the frames of x at the given times to dst.
func Gather(dst, x simd.Matrix, times []int) {
	for i, t := range times {
		copy(simd.Row(dst, i), simd.Row(x, t))
	}
}
