package stages

import (
	"context"
	"fmt"

	"unmix4d/prewhiten"
)

// sphere reduces the series to its leading directions, at unit variance, and readies them for the search.
func (s *state) sphere(ctx context.Context) (string, error) {
	text, err := s.sphereAxes(ctx)
	if err == nil && s.config.Prewhiten.Iterative {
		text += ", and each voxel's own"
		err = s.whitenVoxels(ctx)
	}
	if err == nil && s.config.balances() {
		err = s.balanceRun(ctx)
	}
	return text, err
}

func (s *state) sphereAxes(ctx context.Context) (string, error) {
	var err error
	if s.sphered, err = s.model.Sphere(ctx, s.record.Dimension.Chosen, s.config.axes()); err != nil {
		return "", s.rankError(err)
	}
	if s.config.Prewhiten.Scale {
		s.describe("Each voxel was scaled by its residual deviation.")
	}
	if s.model.Noise().Deviations != nil {
		s.describe("Each frame was weighted by its own noise.")
	}
	text := s.config.Prewhiten.Method + " axes"
	if rho := s.record.Autocorrelation; len(rho) > 1 {
		s.describe(fmt.Sprintf("The noise was whitened in time, by an autocorrelation fitted over %s (%.2f at the first).", count(len(rho)-1, "lag"), rho[1]))
		text += fmt.Sprintf(", noise autocorrelation %.2f", rho[1])
	}
	s.describe("The leading principal components were sphered.")
	if s.config.axes() == prewhiten.L1 {
		s.describe("Their axes were those of least absolute deviation.")
	}
	return text, nil
}

func (c Config) axes() prewhiten.Axes {
	if c.Prewhiten.Method == "l1" {
		return prewhiten.L1
	}
	return prewhiten.L2
}
