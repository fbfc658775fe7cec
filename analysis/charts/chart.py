"""A chart, and how it is saved."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quakecube.analysis.charts.png import encode_png
from quakecube.analysis.charts.style import DPI, OUR_FIGURE, chart_style
from quakecube.analysis.output import write_csv
from quakecube.studies.atomic import replacing
from quakecube.studies.errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# With no date in a file, the same chart gives the same bytes.
_SAVE_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {},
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


def save_chart(chart: Chart, stem: Path, formats: Sequence[str] = DEFAULT_FORMATS) -> None:
    """Write the chart in each format, and its table as CSV."""
    write_chart(render_chart(chart, formats), stem, formats)


def render_chart(chart: Chart, formats: Sequence[str]) -> dict[str, bytes]:
    """The content of the chart's files, by their endings. PNG and CSV are always among them."""
    with chart_style():
        figure = chart.draw(chart.table)
        _lay_out(figure)
        files = {name: _render(figure, name) for name in dict.fromkeys(("png", *formats))}
    table = io.StringIO()
    write_csv(chart.table, table)
    return files | {"csv": table.getvalue().encode()}


def write_chart(files: Mapping[str, bytes], stem: Path, formats: Sequence[str]) -> None:
    """Write what ``render_chart`` gave: the file of each format, and the table."""
    for ending in (*formats, "csv"):
        with replacing(stem.with_name(f"{stem.name}.{ending}")) as draft:
            draft.write_bytes(files[ending])


def _lay_out(figure: Figure) -> None:
    """Lay out once. A figure that keeps its layout engine is drawn twice for each file."""
    if figure.get_label() == OUR_FIGURE:
        _measure_texts_once(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)


def _measure_texts_once(figure: Figure) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.offsetbox import OffsetBox

    from quakecube.analysis.charts.light_axis import use_light_axes

    # The layout and the PNG file then use one renderer, which remembers the sizes of texts.
    figure.set_dpi(DPI)
    FigureCanvasAgg(figure)
    for axes in figure.axes:
        use_light_axes(axes)
    # A legend is made of nested boxes, and each box asks again for the size of all inside it.
    for legend in figure.legends:
        for box in legend.findobj(OffsetBox):
            box.get_bbox = cache(box.get_bbox)  # type: ignore[method-assign]


def _render(figure: Figure, name: str) -> bytes:
    if name == "png" and figure.get_label() == OUR_FIGURE:
        canvas: Any = figure.canvas
        canvas.draw()
        return encode_png(np.asarray(canvas.buffer_rgba()), DPI)
    stream = io.BytesIO()
    figure.savefig(stream, format=name, **_SAVE_OPTIONS[name])
    return stream.getvalue()
