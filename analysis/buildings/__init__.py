"""Floor spectra and design forces of buildings with several storeys, and yielding spectra."""
