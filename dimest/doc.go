// Package dimest estimates how many sources a series holds, as in section 6 of
// the ADIS paper: a lower bound from permuted data, then cross-validation.
//
// Printed is the paper's estimator with its errata mended. It assumes white
// noise that is even and independent across samples, which MRI never has.
// Estimate first models the noise, and is the one to use on scans, with
// Settings.Reliable.
//
// Data has a row a channel (a frame) and a column a sample (a voxel), and is
// never changed.
package dimest
