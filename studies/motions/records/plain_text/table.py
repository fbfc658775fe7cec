"""Plain text, CSV and fixed-width records, under any title or none."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.records import statements
from quakecube.studies.motions.records.channel import (
    DT_TOLERANCE,
    Channel,
    check_count,
    not_acceleration,
    warn,
)
from quakecube.studies.motions.records.fortran import (
    parse_format,
    read_fixed,
    read_rows,
    stated_format,
)
from quakecube.studies.motions.records.plain_text.arrangement import (
    Arrangement,
    arrange,
    is_heading_row,
)
from quakecube.studies.motions.records.plain_text.time_step import time_step, with_seconds
from quakecube.studies.motions.records.rows import is_number, not_a_number
from quakecube.studies.motions.records.sections import (
    Layout,
    check_unbroken,
    headings,
    split_layout,
)
from quakecube.studies.motions.records.statements import USUAL_STEPS, Stated
from quakecube.studies.units import G, find_factor

# No accelerogram is sampled more finely or more coarsely (s).
_SHORTEST_STEP, _LONGEST_STEP = 1e-5, 0.5


def read(
    path: Path,
    lines: list[str],
    *,
    dt: float | None,
    format: str | None,
    layout: str | None,
    skip: int | None,
) -> list[Channel]:
    parts = split_layout(path, with_seconds(lines), skip)
    parts = _without_size_line(parts) if skip is None else replace(parts, header={})
    header = parts.header
    count = statements.stated_count(path, header)
    with _skip_as_cure(parts):
        if format:
            rows = read_fixed(path, parts.texts, parts.lines, parse_format(format))
        else:
            stated = stated_format(" ".join(header.values()))
            rows = read_rows(path, parts.texts, parts.lines, stated)
        _check_below_headings(path, header, int(rows.counts[0]))
        found = arrange(path, rows, header, count.value if count else None, layout)
    if not layout:
        _check_commas(path, parts, found)
    if count:
        _check_length(path, count, found)
    if found.time is None:
        check_unbroken(path, parts, counted=bool(count))
    if scale := statements.stated_scale(header):
        warn(
            f"{path}, line {scale.line}: states a scale factor of {scale.value:g}, which is not "
            "applied; if the samples still need it, set skip, and units such as '0.1 gal'"
        )
    step = statements.stated_step(path, header)
    if not step and found.time is None:
        step = statements.titled_step(header, found.series[0][1])
    step = _step(path, found, step, dt)
    channels = _channels(path, found, header, step)
    return _without_integrals(path, channels, step.value if step else dt)


@contextmanager
def _skip_as_cure(parts: Layout) -> Iterator[None]:
    """A bad line near the top may belong to a header that was not recognised."""
    try:
        yield
    except InputError as error:
        line = re.search(r", line (\d+): (?:expected a number|has \d+ number)", str(error))
        if line and int(line[1]) < parts.lines[0] + min(30, len(parts.lines) / 4):
            raise InputError(f"{error}, or set skip if it is part of the header") from None
        raise


def _check_below_headings(path: Path, header: dict[int, str], width: int) -> None:
    """A line with numbers on it, between the headings and the rows, is a damaged row."""
    if len(header) < 2:
        return
    *above, (line, text) = header.items()
    fields = re.findall(r"[^\s,;]+", text)
    words = [field for field in fields if not is_number(field)]
    damaged = len(words) == 1 < len(fields) <= width + 1 and ("." in text or width > 1)
    if (
        damaged
        and not statements.is_statement(text)
        and is_heading_row(headings(dict(above), width))
    ):
        raise not_a_number(path, line, words[0])


def _without_size_line(parts: Layout) -> Layout:
    """Moves a first line 'npts dt', or lines 'npts' and 'dt', from the rows to the header."""
    if len(parts.texts) < 3:
        return parts
    first, second, third = (_numbers(text) for text in parts.texts[:3])
    numbered = first == [str(i) for i in range(len(first))] and "." in parts.texts[1]
    if numbered and (len(first) > 2 or (parts.texts[0][0] == "," != parts.texts[1][0])):
        # pandas heads unnamed columns with their numbers.
        return replace(parts, texts=parts.texts[1:], lines=parts.lines[1:])
    if 2 < len(first) < 6 and len(first) != len(second) and "." not in first[0]:
        first = first[:2]  # the peak and the like may follow
        third = []
    size, used = (first + second, 2) if len(first) == len(second) == 1 else (first, 1)
    counts = [int(word) for word in size if re.fullmatch(r"[1-9]\d{0,8}", word)]
    steps = [word for word in size if re.fullmatch(r"0?\.\d+|\d(\.\d*)?[eEdD]-\d+", word)]
    rest = parts.texts[used:]
    if used == 2 and counts == [len(rest) + 1] and steps and _value(steps[0]) not in USUAL_STEPS:
        steps = []  # the first sample
    if len(size) == 2 and len(counts) == len(steps) == 1:
        text, unlike = f"{counts[0]} {steps[0]}", len(first) != len(third)
    elif len(first) == 1 and re.fullmatch(r"[1-9]\d{1,8}", first[0]):
        counts, steps, used, rest = [int(first[0])], [], 1, parts.texts[1:]
        text, unlike = f"npts {counts[0]}", len(second) > 1
    else:
        return parts
    if not unlike and len(first) == 2:
        # As a row of a table, it would be followed by the next time, one step on.
        times = [_value(row[0]) for row in (first, second, third) if row]
        gaps = np.diff(times)
        unlike = gaps.size == 2 and gaps[1] > 0 and not 0.5 < gaps[0] / gaps[1] < 2.5
        unlike &= counts[0] == len(rest) or _rise(rest)
        unlike |= counts[0] > 100 and len(rest) == (counts[0] + 1) // 2
    elif not unlike:
        # As a sample, it would be a whole number far above all the others.
        samples = [abs(_value(text.strip())) for text in rest]
        fits = counts[0] == len(rest) and "." in "".join(rest[:50]).replace(",", ".")
        outlier = bool(steps) and counts[0] > max(*samples, 100) and counts[0] > len(rest) / 2
        unlike = fits or outlier
    if not unlike:
        return parts
    header = {**parts.header, parts.lines[0]: text}
    return replace(parts, header=header, texts=rest, lines=parts.lines[used:])


def _numbers(text: str) -> list[str]:
    """The fields of a row, where a comma after a lone 0 is a decimal one."""
    if re.search(r"\d[\s;]+[-\d]|^\s*-?0,0\d*\s*$", text) and "." not in text:
        text = text.replace(",", ".")
    return re.findall(r"[^\s,;|\"]+", text)


def _value(word: str) -> float:
    try:
        return float(word.lower().replace("d", "e").replace(",", "."))
    except ValueError:
        return 0.0


def _rise(texts: list[str]) -> bool:
    times = [_value("".join(_numbers(text)[:1])) for text in texts[:20]]
    return bool((np.diff(times) > 0).all())


def _check_commas(path: Path, parts: Layout, found: Arrangement) -> None:
    """'12,5' on every line is two samples only if something says so."""
    if found.time is not None or any(name for name, _ in found.series):
        return
    split = sum(values.size for _, values in found.series) > len(parts.texts)
    if split and all(re.fullmatch(r"\s*-?\d+,\d+\s*", text) for text in parts.texts):
        raise InputError(
            f"{path}, line {parts.lines[0]}: the comma may be a decimal one or a separator; "
            "write decimal points, or set layout to 'columns' or 'wrapped'"
        )


def _check_length(path: Path, count: Stated[float], found: Arrangement) -> None:
    values = found.series[0][1]
    if found.time is None or values.size < count.value:
        check_count(path, count.line, count.value, values)
    elif values[int(count.value) :].any():
        warn(
            f"{path}, line {count.line}: states {count.value:.0f} samples, but {values.size} follow"
        )


def _step(
    path: Path, found: Arrangement, stated: Stated[float] | None, given: float | None
) -> Stated[float] | None:
    if found.time is None or found.lines is None:
        return _in_seconds(path, stated, given, "states a time step of") if stated else None
    step, line = time_step(path, found.time, found.lines) / found.per_time, int(found.lines[1])
    known = stated.value if stated else given
    heading = found.time_heading.lower()
    if unit := statements.time_unit(heading):
        step = float(f"{step * unit:.7g}")
    elif not re.search(r"(?<![a-z])s(ec\w*)?(?![a-z])|秒", heading):
        step = _in_seconds(path, Stated(step, line), known, "the time column steps by").value
    if stated and not math.isclose(step, stated.value, rel_tol=DT_TOLERANCE):
        raise InputError(
            f"{path}, line {stated.line}: states a time step of {stated.value:g} s, but the time "
            f"column steps by {step:g}; correct one of them"
        )
    return Stated(step, line)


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
    seconds = (step.value * unit for unit in (1e-3, 1e-6, 86_400))
    agrees = step.value == 1 or any(math.isclose(s, known, rel_tol=DT_TOLERANCE) for s in seconds)
    return Stated(known, step.line) if agrees else step


def _channels(
    path: Path, found: Arrangement, header: dict[int, str], step: Stated[float] | None
) -> list[Channel]:
    own = [statements.heading_units(name) for name, _ in found.series]
    peaks = [float(np.abs(values).max()) for _, values in found.series]
    heading_line = max((n for n, text in header.items() if re.search(r"\w", text)), default=0)
    # The units of one column are not those of its neighbours.
    titles = {n: text for n, text in header.items() if n != heading_line or not any(own)}
    common = statements.stated_units(path, titles, peaks)
    factors = {find_factor(unit) for unit in own if unit} - {None}
    if common and factors and find_factor(common.value) not in {*factors, None}:
        raise InputError(
            f"{path}, line {heading_line}: the headings contradict the units of {common.value} on "
            f"line {common.line}; correct the header, or set skip to the number of its lines"
        )
    other, facts = statements.stated_quantity(titles), statements.stated_facts(header)
    channels = []
    for number, ((name, values), unit) in enumerate(zip(found.series, own, strict=True), 1):
        units = Stated(unit, heading_line) if unit else common
        refusal = None
        # Above one column, the last line may be a title as well as a heading.
        quantity = statements.heading_quantity(name) if len(name.split()) < 3 else None
        if quantity:
            refusal = not_acceleration(path, heading_line, f"{quantity} ('{name}')")
        elif other and not units and not (found.time_heading and "acc" in name.lower()):
            refusal = not_acceleration(path, other.line, other.value)
        label = re.sub(r"\s*[(\[][^)\]]*[)\]]", "", name).strip() if unit else name
        if len(own) > 1:
            facts["component"] = label or str(number)
        elif re.fullmatch(r"N-?S|E-?W|U-?D", label, re.IGNORECASE):
            facts["component"] = label
        channels.append(
            Channel(
                values,
                units.value if units else None,
                step.value if step else None,
                dict(facts),
                units.line if units else None,
                step.line if step else None,
                refusal=refusal,
            )
        )
    return channels


def _without_integrals(path: Path, channels: list[Channel], dt: float | None) -> list[Channel]:
    """Refuses an unnamed column that integrates its neighbour: 'time, acc, vel, disp'."""
    checked = list(channels)
    for pair in pairwise(range(len(channels))) if dt else ():
        for i, j in (pair, pair[::-1]):
            unnamed = re.fullmatch(r"\d+|[a-z]", channels[i].component, re.IGNORECASE)
            if dt and unnamed and _integrates(channels[i].values, channels[j].values, dt):
                quantity = f"in series {i + 1} the integral of series {j + 1}"
                checked[i] = replace(channels[i], refusal=not_acceleration(path, None, quantity))
    return checked


def _integrates(integral: Array, series: Array, dt: float) -> bool:
    slope, mean = np.diff(integral) / dt, (series[1:] + series[:-1]) / 2
    return series.size > 50 and any(
        np.sum((slope - factor * mean) ** 2) < 0.2 * np.sum(slope**2)
        for factor in (1, 100, G, 100 * G, G / 0.0254)
    )
