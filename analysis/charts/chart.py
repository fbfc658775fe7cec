"""A chart, and how it is saved."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from quakecube.analysis.charts.style import chart_style
from quakecube.analysis.output import write_csv
from quakecube.studies.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CHART_ENDINGS = ("png", "svg", "csv")


@dataclass(frozen=True)
class Chart:
    """``draw`` makes the figure from ``table``, which is saved beside it as CSV."""

    name: str
    caption: str
    table: pd.DataFrame
    draw: Callable[[pd.DataFrame], "Figure"]


def save_chart(chart: Chart, stem: Path) -> Path:
    """Write PNG, SVG and CSV beside each other, and return the PNG."""
    png, svg, csv = (stem.with_name(f"{stem.name}.{ending}") for ending in CHART_ENDINGS)
    with chart_style():
        figure = chart.draw(chart.table)
        # Lay out once. A figure that keeps its engine is drawn twice for each file.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        with replacing(png) as draft:
            figure.savefig(draft, format="png", pil_kwargs={"compress_level": 4})
        with replacing(svg) as draft:
            figure.savefig(draft, format="svg", metadata={"Date": None})
    with replacing(csv) as draft:
        write_csv(chart.table, draft)
    return png
