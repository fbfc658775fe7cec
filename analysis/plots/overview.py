"""The report's section for cases and for a plugin's kind, which no built-in chart is made for."""

import warnings
from functools import partial

import pandas as pd

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.declaration import Analysis, Finding, NoOptions
from quakecube.analysis.plots.drawing import draw
from quakecube.analysis.plots.request import Request, main_result, prepare
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError, QuakecubeWarning


def _run(cube: Cube, options: NoOptions) -> Finding:
    tables = {}
    if "cases" in cube.study:
        tables["Cases"] = pd.DataFrame({"case": cube.study["grid"]["case"], **cube.study["cases"]})
    name = main_result(cube.data)
    try:
        # The report itself says when a cube is unfinished.
        with warnings.catch_warnings(action="ignore", category=QuakecubeWarning):
            table, drawing, notes = prepare(cube.data, Request(name))
    except InputError as error:
        return Finding(notes=[f"{name} is not drawn: {error}."], tables=tables)
    caption = ". ".join([f"{name}: {cube.data[name].attrs['long_name']}", *notes])
    chart = Chart(
        f"overview_{name}",
        f"{caption}. 'quakecube plot' draws any other slice.",
        table,
        partial(draw, drawing=drawing),
    )
    return Finding(tables=tables, charts=[chart])


def _applies(cube: Cube) -> bool:
    return "cases" in cube.study or "plugin" in cube.study


ANALYSIS = Analysis("overview", "Results", _run, automatic=_applies, needs_crossed_grid=False)
