"""Plain text, CSV and fixed-width records, under any title or none."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records import statements
from quakecube.studies.motions.records.channel import (
    DT_TOLERANCE,
    Channel,
    check_count,
)
from quakecube.studies.motions.records.fortran import (
    parse_format,
    read_fixed,
    read_rows,
    stated_format,
)
from quakecube.studies.motions.records.headings import headings
from quakecube.studies.motions.records.plain_text import blocks
from quakecube.studies.motions.records.plain_text.arrangement import (
    Arrangement,
    arrange,
    is_heading_row,
)
from quakecube.studies.motions.records.plain_text.channels import to_channels
from quakecube.studies.motions.records.plain_text.size_line import without_size_line
from quakecube.studies.motions.records.plain_text.time_step import time_step, with_seconds
from quakecube.studies.motions.records.rows import (
    BadRow,
    Integers,
    is_number,
    not_a_number,
)
from quakecube.studies.motions.records.sections import (
    TextParts,
    check_unbroken,
    split_text,
)
from quakecube.studies.motions.records.statements import Stated

# No accelerogram is sampled more finely or more coarsely (s).
_SHORTEST_STEP = 1e-5
_LONGEST_STEP = 0.5
# The lengths (s) of a millisecond, a microsecond and a day.
_OTHER_TIME_UNITS = (1e-3, 1e-6, 86_400)
# A bad line among this many first ones may belong to the header.
_LONGEST_HEADER = 30
# 'time (s)', 'time_sec', 't [seconds]', '時間(秒)'
_SECONDS = re.compile(r"(?<![a-z])s(ec\w*)?(?![a-z])|秒")


def read(
    path: Path,
    lines: list[str],
    *,
    dt: float | None,
    format: str | None,
    layout: str | None,
    skip: int | None,
) -> list[Channel]:
    parts = split_text(path, with_seconds(lines), skip)
    parts = blocks.before_titled_blocks(parts)
    parts = without_size_line(path, parts) if skip is None else replace(parts, header={})
    header = parts.header
    count = statements.stated_count(path, header)
    stated_length = count.value if count else None
    step = statements.stated_step(path, header)
    with _skip_as_cure(parts):
        if format:
            rows = read_fixed(path, parts.texts, parts.lines, parse_format(format))
        else:
            stated = stated_format(" ".join(header.values()))
            rows = read_rows(path, parts.texts, parts.lines, stated)
        _check_below_headings(path, parts, int(rows.counts[0]))
        rows = blocks.first_rows(path, rows, step.value if step else dt)
        arranged = arrange(path, rows, parts, stated_length, layout)
    if not layout:
        _check_commas(path, parts, arranged)
    if arranged.time is None:
        check_unbroken(path, parts, counted=bool(count))
    if scale := statements.stated_scale(header):
        warn(
            f"{path}, line {scale.line}: states a scale factor of {scale.value:g}, which is not "
            "applied; if the samples still need it, set skip, and units such as '0.1 gal'"
        )
    first = arranged.series[0][1]
    if arranged.time is None:
        step = step or statements.titled_step(header, first)
    is_length_stated = arranged.time is not None or stated_length == first.size
    if not is_length_stated:
        seconds = step.value if step else dt
        length = blocks.first_block_length(path, first, seconds, rows, stated_length)
        series = [(name, values[:length]) for name, values in arranged.series]
        arranged = replace(arranged, series=series)
    if count:
        _check_length(path, count, arranged)
    step = _step(path, arranged, step, dt)
    seconds = step.value if step else dt
    if is_length_stated:
        blocks.check_one_block(path, first, seconds, rows, stated_length)
    channels = to_channels(path, arranged, header, step)
    return blocks.without_integral_columns(path, channels, seconds)


@contextmanager
def _skip_as_cure(parts: TextParts) -> Iterator[None]:
    """A bad line may belong to a header that was not recognised."""
    try:
        yield
    except BadRow as error:
        if error.line < parts.lines[0] + min(_LONGEST_HEADER, len(parts.lines) / 4):
            error.args = (f"{error}, or set skip if it is part of the header",)
        raise


def _check_below_headings(path: Path, parts: TextParts, width: int) -> None:
    """A line with numbers on it, between the headings and the rows, is a damaged row."""
    if len(parts.header) < 2:
        return
    *above, (line, text) = parts.header.items()
    fields = re.findall(r"[^\s,;]+", text)
    words = [field for field in fields if not is_number(field)]
    is_row_sized = 1 < len(fields) <= width + 1
    damaged = len(words) == 1 and is_row_sized and ("." in text or width > 1)
    if (
        damaged
        and not statements.is_statement(text)
        and is_heading_row(headings(dict(above), width, parts.texts[0]))
    ):
        raise not_a_number(path, line, words[0])


def _check_commas(path: Path, parts: TextParts, arranged: Arrangement) -> None:
    """'12,5' on every line is two samples only if something says so."""
    if arranged.time is not None or any(name for name, _ in arranged.series):
        return
    split = sum(values.size for _, values in arranged.series) > len(parts.texts)
    if split and all(re.fullmatch(r"\s*-?\d+,\d+\s*", text) for text in parts.texts):
        raise InputError(
            f"{path}, line {parts.lines[0]}: the comma may be a decimal one or a separator; "
            "write decimal points, or set layout to 'columns' or 'wrapped'"
        )


def _check_length(path: Path, count: Stated[float], arranged: Arrangement) -> None:
    values = arranged.series[0][1]
    if arranged.time is None or values.size < count.value:
        check_count(path, count.line, count.value, values)
    elif values[int(count.value) :].any():
        warn(
            f"{path}, line {count.line}: states {count.value:.0f} samples, but {values.size} follow"
        )


def _step(
    path: Path, arranged: Arrangement, stated: Stated[float] | None, given: float | None
) -> Stated[float] | None:
    if arranged.time is None or arranged.lines is None:
        return _in_seconds(path, stated, given, "states a time step of") if stated else None
    step = _column_step(path, arranged.time, arranged.lines, arranged.series) / arranged.per_time
    line = int(arranged.lines[1])
    known = stated.value if stated else given
    heading = arranged.time_heading.lower()
    if unit := statements.time_unit(heading):
        step = float(f"{step * unit:.7g}")
    elif not _SECONDS.search(heading):
        step = _in_seconds(path, Stated(step, line), known, "the time column steps by").value
    if stated and not math.isclose(step, stated.value, rel_tol=DT_TOLERANCE):
        raise InputError(
            f"{path}, line {stated.line}: states a time step of {stated.value:g} s, but the time "
            f"column steps by {step:g}; correct one of them"
        )
    return Stated(step, line)


def _column_step(
    path: Path, time: Array, lines: Integers, series: list[tuple[str, Array]]
) -> float:
    try:
        return time_step(path, time, lines)
    except InputError as error:
        if any(values.min() <= 0 for _, values in series):
            raise
        raise InputError(
            f"{str(error).rpartition(';')[0]}. The values are all positive too, so this looks "
            "like a spectrum; name an acceleration record"
        ) from None


def _in_seconds(path: Path, step: Stated[float], known: float | None, what: str) -> Stated[float]:
    """A step that cannot be in seconds needs a ``known`` one: it may be in ms, μs, days or rows."""
    if _SHORTEST_STEP <= step.value <= _LONGEST_STEP or step.value <= 0:
        return step
    if known is None:
        raise InputError(
            f"{path}, line {step.line}: {what} {step.value:g}, too "
            f"{'long' if step.value > _LONGEST_STEP else 'short'} a time step in seconds; "
            "set dt, in seconds, to confirm what it means"
        )
    seconds = (step.value * unit for unit in _OTHER_TIME_UNITS)
    agrees = step.value == 1 or any(math.isclose(s, known, rel_tol=DT_TOLERANCE) for s in seconds)
    return Stated(known, step.line) if agrees else step
