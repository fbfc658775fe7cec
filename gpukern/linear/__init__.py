"""Linear oscillators as sums of complex modes: peaks, input energy and histories."""
