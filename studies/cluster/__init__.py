"""Starts dask workers and gives them tasks. It knows nothing of earthquakes."""
