"""Runs a cube's analyses, and writes its fits, charts and report."""
