"""Measures how fast a back end is, on work of a size that suits it."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gpukern.arguments import Array
from gpukern.linear.pairs import series_peaks
from gpukern.linear.responses import oscillator_peaks
from gpukern.nonlinear.chain import chain_peaks
from gpukern.nonlinear.chain_model import Chain

_DT = 0.01
# A trial grows by the factor _GROWTH until it takes _LEAST_SECONDS.
_GROWTH = 4
_LEAST_SECONDS = 0.25
# It first gets more lanes (periods or strengths), up to this many, and then more motions.
_MOST_LANES = 256
_SAMPLES = 12_000
# The numpy back end steps chains in Python, so a whole motion would take it minutes.
_NUMPY_CHAIN_SAMPLES = 100


class Rate(NamedTuple):
    work: str
    motions: int
    samples: int
    cells: int  # for each motion
    seconds: float

    @property
    def steps_per_second(self) -> float:
        """A step is one cell and one sample."""
        return self.motions * self.samples * self.cells / self.seconds


def _spectra(motions: list[Array], lanes: int, backend: str) -> Array:
    return oscillator_peaks(motions, _DT, np.geomspace(0.1, 10, lanes), 0.05, backend=backend)["Sa"]


def _floor_spectra(motions: list[Array], lanes: int, backend: str) -> Array:
    hb = np.array([[0.02], [0.03], [0.05], [0.1], [0.2], [0.3]])
    ha = [0.01, 0.02, 0.05, 0.1]
    return series_peaks(motions, _DT, 0.5, np.geomspace(0.05, 5, lanes), hb, ha, backend=backend)


def _yielding(motions: list[Array], lanes: int, backend: str) -> Array:
    chain = Chain(1.0, 10.0, 1.0, 90.0, np.linspace(0.005, 0.05, lanes))
    return chain_peaks(motions, _DT, chain, backend=backend)["drift"]


_WORK: dict[str, Callable[[list[Array], int, str], Array]] = {
    "spectra": _spectra,
    "floor spectra": _floor_spectra,
    "yielding masses": _yielding,
}


def _motion(samples: int) -> Array:
    """Smoothed noise that rises and decays."""
    noise = np.convolve(np.random.default_rng(0).normal(size=samples), np.hanning(9), "same")
    return noise * np.interp(np.linspace(0, 1, samples), [0, 0.05, 0.3, 1], [0, 1, 1, 0.1])


def measure_rates(backend: str) -> Iterator[Rate]:
    """The rate of each kind of work, from host arrays to host arrays, on one thread."""
    for name, work in _WORK.items():
        samples = _NUMPY_CHAIN_SAMPLES if (backend, work) == ("numpy", _yielding) else _SAMPLES
        count = lanes = 1
        work([_motion(samples)], lanes, backend)  # compiles the kernels
        while True:
            motions = [_motion(samples)] * count
            start = time.perf_counter()
            cells = work(motions, lanes, backend)[0].size
            seconds = time.perf_counter() - start
            if seconds >= _LEAST_SECONDS:
                break
            if lanes < _MOST_LANES:
                lanes *= _GROWTH
            else:
                count *= _GROWTH
        yield Rate(name, count, samples, cells, seconds)
