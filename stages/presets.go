package stages

// preset is one kind of series.
type preset struct {
	// defaults changes the settings that differ from the common ones.
	defaults func(*Config)
	// memory estimates the peak bytes for a number of frames and masked voxels.
	memory func(c Config, frames, voxels, grid int) int64
	plan   plan
}

func presets() map[string]preset {
	return map[string]preset{"fmri": fmriPreset(), "dce": dcePreset(), "table": tablePreset()}
}

func fmriPreset() preset {
	return preset{
		defaults: func(c *Config) {
			c.Dimension.Estimator = "reliable"
			c.Prewhiten.Method = "balanced"
			c.Separation.Contrast = "skewtail"
			c.Maps.Refit = false
		},
		memory: fmriMemory,
		plan: plan{
			command: "run",
			stages: []stage{
				{"check", (*state).open},
				{"check", (*state).openGuides},
				{"check", (*state).openReview},
				{"check", (*state).openReport},
				{"load", (*state).load},
				{"mask", (*state).screen},
				{"filter", (*state).filter},
				{"centre", (*state).findCentre},
				{"dimension", (*state).findDimension},
				{"prewhiten", (*state).sphere},
				{"separate", (*state).separate},
				{"maps", (*state).makeMaps},
				{"assess", (*state).assess},
				{"classify", (*state).classify},
			},
			outputs: append(imageOutputs(), reviewOutputs()...),
		},
	}
}
