"""Draws any slice of any cube."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quakecube.analysis.charts.style import chart_style
from quakecube.analysis.output import check_target, write_csv
from quakecube.analysis.plots.drawing import draw
from quakecube.analysis.plots.request import Request, prepare
from quakecube.studies.atomic import replacing
from quakecube.studies.cube.read import load_cube
from quakecube.studies.errors import InputError, QuakecubeWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each format, what is left out so that the same chart gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def plot(
    results: str | os.PathLike[str],
    variable: str | None = None,
    /,
    *,
    x: str | None = None,
    y: str | None = None,
    hue: str | None = None,
    row: str | None = None,
    col: str | None = None,
    reduce: str | None = None,
    band: str | Sequence[str] | None = None,
    over: str | Sequence[str] | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
    interpolate: bool = False,
    partial: bool = False,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    **where: Any,
) -> Figure:
    """Draw a slice of a cube as curves or as a heat map.

    Parameters
    ----------
    results : path
        A results folder, or an exported netCDF file.
    variable : str, optional
        A variable, or an expression such as ``"Saf / Rb"``. By default, the kind's main result.
    x, hue, row, col : str, optional
        The axis, coordinate or fact along the horizontal axis, of the curves, and of the rows
        and the columns of panels. Dimensions that are not named take the free places, with a few
        of their values. Any others are fixed at their middle value, which the title gives.
    y : str, optional
        The vertical axis of a heat map.
    reduce : str, optional
        A statistic, as for ``query``. By default, the mean.
    band : str or two str, optional
        ``"std"``, ``"none"``, or two statistics such as ``"min,max"``. By default it is ± one
        standard deviation for the mean, and p16 to p84 for the median.
    over : str or list of str, optional
        The dimensions to reduce. By default, the motions.
    xscale, yscale : {"log", "linear"}, optional
        By default, an axis of the cube that is log-spaced has a log scale.
    interpolate, partial : bool
        As for ``query``.
    out : path, optional
        A ``.png``, ``.svg`` or ``.pdf`` file to write. The numbers go beside it, as ``.csv``.
    force : bool
        Replace these files if they exist.
    **where
        Selections, as for ``query``, in the cube's units.

    Returns
    -------
    matplotlib.figure.Figure
        The chart. pyplot does not know of it.

    Examples
    --------
    >>> import pathlib, quakecube as qc
    >>> _ = pathlib.Path("study.yaml").write_text(
    ...     "{kind: response_spectrum, motions: [{collection: p695-farfield}],"
    ...     " grid: {period: {log: [0.1, 5], count: 9}, damping: [0.02, 0.05]}}"
    ... )
    >>> _ = qc.run("study.yaml", "out", progress=False)
    >>> figure = qc.plot("out", "Sa", hue="damping", out="spectra.pdf")
    >>> figure.axes[0].get_xscale()
    'log'
    """
    request = Request(
        variable=variable,
        where=where,
        roles={"x": x, "y": y, "hue": hue, "row": row, "col": col},
        reduce=reduce,
        band=band,
        over=over,
        scales={"x": xscale, "y": yscale},
        interpolate=interpolate,
    )
    return make_plot(results, request, None if out is None else Path(out), partial, force)[0]


def make_plot(
    results: str | os.PathLike[str], request: Request, out: Path | None, partial: bool, force: bool
) -> tuple[Figure, list[str]]:
    """The figure, and notes on what it leaves out. It is saved if there is an ``out``."""
    ending = out.suffix[1:].lower() if out else ""
    if out and ending not in _METADATA:
        raise InputError(f"{out}: the name must say the format; end it in .png, .svg or .pdf")
    with load_cube(results, partial=partial, dask=False) as cube:
        for file in (out, out.with_suffix(".csv")) if out else ():
            check_target(file, cube.path, force)
        table, drawing, notes = prepare(cube.data, request)
    with chart_style(), _one_warning_for_missing_letters():
        figure = draw(table, drawing)
        # Ticks are made at the first drawing, and must get the style too.
        figure.draw_without_rendering()
        if out:
            with replacing(out) as picture, replacing(out.with_suffix(".csv")) as numbers:
                figure.savefig(picture, format=ending, metadata=_METADATA[ending])
                write_csv(table, numbers)
    return figure, notes


@contextmanager
def _one_warning_for_missing_letters() -> Iterator[None]:
    """matplotlib warns for each letter that no font has, at each drawing."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    letters = ""
    for warning in caught:
        if glyph := re.match(r"Glyph (\d+) ", str(warning.message)):
            letters += chr(int(glyph[1]))
        else:
            warnings.warn(warning.message, stacklevel=5)
    if letters:
        text = (
            f"the chart's fonts lack the letters {''.join(dict.fromkeys(letters))!r:.40}, which "
            "are drawn as boxes; for Japanese, install a font such as Noto Sans CJK JP"
        )
        warnings.warn(text, QuakecubeWarning, stacklevel=5)
