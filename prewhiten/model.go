package prewhiten

import (
	"context"

	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/mat"

	"unmix4d/internal/noise"
)

// Settings describe a series to NewModel. The zero value suits float data.
type Settings struct {
	// Exclude lists frames that take no part in the fit.
	Exclude []int
	// Rounding is the variance that storing the values added, such as 1/12 for
	// integers. Directions in time that hold no more than that are empty.
	Rounding float64
	// NoScaling and NoWhitening turn off the scaling of voxels and the whitening in time.
	NoScaling, NoWhitening bool
	// Trends has a row a frame, and a column for each time course that is known
	// to have been removed from the series, such as a drift. It may be nil.
	Trends *mat.Dense
}

// Noise describes the noise of a series in time.
type Noise struct {
	// Frames are those that count, in ascending order.
	Frames []int
	// Autocorrelation starts at lag 0, and goes on as an autoregression. It is
	// empty for white noise.
	Autocorrelation []float64
	// Empty has a column for each of Frames. Its orthonormal rows span what
	// centring and filtering removed. Nil stands for the constant alone.
	Empty *mat.Dense
	// Deviations holds the relative size of the noise in each of Frames. Nil stands for equal ones.
	Deviations []float64
}

// Model is the noise of a series, and the spectrum of the series once that
// noise is white and even. dimest.Estimate fits it, also for a known dimension.
type Model noise.Model

// NewModel starts a model of x, a centred series with a row a frame. The model
// keeps x, which must not change while it is in use.
func NewModel(ctx context.Context, x blas32.General, s Settings) (*Model, error) {
	m, err := noise.New(ctx, x, noise.Settings(s))
	return (*Model)(m), err
}

// Noise returns the noise in time as it was last fitted.
func (m *Model) Noise() Noise { return Noise((*noise.Model)(m).Noise()) }

// Rank returns the number of directions in time that hold data.
func (m *Model) Rank() int { return (*noise.Model)(m).Rank() }

// Eigenvalues returns the variances along those directions, largest first.
func (m *Model) Eigenvalues() []float64 { return (*noise.Model)(m).Eigenvalues() }

// Sphere spheres the q leading directions of the weighted, whitened series.
// Backward has a row for every frame: those that were left out get theirs by
// regression on the sphered rows.
func (m *Model) Sphere(ctx context.Context, q int, axes Axes) (*Sphered, error) {
	if q < 1 || q > m.Rank() {
		return nil, &RankError{q, m.Rank()}
	}
	s, err := (*noise.Model)(m).Sphere(ctx, q, axes == L1)
	return (*Sphered)(s), err
}
