"""Synthetic waves that match a design spectrum."""
