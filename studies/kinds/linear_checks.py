"""The limits of the linear kernels, checked before a study starts."""

from gpukern.arguments import Array
from gpukern.linear.modes import shortest_period
from gpukern.linear.pairs import LEAST_PAIR_DAMPING
from quakecube.studies.kinds.declaration import GridError


def check_period(period: float, dt: float, axis: str) -> None:
    if period < shortest_period(dt):
        raise GridError(
            f"a period of {period:.3g} s is too short for a time step of {dt:g} s; "
            f"keep periods at {shortest_period(dt):.3g} s or more, or use 0 for a rigid system",
            axis,
        )


def least_positive(values: Array) -> float:
    """The smallest value other than 0; infinite if there is none."""
    return float(values[values > 0].min(initial=float("inf")))


def check_pair_damping(first: Array, second: Array, names: tuple[str, str]) -> None:
    for own, other, axis in ((first, second, names[0]), (second, first, names[1])):
        if least_positive(own) < LEAST_PAIR_DAMPING and other.min() < LEAST_PAIR_DAMPING:
            raise GridError(
                f"a pair with a damping of only {least_positive(own):g} rings for too long; "
                f"use 0, or {LEAST_PAIR_DAMPING:g} or more",
                axis,
            )
