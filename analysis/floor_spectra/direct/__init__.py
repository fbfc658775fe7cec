"""Floor spectra without a time history of the floor, after Kaneko (2016)."""
