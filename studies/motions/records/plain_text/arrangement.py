"""How rows of numbers hold a record: beside a time column, side by side, or wrapped."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.directions import UNKNOWN, direction_of
from quakecube.studies.motions.records.channel import NotARecord
from quakecube.studies.motions.records.headings import headings
from quakecube.studies.motions.records.plain_text.time_step import is_counter, rises
from quakecube.studies.motions.records.quantities import heading_quantity, heading_units
from quakecube.studies.motions.records.rows import Integers, Rows
from quakecube.studies.motions.records.sections import TextParts

LAYOUTS = ("columns", "wrapped")

_TIME = re.compile(
    r"\W*(?:t|time\w*|sec|seconds?|s|ms"  # t, Time (s), timestamp, sec, seconds, s, ms
    r"|tiempo|tempo|zaman|время|시간|时[间刻]"  # tiempo, tempo, zaman, время, 시간, 时间
    r"|時[間刻]\w*|経過時間\w*|秒)(?![a-z0-9])",  # 時間, 時刻, 経過時間, 秒
    re.I,
)
# No., n, i, index, step, sample, row, 番号, ステップ, or no heading
_COUNTER = re.compile(r"\W*(?:no|n|i|index|step|sample|row|番号|ステップ)?\W*", re.I)
# Period (s), Frequency, and their Japanese forms
_SPECTRUM = re.compile(r"\W*(?:period|freq|周期|固有周期|振動数|周波数)", re.I)
# Sa (g), pSa, Sv_5%, Sd
_ORDINATE = re.compile(r"p?S[avd](?![A-Za-z\d])")
_SERIES = re.compile(
    r"(?<![a-z])(?:n-?s|e-?w|u-?d|a?[xyz]|h[12]"  # N-S, EW, UD, x, az, H1
    r"|acc\w*|ch\w*\d|comp\w*|[bhe][nlg][enz12]"  # accel, channel2, comp1, HNE
    r"|north|east|up|vert\w*|long\w*|trans\w*)(?![a-z])"  # North, Vert, Longitudinal, Transverse
    r"|加速度|南北|東西|上下",
    re.I,
)
# Fewer rows than this show no trend.
_FEWEST_ROWS = 20
# A column of times is told by this share of its steps. Equal steps agree to the second share.
_MOST_STEPS = 0.9
_EQUAL_STEPS = 0.05
# A file of this many columns or more is more likely one wrapped series.
_WRAPPED_WIDTH = 5
# In such a file, a rising first column is a time only if it has more steps than this.
_FEWEST_WRAPPED_STEPS = 30
# Pairs of time and value are told only in more numbers than this.
_FEWEST_PAIRED = 16
# A file may have one series a row if it has fewer rows than the first, each longer than the second.
_MOST_LONG_ROWS = 10
_LONG_ROW = 50
# Samples run down or along if their mean squared step that way is below this share of the other.
_SMOOTHER_DOWN = 0.5
_SMOOTHER_ALONG = 0.7
# In a wrapped series, the mean squared steps within and between lines agree to this factor.
_LINE_END_FACTOR = 3


@dataclass(frozen=True)
class Arrangement:
    series: list[tuple[str, Array]]  # each with its heading
    time: Array | None = None
    time_heading: str = ""
    lines: Integers | None = None  # of each time
    per_time: int = 1  # how many samples follow each time


def arrange(
    path: Path, rows: Rows, parts: TextParts, count: float | None, layout: str | None
) -> Arrangement:
    """``count`` is the number of samples that the header states."""
    first_width = int(rows.counts[0])
    if layout != "columns" and _holds_pairs(rows):
        lines = np.repeat(rows.lines, rows.counts)[::2]
        return Arrangement([("", rows.values[1::2])], rows.values[::2], "", lines)
    if rows.counts.size == 1:
        return Arrangement([("", rows.values)])
    has_few_rows = rows.counts.size < _MOST_LONG_ROWS
    if layout != "wrapped" and has_few_rows and rows.counts.min() == first_width > _LONG_ROW:
        return _by_row(path, rows, layout)
    return _by_column(path, rows, parts, count, layout)


def _holds_pairs(rows: Rows) -> bool:
    """Whether each row holds several pairs of time and value."""
    width = int(rows.counts[0])
    if width <= 2 or (rows.counts[:-1] != width).any():
        return False
    if width % 2 or rows.values.size % 2 or rows.values.size <= _FEWEST_PAIRED:
        return False
    return bool((np.diff(rows.values[::2]) > 0).mean() > _MOST_STEPS)


def _by_column(
    path: Path, rows: Rows, parts: TextParts, count: float | None, layout: str | None
) -> Arrangement:
    width = rows.check_width(path, last_may_be_short=True)
    full_rows = int((rows.counts == width).sum())
    table = rows.values[: full_rows * width].reshape(full_rows, width)
    names = headings(parts.header, width, parts.texts[0])
    _check_is_record(path, parts.header, names, table)
    if (
        count != full_rows
        and count == rows.values.size
        and not _TIME.match(names[0])
        and not layout
    ):
        return Arrangement([("", rows.values)])
    time, kept = _time_and_series(table, names, layout)
    for i in kept:
        if time is not None and len(kept) > 1 and _is_even(table[:, i]):
            raise InputError(
                f"{path}, line {rows.lines[1]}: column {i + 1} holds other times than the first "
                "time column; give each series a file of its own"
            )
    oriented = [names[i] for i in kept if not names[i].isdigit()]
    named = all(_names_series(names[i]) for i in kept) or (
        len(oriented) == len(kept) > 1 and UNKNOWN not in map(direction_of, oriented)
    )
    # A title can fall into as many pieces as there are columns.
    headed = time is None or _TIME.match(names[time]) or not names[time]
    if not (named or headed or any(map(heading_units, names))):
        names = [""] * width
    last_is_short = full_rows < rows.counts.size
    if len(kept) > 1 and not layout:
        layout = (
            "columns"
            if named
            else _likely_layout(path, rows, table[:, kept], time, count, last_is_short)
        )
    if layout != "wrapped" or len(kept) == 1:
        rows.check_width(path)
        series = [(names[i], table[:, i]) for i in kept]
    else:
        last = rows.values[full_rows * width :]
        rest = last[[i for i in kept if i < last.size]]
        if last.size and kept[-1] < width - 1 and is_counter(np.append(table[:, -1], last[-1])):
            rest = rest[:-1]
        series = [("", np.append(table[:, kept], rest))]
    if time is None:
        return Arrangement(series)
    per_time = len(kept) if layout == "wrapped" else 1
    return Arrangement(series, table[:, time], names[time], rows.lines[:full_rows], per_time)


def _check_is_record(path: Path, header: dict[int, str], names: list[str], table: Array) -> None:
    is_spectrum = _SPECTRUM.match(names[0]) or any(map(_ORDINATE.match, names[1:]))
    if len(names) > 1 and is_spectrum:
        raise NotARecord(
            f"{path}, line {max(header)}: its columns are {', '.join(names[:3])}, "
            "so it is a spectrum; name an acceleration record"
        )
    has_time_heading = any(map(_TIME.match, header.values()))
    if len(names) == 1 and has_time_heading and (np.diff(table.T) > 0).all():
        raise InputError(f"{path}: holds times only; add the column of accelerations")


def _by_row(path: Path, rows: Rows, layout: str | None) -> Arrangement:
    """A few long rows, each of which may be a series, as NumPy and MATLAB save them."""
    table = rows.values.reshape(-1, rows.check_width(path))
    if rises(table[0]):
        lines = np.full(table.shape[1], rows.lines[0])
        return Arrangement([("", row) for row in table[1:]], table[0], "", lines)
    if not layout:
        raise InputError(
            f"{path}, line {rows.lines[0]}: the {len(table)} long rows may be {len(table)} series "
            "or one that is wrapped; set layout to 'columns' for separate series, or 'wrapped'"
        )
    return Arrangement([("", row) for row in table])


def _is_even(column: Array) -> bool:
    steps = np.diff(column)
    return (
        steps.size > _FEWEST_ROWS
        and steps.min() > 0
        and bool(np.ptp(steps) < _EQUAL_STEPS * steps.min())
    )


def is_heading_row(names: list[str]) -> bool:
    return all(_TIME.match(name) or _names_series(name) for name in names)


def _names_series(heading: str) -> bool:
    return bool(_SERIES.search(heading) or heading_units(heading) or heading_quantity(heading))


def _time_and_series(
    table: Array, names: list[str], layout: str | None
) -> tuple[int | None, list[int]]:
    """Which column is the time, and which are series. Row numbers are neither."""
    columns = table.T
    kept = list(range(table.shape[1]))
    if len(kept) == 1 or len(table) < 2:
        return None, kept
    # The sequence number of a punched card.
    if len(kept) >= _WRAPPED_WIDTH and is_counter(columns[-1]):
        kept.pop()
    headed = [i for i in kept if _TIME.match(names[i]) and not heading_units(names[i])]
    # A heading 'T' further right is the transverse component.
    time = next((i for i in headed if i == 0 or rises(columns[i])), None)
    if time != 0 and is_counter(columns[0]) and _COUNTER.fullmatch(names[0]):
        kept.pop(0)
    elif time is None and rises(columns[0]):
        # Every few samples of a wrapped series may rise too, though hardly in equal steps.
        steps = np.diff(columns[0])
        equal = (
            steps.size > 1
            and (np.abs(steps / np.median(steps) - 1) < _EQUAL_STEPS).mean() > _MOST_STEPS
        )
        all_rise = len(kept) > 2 and (np.diff(table.ravel()) > 0).all()
        likely = not layout and (len(kept) < _WRAPPED_WIDTH or steps.size > _FEWEST_WRAPPED_STEPS)
        time = 0 if (equal or likely) and not all_rise else None
    follows_row_numbers = kept[0] == 1 and len(kept) > 1
    if time is None and follows_row_numbers and (np.diff(columns[1]) > 0).mean() > _MOST_STEPS:
        time = 1
    if time is None and 1 < len(kept) < _WRAPPED_WIDTH and len(table) > _FEWEST_ROWS:
        time = kept[-1] if (np.diff(columns[kept[-1]]) > 0).all() else None
    if time is None:
        return None, kept
    others = [i for i in kept if i != time]
    repeats_or_counts = [
        i
        for i in others
        if np.array_equal(columns[i], columns[time])
        or (len(table) > _FEWEST_ROWS and is_counter(columns[i]))
    ]
    return time, [i for i in others if i not in repeats_or_counts] or others


def _mean_square(steps: Array) -> float:
    return float(np.mean(steps**2)) if steps.size else np.inf


def _likely_layout(
    path: Path, rows: Rows, table: Array, time: int | None, count: float | None, last_is_short: bool
) -> str:
    """The layout of unnamed columns, from the stated count or from which way the samples run."""
    length, width = table.shape
    if count == length and not last_is_short:
        return "columns"
    if count is not None and abs(count - table.size) <= width:
        return "wrapped"
    # A record changes little from one sample to the next, and as little across a line's end.
    table = table / (np.abs(table).max() or 1)
    down = _mean_square(np.diff(table, axis=0))
    along = _mean_square(np.diff(table, axis=1))
    across_line_end = _mean_square(table[1:, 0] - table[:-1, -1])
    runs_down = length >= _FEWEST_ROWS and down < _SMOOTHER_DOWN * max(along, across_line_end)
    runs_along = length >= _FEWEST_ROWS and max(along, across_line_end) < _SMOOTHER_ALONG * down
    runs_along &= along / _LINE_END_FACTOR < across_line_end < along * _LINE_END_FACTOR
    if time is not None:
        if not (runs_along and width + 1 >= _WRAPPED_WIDTH):
            return "columns"
    elif runs_along or (not runs_down and (last_is_short or width >= _WRAPPED_WIDTH)):
        return "wrapped"
    elif runs_down and width < _WRAPPED_WIDTH:
        return "columns"
    raise InputError(
        f"{path}, line {rows.lines[0]}: the {width} columns of samples may be {width} series or "
        "one that is wrapped; set layout to 'columns' or 'wrapped'"
    )
