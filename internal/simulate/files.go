package simulate

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"

	"unmix4d/internal/simd"
	"unmix4d/internal/textio"
	"unmix4d/nifti"
)

// The files that Write makes.
const (
	SeriesFile  = "bold.nii.gz"
	MaskFile    = "mask.nii.gz"
	MapsFile    = "true_maps.nii.gz"
	CoursesFile = "true_timecourses.tsv"
	SpikesFile  = "true_spike_frames.tsv"
)

// Header returns the header of the series: int16, with voxels of 3 mm.
func (s *Series) Header() nifti.Header {
	h := nifti.Header{
		Dim: s.Dim, Frames: s.Frames, VoxelSize: [3]float64{3, 3, 3}, SpaceUnit: nifti.Millimetre,
		TimeStep: s.TR, TimeUnit: nifti.Second, SFormCode: 1, QFormCode: 1, Datatype: nifti.Int16, Slope: 1,
	}
	for axis, n := range s.Dim {
		h.QForm.Offset[axis] = -1.5 * float64(n-1)
		h.SForm[axis][axis], h.SForm[axis][3] = 3, h.QForm.Offset[axis]
	}
	return h
}

// Write stores the series, its mask and its truth in dir, in place of Next.
func (s *Series) Write(ctx context.Context, dir string) error {
	h := s.Header()
	err := errors.Join(
		nifti.Write(ctx, filepath.Join(dir, SeriesFile), h, func(_ int, image []float32) { s.Next(image) }),
		nifti.Write(ctx, filepath.Join(dir, MaskFile), h.DeriveVolume(nifti.Uint8), func(_ int, image []float32) { copy(image, s.Mask.Image()) }),
	)
	if err == nil && s.Spikes > 0 {
		var rows [][]string
		for _, t := range s.SpikeFrames {
			rows = append(rows, []string{strconv.Itoa(t)})
		}
		err = textio.WriteTable(filepath.Join(dir, SpikesFile), []string{"frame"}, rows)
	}
	if err != nil || s.Sources == 0 {
		return err
	}
	names := make([]string, s.Sources)
	for k := range names {
		names[k] = fmt.Sprint("source", k+1)
	}
	return errors.Join(
		textio.WriteMatrix(filepath.Join(dir, CoursesFile), names, s.Courses.T()),
		nifti.Write(ctx, filepath.Join(dir, MapsFile), h.Derive(s.Sources, 0), func(k int, image []float32) {
			s.Mask.Scatter(image, simd.Row(s.Maps, k))
		}),
	)
}
