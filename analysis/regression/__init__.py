"""Fits formulas to a cube, with bootstrap intervals and held-out errors."""
