"""Chooses the peer's time step for a comparison of speed at equal accuracy."""

from collections.abc import Sequence
from typing import NamedTuple

# The accuracy contract of a nonlinear peak.
CONTRACT = 0.01


class PeerRun(NamedTuple):
    substeps: int
    seconds: float
    error: float


def coarsest_within(runs: Sequence[PeerRun], limit: float) -> tuple[PeerRun, str]:
    """The first run whose error is within the limit, or else the last; and a text for its step."""
    for run in runs:
        if run.error <= limit:
            return run, f"dt/{run.substeps}"
    finest = runs[-1]
    return finest, f"dt/{finest.substeps}, which is still less accurate"
