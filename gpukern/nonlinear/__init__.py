"""Shear chains that yield: peaks, energies and histories."""
