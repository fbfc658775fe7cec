"""The report as one HTML page, which needs no other file and runs no script."""

import base64
import io
import json
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from numbers import Integral, Real
from typing import Any

import pandas as pd

from quakecube.analysis.charts.style import DPI
from quakecube.analysis.declaration import Finding
from quakecube.analysis.report.chart_folder import SavedChart
from quakecube.analysis.report.summary import (
    axis_text,
    flags,
    labels_table,
    progress_text,
    summarise,
)
from quakecube.studies.cube.read import Cube

_MOST_ROWS = 1000
# A cell with more characters than this is prose, and may wrap.
_LONGEST_LABEL = 36
# At this size, the text of a chart is about as large as the text of the page.
_SHOWN_PIXELS_PER_INCH = 120
# The bytes of a PNG file that hold its width and its height.
_PNG_SIZE = slice(16, 24)
# An exponent, such as "^1.24" or "^−2".
_EXPONENT = re.compile(r"\^([-−]?\d+(?:\.\d+)?)")


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    finding: Finding
    figures: Sequence[SavedChart]


def render_page(cube: Cube, sections: Sequence[Section]) -> str:
    import jinja2

    summary = summarise(cube)
    grid = pd.DataFrame(
        [
            (name, len(axis["values"]), axis_text(axis, 12), axis["long_name"])
            for name, axis in summary["axes"].items()
        ],
        columns=["axis", "size", "values", "meaning"],
    )
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    source = (resources.files(__package__) / "report.html.j2").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        summary=summary,
        unfinished="" if summary["complete"] else progress_text(summary),
        sections=sections,
        flags=flags(cube.data),
        grid=grid,
        sites=labels_table(summary, "site"),
        motions=labels_table(summary, "motion"),
        study_file=_as_yaml(cube.data.attrs.get("study_file")),
        cells=_cells,
        image=_image,
        powers=_EXPONENT.split,
    )


def _cells(table: pd.DataFrame) -> dict[str, Any]:
    """The text of a table's cells, and each column's class: number, text, or long prose."""
    shown = table.head(_MOST_ROWS)
    rows = [[_text(cell) for cell in row] for row in shown.itertuples(index=False)]
    kinds = [
        _column_kind(dtype, [row[column] for row in rows])
        for column, dtype in enumerate(shown.dtypes)
    ]
    return {"names": list(table.columns), "kinds": kinds, "rows": rows, "total": len(table)}


def _column_kind(dtype: Any, texts: Sequence[str]) -> str:
    if pd.api.types.is_numeric_dtype(dtype) and not pd.api.types.is_bool_dtype(dtype):
        return "number"
    if any(len(text) > _LONGEST_LABEL and " " in text for text in texts):
        return "prose"
    return "text"


def _text(cell: Any) -> str:
    is_nan = isinstance(cell, Real) and cell != cell
    if cell is None or cell is pd.NA or is_nan:
        return "–"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        return f"{cell:.0f}" if 1e4 <= abs(float(cell)) < 1e10 else f"{cell:.4g}"
    return str(cell)


def _image(png: bytes) -> dict[str, Any]:
    size = struct.unpack(">II", png[_PNG_SIZE])
    width, height = (round(pixels * _SHOWN_PIXELS_PER_INCH / DPI) for pixels in size)
    return {"data": base64.b64encode(png).decode(), "width": width, "height": height}


def _as_yaml(text: str | None) -> str:
    from ruamel.yaml import YAML

    if not text:
        return ""
    yaml = YAML(typ="safe", pure=True)
    stream = io.StringIO()
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(json.loads(text), stream)
    return stream.getvalue()
