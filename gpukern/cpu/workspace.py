"""The inputs and the working arrays that the three passes of the linear kernel share.

A lane is one place in a vector. A track is one mode for each lane. A response is a weighted sum of
the modes of two tracks, and ``links`` names these for each response.
"""

import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu import span_states
from gpukern.cpu import tables as at
from gpukern.cpu.simd import lanes_of, vectors
from gpukern.cpu.tables import SPAN

_FLOAT32 = np.dtype("float32")
_FLOAT64 = np.dtype("float64")
LANES = lanes_of(_FLOAT32)
# A floor spectrum uses three workspaces. One with so many spans takes at most about 8 MB.
_KEPT_WORKSPACES = 3
_MOST_KEPT_SPANS = 2**14

_this_thread = threading.local()


class Ground(NamedTuple):
    """One motion, divided by ``scale``. Zeros fill its last span."""

    acc: Array
    acc32: Array  # in float32, with one more zero for the second difference of the last sample
    steps: int
    dt: float
    scale: float
    is_continuous: bool  # whether peaks between the samples and after the record count


class Workspace(NamedTuple):
    """The arrays for one vector of lanes. ``tables`` names their rows and columns."""

    # For each span of the motion.
    terms: Array
    summary: Array
    products: Array
    # For each track.
    rules: Array
    tracks: Array
    scratch: Array
    stepped_span: Array  # the span that its TRAIL is for
    is_uniform: Array  # whether all its lanes have the same mode, as for one building
    # For each track and span.
    states: Array
    mode_spans: Array
    uniform_spans: Array
    # For each response.
    weights: Array
    responses: Array
    # For each span, a bit for each response that can have its peak there.
    open_bits: Array
    # For each response: how many spans are listed, their numbers, and their bounds.
    listed_counts: Array
    listed_spans: Array
    listed_bounds: Array


def workspace(tracks: int, responses: int, spans: int) -> Workspace:
    """Each thread keeps its last few small ones, since new memory costs a tenth of a short call."""
    if (tracks + responses) * spans > _MOST_KEPT_SPANS:
        return _allocate(tracks, responses, spans)
    if not hasattr(_this_thread, "allocate"):
        _this_thread.allocate = lru_cache(_KEPT_WORKSPACES)(_allocate)
    kept: Workspace = _this_thread.allocate(tracks, responses, spans)
    return kept


def _allocate(tracks: int, responses: int, spans: int) -> Workspace:
    return Workspace(
        terms=np.empty((spans, SPAN)),
        summary=np.empty((spans, span_states.SUMMARY), _FLOAT32),
        products=np.zeros(SPAN - 1),
        rules=np.empty((tracks, LANES, at.RULES), np.complex128),
        tracks=vectors(tracks * at.TRACK, _FLOAT32),
        scratch=vectors(span_states.SCRATCH, _FLOAT64),
        stepped_span=np.empty(tracks, np.intp),
        is_uniform=np.empty(tracks, np.bool_),
        states=vectors(at.STATE * tracks * spans, _FLOAT64),
        mode_spans=vectors(at.MODE_SPAN * tracks * spans, _FLOAT32),
        uniform_spans=np.empty((tracks * spans, at.UNIFORM_SPAN), _FLOAT32),
        weights=np.empty((responses, LANES, at.WEIGHTS), np.complex128),
        responses=vectors(responses * at.RESPONSE, _FLOAT32),
        open_bits=np.empty(spans, np.int64),
        listed_counts=np.empty(responses, np.intp),
        listed_spans=np.empty(responses * spans, np.intp),
        listed_bounds=vectors(at.LISTED * responses * spans, _FLOAT32),
    )
