"""Analyses of the input motions: design waves, sites and response spectra."""
