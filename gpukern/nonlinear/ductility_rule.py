"""How the search for a ductility chooses its next strength.

Ductility does not fall steadily with strength, so several strengths can reach it. The search
starts at the elastic strength and lowers it in steps, which shorten as the ductility comes near
its target. Once a step has passed the target, the search goes on from above, within that step.

A place is ln R, the target is ln μ, and a miss is the trial's ln μ minus the target. The functions
take arrays, and numba compiles them for single numbers.
"""

from typing import Any, NamedTuple

import numpy as np

# No strength below the elastic one over this is tried.
LARGEST_REDUCTION = 1000.0
LAST_PLACE = float(np.log(LARGEST_REDUCTION))
# The largest miss of an answer. The search aims closer, since its trials can be less exact.
TOLERANCE, SEARCH_TOLERANCE = 0.005, 0.004
SHORTEST_STEP = 0.002
# A step is as long as if ln μ rose by the shortfall plus _EXTRA_RISE, at a steep slope against
# ln R. That slope is at least _LEAST_STEEP_SLOPE, and _SLOPE_FACTOR times any ln μ/ln R so far.
# Longer steps pass over higher strengths: with 3, 2.5 and 0.15, seven times as often.
_LEAST_STEEP_SLOPE, _SLOPE_FACTOR, _EXTRA_RISE = 4.0, 3.0, 0.05
# A step also ends where the slope of the last two trials, or at least this one, reaches the target.
_LEAST_SLOPE = 0.5
# In a step that has passed the target, a trial keeps this share of the step from both its ends.
_END_MARGIN = 0.05
# A search ends unsolved when only this much of ln R is left to search.
_NO_ROOM = 1e-9


class Bracket(NamedTuple):
    """The weakest trial that has fallen short of the target, and the strongest that has passed."""

    strong: Any
    shortfall: Any
    weak: Any  # infinite until a trial has passed
    excess: Any


class Trend(NamedTuple):
    """The last trial, the slope from the trial before it, and the steep slope."""

    place: Any
    log_ductility: Any
    slope: Any
    steep_slope: Any


# At the elastic strength, μ = R = 1.
FIRST_TREND = Trend(0.0, 0.0, 1.0, _LEAST_STEEP_SLOPE)


def next_place(bracket: Bracket, trend: Trend) -> Any:
    strong, shortfall, weak, excess = bracket
    step = np.minimum((shortfall + _EXTRA_RISE) / trend.steep_slope, shortfall / trend.slope)
    share = np.minimum(np.maximum(shortfall / (shortfall + excess), _END_MARGIN), 1 - _END_MARGIN)
    step = np.minimum(np.maximum(step, SHORTEST_STEP), share * (weak - strong))
    # A ductility of 1 has no shortfall, and takes the elastic strength itself.
    step = step * np.sign(shortfall)
    return np.minimum(strong + step, LAST_PLACE)


def place_above_excess(bracket: Bracket) -> Any:
    """Where to look if an approximate answer has passed the target in its check; else 0."""
    strong, _, weak, excess = bracket
    back = np.minimum(weak, LAST_PLACE) - np.maximum(excess, SHORTEST_STEP)
    return back * ((strong == 0) & np.isfinite(weak))


def next_trend(trend: Trend, place: Any, log_ductility: Any) -> Trend:
    run = place - trend.place
    # Unlike rise/run, this is 0 if a place is tried twice.
    slope = (log_ductility - trend.log_ductility) * run / (run * run + _NO_ROOM**2)
    mean_slope = log_ductility / np.maximum(place, SHORTEST_STEP)
    steep_slope = np.maximum(trend.steep_slope, _SLOPE_FACTOR * mean_slope)
    return Trend(place, log_ductility, np.maximum(slope, _LEAST_SLOPE), steep_slope)


def goes_on(bracket: Bracket, miss: Any, tolerance: float) -> Any:
    """Whether the last trial has missed, and there are places left to try."""
    room = np.minimum(bracket.weak, LAST_PLACE) - bracket.strong
    return (np.abs(miss) > tolerance) & (room > _NO_ROOM)
