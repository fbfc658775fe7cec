"""A chart, and how it is saved."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from quakecube.analysis.charts.style import chart_style
from quakecube.analysis.output import write_csv
from quakecube.studies.atomic import replacing
from quakecube.studies.errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# With no date in a file, the same chart gives the same bytes.
_SAVE_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}
FORMATS = tuple(_SAVE_OPTIONS)
DEFAULT_FORMATS = ("png", "svg")


@dataclass(frozen=True)
class Chart:
    """A chart of the report, with its numbers.

    Parameters
    ----------
    name : str
        The stem of its files in ``charts/``.
    caption : str
        Plain text below it in the report.
    table : pandas.DataFrame
        All that is drawn. It is saved beside the chart as CSV.
    draw : function
        Takes the table, and returns a matplotlib Figure. It is called in the report's style.

    Examples
    --------
    >>> import pandas as pd, quakecube as qc
    >>> from matplotlib.figure import Figure
    >>> def draw(table):
    ...     figure = Figure()
    ...     figure.add_subplot().plot(table.x, table.y)
    ...     return figure
    >>> chart = qc.Chart("line", "A line.", pd.DataFrame({"x": [0, 1], "y": [0, 2]}), draw)
    >>> len(chart.draw(chart.table).axes)
    1
    """

    name: str
    caption: str
    table: pd.DataFrame
    draw: Callable[[pd.DataFrame], Figure]


def read_formats(given: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """Check the user's formats, given as a list or as text with commas. None stays None."""
    if given is None:
        return None
    parts = given if isinstance(given, list | tuple) else str(given).split(",")
    names = [str(part).strip().lstrip(".").lower() for part in parts]
    for name in names or [""]:
        if name not in FORMATS:
            raise InputError(f"charts: {name!r:.60} is not a format; {suggest(name, FORMATS)}")
    return tuple(name for name in FORMATS if name in names)


def save_chart(chart: Chart, stem: Path, formats: Sequence[str] = DEFAULT_FORMATS) -> bytes:
    """Write the chart in each format, and its table as CSV. Returns the chart as PNG."""
    with chart_style():
        figure = chart.draw(chart.table)
        # Lay out once. A figure that keeps its engine is drawn twice for each file.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        images = {name: _render(figure, name) for name in dict.fromkeys(("png", *formats))}
    for name in formats:
        with replacing(stem.with_name(f"{stem.name}.{name}")) as draft:
            draft.write_bytes(images[name])
    with replacing(stem.with_name(f"{stem.name}.csv")) as draft:
        write_csv(chart.table, draft)
    return images["png"]


def _render(figure: Figure, name: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=name, **_SAVE_OPTIONS[name])
    return stream.getvalue()
