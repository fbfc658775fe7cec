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
from quakecube.studies.motions.records.plain_text.integrals import (
    integral_start,
    integrates,
    is_harmonic,
)
from quakecube.studies.motions.records.rows import Rows
from quakecube.studies.motions.records.sections import TextParts, is_numeric

_MOST_TITLE_LINES = 50
# Velocity, VEL, 速度
_VELOCITY = re.compile(r"veloc|(?<![a-z])vel(?![a-z])|(?<!加)速度", re.IGNORECASE)
# Displacement, DIS, DISP, 変位, 位移
_DISPLACEMENT = re.compile(r"displ|(?<![a-z])disp?(?![a-z])|変位|位移", re.IGNORECASE)
# Acceleration, ACC, 加速度
_ACCELERATION = re.compile(r"accel|(?<![a-z])acc(?![a-z])|加速度", re.IGNORECASE)


def before_titled_blocks(parts: TextParts) -> TextParts:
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
    length = _first_block_length(path, values, dt)
    if length is None:
        return values
    _warn_of_integral(path, length)
    return values[:length]


def first_rows(path: Path, rows: Rows, dt: float | None) -> Rows:
    """The rows down to the first short one, if the integral of their samples follows it."""
    short = np.flatnonzero(rows.counts[:-1] < rows.counts[0])
    if not short.size:
        return rows
    end = short[0] + 1
    length = int(rows.counts[:end].sum())
    start = _first_block_length(path, rows.values, dt)
    # The integral may start one step after the acceleration does.
    if start is None or abs(start - length) > 1:
        return rows
    _warn_of_integral(path, length)
    return Rows(rows.values[:length], rows.counts[:end], rows.lines[:end])


def _first_block_length(path: Path, values: Array, dt: float | None) -> int | None:
    if not dt:
        return None
    return _equal_block_length(path, values, dt) or integral_start(values, dt)


def _warn_of_integral(path: Path, length: int) -> None:
    warn(
        f"{path}: sample {length + 1} starts the integral of the samples before it, so the file "
        f"holds velocity or displacement too; only the first {length} samples are read"
    )


def _equal_block_length(path: Path, values: Array, dt: float) -> int | None:
    for blocks in (3, 2):
        if values.size % blocks:
            continue
        first, second, *_ = np.split(values, blocks)
        if _is_integral_block(second, first, dt):
            return first.size
        if _is_integral_block(first, second, dt):
            raise InputError(
                f"{path}: the first {first.size} samples are the integral of the next, so the file "
                "starts with velocity or displacement; give the acceleration a file of its own"
            )
    return None


def _is_integral_block(integral: Array, series: Array, dt: float) -> bool:
    # Each part of a steady wave can be the integral of the other.
    if not integrates(integral, series, dt) or integrates(-series, integral, dt):
        return False
    return not is_harmonic(np.append(series, integral), series.size)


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
            if unnamed and integrates(channels[i].values, channels[j].values, dt):
                quantity = f"in series {i + 1} the integral of series {j + 1}"
                checked[i] = replace(channels[i], refusal=not_acceleration(path, None, quantity))
    return checked
