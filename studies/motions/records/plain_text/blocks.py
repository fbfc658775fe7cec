"""Velocity and displacement that follow an acceleration in the same file, or stand beside it."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.channel import Channel, not_acceleration
from quakecube.studies.motions.records.sections import Layout, is_numeric
from quakecube.studies.units import G

# From the acceleration's unit to that of its integral: the same, or m/s², g, g, g to cm, m, cm, in.
_UNIT_FACTORS = (1, 100, G, 100 * G, G / 0.0254)
# A series explains another's slope if less than this share of its variance is left.
_UNEXPLAINED = 0.2
# Several lengths are tried for a velocity at a coarser step, so it must fit more closely.
_UNEXPLAINED_IF_COARSE = 0.1
# The length of the displacement that may follow it, as a share of the acceleration's length.
_DISPLACEMENT_SHARES = (0, 1 / 2, 1 / 4, 1 / 5)
_MOST_COMPARED = 10_000
_FEWEST_SAMPLES = 50
_MOST_TITLE_LINES = 50
# Velocity, VEL, 速度
_VELOCITY = re.compile(r"veloc|(?<![a-z])vel(?![a-z])|(?<!加)速度", re.IGNORECASE)
# Displacement, DIS, DISP, 変位, 位移
_DISPLACEMENT = re.compile(r"displ|(?<![a-z])disp?(?![a-z])|変位|位移", re.IGNORECASE)
# Acceleration, ACC, 加速度
_ACCELERATION = re.compile(r"accel|(?<![a-z])acc(?![a-z])|加速度", re.IGNORECASE)


def before_titled_blocks(parts: Layout) -> Layout:
    """The rows above a title of velocity or displacement, unless another acceleration follows."""
    # A title has other letters than the D and E of an exponent.
    if not re.search(r"[a-cf-zA-CF-Z速変位]", "".join(parts.texts)):
        return parts
    titles = {row: text for row, text in enumerate(parts.texts) if not is_numeric(text)}
    first = min(titles, default=0)
    opening = " ".join(text for row, text in titles.items() if row < first + _MOST_TITLE_LINES)
    is_integral = _VELOCITY.search(opening) or _DISPLACEMENT.search(opening)
    has_acceleration = any(map(_ACCELERATION.search, parts.header.values()))
    repeats = any(map(_ACCELERATION.search, titles.values()))
    if not (first and is_integral and has_acceleration) or repeats:
        return parts
    return replace(parts, texts=parts.texts[:first], lines=parts.lines[:first])


def first_block(path: Path, values: Array, dt: float | None) -> Array:
    """The first block of a series, if the next one is its integral. Else all of it."""
    if dt is None:
        return values
    length = _equal_block_length(path, values, dt) or _finer_block_length(values, dt)
    if length is None:
        return values
    warn(
        f"{path}: sample {length + 1} starts the integral of the samples before it, so "
        f"the file holds velocity too; only the first {length} samples are read"
    )
    return values[:length]


def _equal_block_length(path: Path, values: Array, dt: float) -> int | None:
    for blocks in (3, 2):
        if values.size % blocks:
            continue
        first, second, *_ = np.split(values, blocks)
        # Each part of a steady sine can be the integral of the other.
        if _integrates(second, first, dt) and not _integrates(-first, second, dt):
            return first.size
        if _integrates(first, second, dt) and not _integrates(-second, first, dt):
            raise InputError(
                f"{path}: the first {first.size} samples are the integral of the next, so the file "
                "starts with velocity or displacement; give the acceleration a file of its own"
            )
    return None


def _finer_block_length(values: Array, dt: float) -> int | None:
    """The length of an acceleration whose velocity follows at twice its time step."""
    for share in _DISPLACEMENT_SHARES:
        nearest = round(values.size / (1 + 1 / 2 + share))
        for length in range(max(1, nearest - 1), nearest + 2):
            acc = values[:length][:_MOST_COMPARED]
            integral = np.cumsum(acc[1:] + acc[:-1])[1::2] * (dt / 2)
            velocity = values[length + 1 :][: integral.size]
            if velocity.size == integral.size and _explains(
                np.diff(integral), np.diff(velocity), _UNEXPLAINED_IF_COARSE
            ):
                return length
    return None


def without_integral_columns(
    path: Path, channels: list[Channel], dt: float | None
) -> list[Channel]:
    """Refuses an unnamed column that integrates its neighbour: 'time, acc, vel, disp'."""
    if not dt:
        return channels
    checked = list(channels)
    for pair in pairwise(range(len(channels))):
        for i, j in (pair, pair[::-1]):
            unnamed = re.fullmatch(r"\d+|[a-z]", channels[i].component, re.IGNORECASE)  # 2, or v
            if unnamed and _integrates(channels[i].values, channels[j].values, dt):
                quantity = f"in series {i + 1} the integral of series {j + 1}"
                checked[i] = replace(channels[i], refusal=not_acceleration(path, None, quantity))
    return checked


def _integrates(integral: Array, series: Array, dt: float) -> bool:
    slope = np.diff(integral) / dt
    mean = (series[1:] + series[:-1]) / 2
    return _explains(mean, slope, _UNEXPLAINED)


def _explains(expected: Array, slope: Array, unexplained: float) -> bool:
    return slope.size >= _FEWEST_SAMPLES and any(
        np.sum((slope - factor * expected) ** 2) < unexplained * np.sum(slope**2)
        for factor in _UNIT_FACTORS
    )
