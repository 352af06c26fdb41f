package temporal_test

import (
	"math"
	"slices"
	"testing"

	"unmix4d/internal/temporal"
)

func TestBridged(t *testing.T) {
	got := temporal.Bridged([]float64{99, 1, 99, math.NaN(), 99, 5, 7, 99}, []int{1, 5, 6})
	if !slices.Equal(got, []float64{1, 1, 2, 3, 4, 5, 7, 7}) {
		t.Errorf("got %v", got)
	}
}
