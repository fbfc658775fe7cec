"""Fits formulas to a cube, with bootstrap intervals and left-out errors."""
