"""Checks and conversions of the arguments that all kernels share."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
# An array of a back end: NumPy's on the CPU, and CuPy's on a GPU.
DeviceArray: TypeAlias = Any

PRECISIONS = ("float64", "float32")
PEAK_RULES = ("continuous", "samples")


@dataclass(frozen=True)
class Records:
    """Checked ground accelerations (m/s²) with their time steps (s).

    For the linear kernels, ``acc`` may also be a ``DeviceArray`` with a row for each motion.
    """

    acc: list[Array]
    dt: Array

    def __len__(self) -> int:
        return len(self.acc)

    @property
    def pga(self) -> Array:
        return np.array([np.abs(acc).max() for acc in self.acc])

    @property
    def samples(self) -> int:
        return sum(len(acc) for acc in self.acc)

    @property
    def longest(self) -> int:
        """The number of samples of the longest motion."""
        rows = self.acc if isinstance(self.acc, list) else self.acc[:1]
        return max(len(acc) for acc in rows)

    def take(self, which: Array) -> "Records":
        return Records([self.acc[i] for i in which], self.dt[which])

    def with_final_zero(self) -> "Records":
        """Add the step in which the ground acceleration returns to zero."""
        return Records([np.append(acc, 0.0) for acc in self.acc], self.dt)

    def by_step(self) -> Iterator[tuple[float, Array]]:
        """Each time step, with the positions of the motions that have it."""
        for dt in sorted(set(self.dt.tolist())):
            yield dt, np.flatnonzero(self.dt == dt)


def as_records(motions: Iterable[ArrayLike], dt: ArrayLike) -> Records:
    acc = [np.asarray(motion, np.float64, order="C") for motion in motions]
    if not acc:
        raise ValueError("no motions were given")
    for index, values in enumerate(acc):
        if values.ndim != 1 or values.size < 2:
            raise ValueError(
                f"motion {index} must be a one-dimensional array of two or more samples; "
                "pass a single motion as [acc]"
            )
        if not np.isfinite(values).all():
            raise ValueError(f"motion {index} holds a NaN or an infinity")
    steps = np.asarray(dt, dtype=np.float64)
    if steps.shape not in ((), (len(acc),)):
        raise ValueError(f"dt must be one number, or one for each of the {len(acc)} motions")
    if not (np.isfinite(steps) & (steps > 0)).all():
        raise ValueError("dt must be positive, in seconds")
    return Records(acc, np.full(len(acc), steps))


def as_periods(period: ArrayLike) -> Array:
    values = np.asarray(period, dtype=np.float64)
    if not values.size:
        raise ValueError("no period was given")
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError("a period must be zero or positive, in seconds")
    return values


def as_dampings(damping: ArrayLike) -> Array:
    values = np.asarray(damping, dtype=np.float64)
    if not values.size:
        raise ValueError("no damping was given")
    if not ((values >= 0) & (values < 1)).all():
        raise ValueError("damping is a fraction of critical, from 0 to below 1: 5 % is 0.05")
    return values


def as_choice(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def as_dtype(precision: str) -> np.dtype[Any]:
    return np.dtype(as_choice("precision", precision, PRECISIONS))
