"""Analyses of floor spectra. Equation numbers are Kaneko's (2016)."""
