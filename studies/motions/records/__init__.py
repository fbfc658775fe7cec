"""Reads recorded accelerations from files."""
