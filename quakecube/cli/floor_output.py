"""Where the ``floor`` command writes, and the summary that it prints."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from quakecube.analysis.buildings.floor_chart import MOST_DAMPINGS, building_name
from quakecube.analysis.buildings.floor_table import BUILDING_AXES
from quakecube.analysis.floor_spectra.direct.methods import LABELS
from quakecube.analysis.floor_spectra.direct.table import (
    MOST_CURVES,
    MOST_PANELS,
    method_columns,
    peaks_of,
)
from quakecube.studies.errors import InputError

_DEFAULT_OUT = Path("floor.csv")
_ENDINGS = (".csv", ".png", ".svg")
_OUR_HEADING = re.compile(rb"Tb,hb,(Cy,)?(k2,)?(floor,)?ha,gamma,Ta,Saf")
_MOST_LINES = 24
_DIGITS = 8


def output_stem(out: Path | None, inputs: Sequence[Path]) -> Path:
    """The results' path without its ending. It refuses to overwrite a user's own file."""
    path = out or _DEFAULT_OUT
    if path.is_dir():
        path /= _DEFAULT_OUT
    stem = path.with_suffix("") if path.suffix.lower() in _ENDINGS else path
    files = [stem.with_name(stem.name + ending) for ending in _ENDINGS]
    csv = files[0]
    if csv.exists() and any(file.exists() and csv.samefile(file) for file in inputs):
        raise InputError(f"{csv}: is the input itself; choose another --out")
    if out is None or out.is_dir():
        is_ours = csv.is_file() and _OUR_HEADING.match(csv.read_bytes())
        taken = [file for file in files if file.exists()]
        if taken and not is_ours:
            raise InputError(
                f"{taken[0]}: exists, and this command did not write it; name a file with --out"
            )
    return stem


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """To the digits that the CSV shows."""
    numbers = table.select_dtypes("float").map(lambda value: float(f"{value:.{_DIGITS}g}"))
    return table.assign(**{str(name): numbers[name] for name in numbers})


def summary_lines(table: pd.DataFrame, methods: Sequence[str]) -> list[str]:
    """The peak of each curve, and a note if the chart or this list leaves some out."""
    buildings = [name for name in BUILDING_AXES if name in table]
    curve = [*buildings, "ha", *(["floor"] if "floor" in table else [])]
    peaks = peaks_of(table, curve)
    count = table.groupby(buildings).ngroups
    if "floor" not in table:
        lines = [
            f"Tb = {row.Tb:g} s, hb = {row.hb:g}, ha = {row.ha:g}: {_peak(row, methods)}"
            for _, row in peaks.iterrows()
        ]
        all_drawn = count <= MOST_PANELS and table.ha.nunique() <= MOST_CURVES
    else:
        lines = []
        for _, rows in peaks.groupby([*buildings, "ha"]):
            lines.append(f"{building_name(rows.iloc[0])}, ha = {rows.ha.iloc[0]:g}:")
            from_top = rows.sort_values("floor", ascending=False)
            lines += [
                f"  floor {row.floor:g}: {_peak(row, methods)}" for _, row in from_top.iterrows()
            ]
        floors_drawn = len(methods) == 1 or table.floor.max() <= MOST_PANELS
        all_drawn = count == 1 and floors_drawn and table.ha.nunique() <= MOST_DAMPINGS
    if len(lines) > _MOST_LINES:
        lines = [*lines[:_MOST_LINES], "The CSV holds the other curves."]
    if not all_drawn:
        lines.append("The chart shows some of the curves; the CSV holds all.")
    return lines


def _peak(row: "pd.Series[Any]", methods: Sequence[str]) -> str:
    parts = [f"Saf up to {row.Saf:.4g} m/s² at Ta = {row.Ta:.3g} s"]
    for method, column in method_columns(methods).items():
        if column != "Saf":
            parts.append(f"{LABELS[method]} up to {row[column]:.4g}")
    if "coefficient" in row:
        # The coefficient and the force are those of the broadened spectrum.
        if "Saf_broadened" in row:
            parts.append(f"broadened {row.Saf_broadened:.4g} m/s²")
        parts.append(f"coefficient {row.coefficient:.3g}")
    if "force" in row:
        parts.append(f"force {row.force / 1000:.4g} kN")
    return "; ".join(parts)
