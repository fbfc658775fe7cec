"""The analysis ``fit``: a user's formula, with all that a built-in fit states."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from quakecube.analysis.declaration import ALL_KINDS, Analysis, Finding
from quakecube.analysis.formulas.chart import fit_chart
from quakecube.analysis.formulas.checks import check_determined, check_finite, check_study
from quakecube.analysis.formulas.definition import Definition, Options
from quakecube.analysis.formulas.namespace import gs_warnings
from quakecube.analysis.formulas.observations import Collected, collect, unusable_text
from quakecube.analysis.formulas.reading import Reader
from quakecube.analysis.formulas.streaming import refine
from quakecube.analysis.regression.fitting import Regression, regress
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError


def run(cube: Cube, options: Options) -> Finding:
    definition = Definition.of(options)
    reader = Reader.of(definition, cube.data)
    collected = collect(reader, cube.data)
    points = collected.points
    check_finite(definition, points, options.parameters)
    check_determined(definition, points)

    fit = regress(definition.model, collected.observations, design_share=options.design_share)
    # With one site, its estimate is the pooled one, and must be changed only once.
    estimates = {id(one): one for one in (fit.pooled, *fit.sites.values())}
    for estimate in estimates.values():
        # The points are some cells of the grid, not all of them.
        estimate.sample.grid_index = collected.cells[estimate.sample.grid_index]
    if collected.is_sample:
        fit = refine(fit, reader, collected)
    if not fit.pooled.converged:
        raise InputError(
            "the fit did not converge, or it ended where the points do not determine every "
            "parameter; try other starting values, 'bounds', or a formula with fewer parameters"
        )

    labels = {name: _label(name, options, cube.data) for name in definition.variables}
    warnings = gs_warnings(
        cube.data, reader.positions, definition.y, *definition.variables.values()
    )
    if collected.unusable:
        warnings.append(f"{collected.unusable:,} values are left out: {unusable_text(reader)}")
    finding = fit.finding(
        options.name,
        charts=fit_chart(options.name, fit, _label(options.y, options, cube.data), labels),
        notes=_notes(options, collected),
        warnings=[f"{fit.model.name}: {text}" for text in warnings],
        definition=options.model_dump(mode="json"),
    )
    return replace(finding, fit=_entry(finding.fit or {}, fit, collected))


def _label(name: str, options: Options, data: xr.Dataset) -> str:
    if name in options.let:
        return f"{name} = {options.let[name]}"
    units = data[name].attrs.get("units", "1") if name in data.variables else "1"
    return name if units == "1" else f"{name} ({units.replace('s2', 's²')})"


def _notes(options: Options, collected: Collected) -> list[str]:
    parts = [f"{name} = {text}" for name, text in options.let.items()]
    notes = [f"Definitions: {'; '.join(parts)}."] if parts else []
    if options.where:
        notes.append(f"The values are those where {options.where}.")
    if collected.is_sample:
        notes.append(
            f"The parameters, their intervals, the scatter and the left-out error rest on all "
            f"{collected.all_cells:,} selected cells of the grid. The number of values above, the "
            "misfit, the design curve, the effect of the grid and the charts rest on "
            f"{collected.cells.size:,} of them, chosen at random, with all their motions."
        )
    return notes


def _entry(entry: dict[str, Any], fit: Regression, collected: Collected) -> dict[str, Any]:
    """The entry for fits.json, with the ranges of all values and the size of any sample."""
    ranges = collected.ranges
    entry["range"] = collected.grid_ranges | {
        name: [np.nanmin(ends), np.nanmax(ends)] for name, ends in ranges.items()
    }
    for index, site in enumerate(fit.sites):
        entry["sites"][site]["range"] = {name: ends[index] for name, ends in ranges.items()}
    if collected.is_sample:
        entry["bootstrap"]["linearised"] = True
        entry["sample"] = {"cells": collected.cells.size, "of": collected.all_cells}
    return entry


ANALYSIS = Analysis("fit", "Your formula", run, kinds=ALL_KINDS, options=Options, check=check_study)
