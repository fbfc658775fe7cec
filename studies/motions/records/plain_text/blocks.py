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
from quakecube.studies.motions.records.plain_text.breaks import is_harmonic, smooth_end, turns
from quakecube.studies.motions.records.plain_text.bursts import Match, matching_bursts
from quakecube.studies.motions.records.plain_text.integrals import Block, integral_block, integrates
from quakecube.studies.motions.records.rows import Rows
from quakecube.studies.motions.records.sections import TextParts, is_numeric

_MOST_TITLE_LINES = 50
# An acceleration turns more than this many times as often as its displacement.
_TURN_RATIO = 2
# The start of a block with few digits is found to within this many samples.
_START_TOLERANCE = 3
# A component with its integrals has at least this many samples.
_SHORTEST_COMPONENT = 300
# Velocity, VEL, 速度
_VELOCITY = re.compile(r"veloc|(?<![a-z])vel(?![a-z])|(?<!加)速度", re.IGNORECASE)
# Displacement, desplazamiento, DIS, DISP, 変位, 位移
_DISPLACEMENT = re.compile(r"d[ie]spl|(?<![a-z])disp?(?![a-z])|変位|位移", re.IGNORECASE)
# Acceleration, aceleración, ACC, 加速度
_ACCELERATION = re.compile(r"acc?el|(?<![a-z])acc(?![a-z])|加速度", re.IGNORECASE)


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


def first_block_length(
    path: Path, values: Array, dt: float | None, rows: Rows, count: float | None
) -> int:
    """The samples before the integral of a series, or all of them.

    ``rows`` hold the series, and ``count`` is the number of samples that the header states.
    """
    block = _second_block(path, values, dt)
    # The next block may have a count of its own above it.
    if block and count and abs(block.start - count) <= _START_TOLERANCE:
        block = Block(int(count), is_sure=True)
    if block and block.is_sure:
        _warn_of_integral(path, _line_of(block.start, values, rows), block.start)
        return block.start
    if dt and (match := matching_bursts(values, dt)):
        _warn_of_match(path, match, values, rows)
    elif block:
        _warn_of_doubt(path, block.start, values, rows)
    return values.size


def check_one_block(
    path: Path, values: Array, dt: float | None, rows: Rows, count: float | None
) -> None:
    """Warn if a series holds its own integral, though its times or its count say it is one."""
    if not dt:
        return
    if block := _equal_block(values, dt):
        warn(
            f"{path}, line {_line_of(block.start, values, rows)}: from here on, the samples are "
            "the integral of those above, but all are read as acceleration; delete them"
        )
    elif match := matching_bursts(values, dt):
        _warn_of_match(path, match, values, rows)
    elif count != values.size and (start := smooth_end(values)):
        _warn_of_doubt(path, start, values, rows)


def _warn_of_doubt(path: Path, start: int, values: Array, rows: Rows) -> None:
    warn(
        f"{path}, line {_line_of(start, values, rows)}: from about here on, the samples look like "
        "velocity or displacement, but all are read as acceleration. Delete those that are not; "
        f"or if all are acceleration, write 'npts = {values.size}' above the numbers"
    )


def _warn_of_match(path: Path, match: Match, values: Array, rows: Rows) -> None:
    warn(
        f"{path}, line {_line_of(match.integral, values, rows)}: the samples around here are the "
        f"integral of those around line {_line_of(match.series, values, rows)}, so the file holds "
        "velocity or displacement too. All are read as acceleration; delete those that are not"
    )


def _line_of(sample: int, values: Array, rows: Rows) -> int:
    # The rows may hold other series beside this one.
    numbers_before = sample * rows.values.size // values.size
    return int(rows.lines[np.cumsum(rows.counts).searchsorted(numbers_before, side="right")])


def first_rows(path: Path, rows: Rows, dt: float | None) -> Rows:
    """The rows down to the first short one, if the integral of their samples follows it."""
    short = np.flatnonzero(rows.counts[:-1] < rows.counts[0])
    if not short.size:
        return rows
    end = short[0] + 1
    length = int(rows.counts[:end].sum())
    block = _second_block(path, rows.values, dt)
    # The short row settles any doubt, and shows the exact start.
    if block is None or abs(block.start - length) > _START_TOLERANCE:
        return rows
    _warn_of_integral(path, int(rows.lines[end]), length)
    return Rows(rows.values[:length], rows.counts[:end], rows.lines[:end])


def _second_block(path: Path, values: Array, dt: float | None) -> Block | None:
    if not dt:
        return None
    if block := _equal_block(values, dt):
        return block
    _check_starts_with_acceleration(path, values, dt)
    block = integral_block(values, dt)
    if block and block.is_sure:
        return block
    # Two or three components may follow each other, each with its own integrals.
    for component in _first_parts(values):
        if component.size >= _SHORTEST_COMPONENT:
            inner = integral_block(component, dt, quick=True)
            if inner and inner.is_sure:
                return inner
    return block


def _first_parts(values: Array) -> list[Array]:
    """The first third and the first half of a series, where these are whole samples."""
    return [values[: values.size // parts] for parts in (3, 2) if values.size % parts == 0]


def _warn_of_integral(path: Path, line: int, length: int) -> None:
    warn(
        f"{path}, line {line}: sample {length + 1} starts the integral of the samples before it, "
        f"so the file holds velocity or displacement too; only the first {length} samples are read"
    )


def _equal_block(values: Array, dt: float) -> Block | None:
    for first in _first_parts(values):
        if _is_integral_block(values[first.size : 2 * first.size], first, dt):
            return Block(first.size, is_sure=True)
    return None


def _check_starts_with_acceleration(path: Path, values: Array, dt: float) -> None:
    for first in _first_parts(values):
        second = values[first.size : 2 * first.size]
        if _is_integral_block(first, second, dt) or _is_displacement(first, second, dt):
            raise InputError(
                f"{path}: the first {first.size} samples are the integral of the next, so the file "
                "starts with velocity or displacement; give the acceleration a file of its own"
            )


def _is_displacement(integral: Array, series: Array, dt: float) -> bool:
    """Whether ``integral`` is the displacement of ``series``, which has the same length."""
    # Counting the turns is much quicker than the search.
    if _TURN_RATIO * turns(integral).size >= turns(series).size:
        return False
    return integral_block(np.append(series, integral), dt) == Block(series.size, is_sure=True)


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
            both = (channels[i].values, channels[j].values)
            if unnamed and (integrates(*both, dt) or _is_displacement(*both, dt)):
                quantity = f"in series {i + 1} the integral of series {j + 1}"
                checked[i] = replace(channels[i], refusal=not_acceleration(path, None, quantity))
    return checked
