"""Ground motions: records, design spectra, design waves, and a study's list of them."""
