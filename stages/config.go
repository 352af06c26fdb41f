package stages

// Config holds every setting. The yaml tags are the keys of a config file, and
// `pipeline config` prints the help tags. Start from DefaultConfig: the zero
// value is not valid.
type Config struct {
	FormatVersion int     `yaml:"format_version" help:"The format of this file." range:"1"`
	Preset        string  `yaml:"preset" help:"The kind of input; table is that of pipeline separate." choices:"fmri dce table"`
	Input         string  `yaml:"input" kind:"path" help:"The series: an image, or a folder or glob of 3D images."`
	Mask          string  `yaml:"mask" kind:"path" help:"The voxels to analyse. Empty finds them."`
	Method        string  `yaml:"method" help:"How sources are separated." choices:"adis l1 kernel sparse fastica"`
	Dim           int     `yaml:"dim" zero:"auto" range:"0 100000" help:"The number of components, or auto."`
	TR            float64 `yaml:"tr" range:"0" help:"Seconds between frames. 0 takes them from the BIDS sidecar or the header."`
	Seed          int64   `yaml:"seed" help:"Fixes every random choice."`
	Threads       int     `yaml:"threads" range:"0 4096" help:"0 uses the cores that this process may. Results do not depend on it."`

	Output     OutputConfig     `yaml:"output"`
	Preprocess PreprocessConfig `yaml:"preprocess"`
	Dimension  DimensionConfig  `yaml:"dimension"`
	Prewhiten  PrewhitenConfig  `yaml:"prewhiten"`
	Separation SeparationConfig `yaml:"separation"`
	Maps       MapsConfig       `yaml:"maps"`
	Classify   ClassifyConfig   `yaml:"classify"`
	Denoise    DenoiseConfig    `yaml:"denoise"`
	Report     ReportConfig     `yaml:"report"`
	Motion     MotionConfig     `yaml:"motion"`
	Resources  ResourcesConfig  `yaml:"resources"`
	Batch      BatchConfig      `yaml:"batch"`
	Slurm      SlurmConfig      `yaml:"slurm"`
	Group      GroupConfig      `yaml:"group"`
}

// OutputConfig says where the result goes, and what else it holds.
type OutputConfig struct {
	Dir     string `yaml:"dir" kind:"path" help:"The result folder."`
	Melodic bool   `yaml:"melodic" help:"Also write melodic.ica, for FSLeyes, FIX and ICA-AROMA."`
}

// PreprocessConfig holds the optional steps before the analysis.
type PreprocessConfig struct {
	Skip     int     `yaml:"skip" range:"0" help:"Leading frames to drop."`
	HighPass float64 `yaml:"highpass" range:"0" help:"Remove drifts slower than this period, in seconds. 0 keeps them."`
	FWHM     float64 `yaml:"fwhm" range:"0 100" help:"Smooth by this full width at half maximum, in mm."`
	Outliers float64 `yaml:"outliers" range:"0" help:"Leave out of the fit the frames that lie this many robust deviations from the rest. 0 keeps all."`
	Joins    string  `yaml:"joins" kind:"words" help:"For fmri: where runs were joined, as the first frame of each later run, counted from 0, such as [200, 400]. auto finds the joins at which the level jumps, and none takes the series as one run."`
}

// DimensionConfig selects the estimator behind dim: auto.
type DimensionConfig struct {
	Estimator string `yaml:"estimator" choices:"reliable robust printed" help:"reliable counts the directions whose maps would repeat, and allows for filters and uneven frames; robust counts all that exceed even noise; printed is the ADIS paper's, for white noise."`
}

// PrewhitenConfig describes the model of the noise.
type PrewhitenConfig struct {
	Method    string `yaml:"method" choices:"balanced l2 l1" help:"The principal axes; l1 resists outlying samples. For fmri, balanced is l2 with the voxels that vary most scaled down for the search."`
	Scale     bool   `yaml:"scale" help:"Scale each voxel by its residual deviation."`
	Temporal  bool   `yaml:"temporal" help:"Whiten the noise in time."`
	Iterative bool   `yaml:"iterative" help:"Also whiten each voxel by its own autocorrelation, until that settles."`
}

// SeparationConfig tunes the methods.
type SeparationConfig struct {
	Contrast         string             `yaml:"contrast" help:"For adis: logcosh, gauss, kurtosis, skew, skewtail, adaptive, or a formula in x."`
	Power            float64            `yaml:"power" range:"0.01 2" help:"For adis: the power of each component's contrast in the sum. 1 is the paper's; less keeps strong artefacts from bending weak sources."`
	Smoothness       float64            `yaml:"smoothness" range:"0" help:"For adis: the weight of the maps' spatial smoothness beside the contrast. Try 0.01."`
	Constraints      []ConstraintConfig `yaml:"constraints" help:"For adis: guides, each {type: timecourse or map, file, column, min_correlation, uncorrelated_with}."`
	Optimizer        string             `yaml:"optimizer" choices:"fast general" help:"For adis: general is slower, and adds a second-order check."`
	Seeds            int                `yaml:"seeds" range:"1 1000000" help:"For adis: random starts scored for each component."`
	Best             int                `yaml:"best" range:"1 1000" help:"For adis: how many of those are climbed."`
	Tolerance        float64            `yaml:"tolerance" range:"0 1" help:"The optimality that counts as converged. 0 takes the method's own."`
	MaxIterations    int                `yaml:"max_iterations" range:"0" help:"The limit of a search. 0 takes the method's own."`
	Restarts         int                `yaml:"restarts" range:"0 10000" help:"Repeat the search on resampled data this often, to give each component a stability."`
	IndependenceTest bool               `yaml:"independence_test" help:"Test each pair of sources, and write independence.tsv."`
	L1               L1Config           `yaml:"l1"`
	Kernel           KernelConfig       `yaml:"kernel"`
	Sparse           SparseConfig       `yaml:"sparse"`
}

// ConstraintConfig guides one component.
type ConstraintConfig struct {
	// Type says what must correlate with File.
	Type string `yaml:"type" choices:"timecourse map"`
	// File is a design table, BIDS events, or an image on the series' grid.
	File string `yaml:"file" kind:"path"`
	// Column names a column or condition. A file with only one needs none.
	Column         string  `yaml:"column"`
	MinCorrelation float64 `yaml:"min_correlation" range:"0 1"`
	// UncorrelatedWith is a motion file or a table. The component's time course
	// gets no correlation with any of its columns.
	UncorrelatedWith string `yaml:"uncorrelated_with" kind:"path"`
}

// MapsConfig tunes the time courses and the threshold.
type MapsConfig struct {
	Refit       bool    `yaml:"refit" help:"For fmri: take each time course from the voxels that stand out in its map. Guided runs and the method sparse never do."`
	Probability float64 `yaml:"probability" range:"0.001 0.999" help:"The probability of signal from which a voxel is kept in zstat_thresh."`
}

// ResourcesConfig limits what a run may take.
type ResourcesConfig struct {
	Memory string `yaml:"memory" help:"Refuse a run that needs more, such as 8G. The machine's and the job's limits hold anyway."`
}
