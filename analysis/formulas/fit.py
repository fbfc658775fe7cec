"""Fits a user's formula to a finished cube."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from quakecube.analysis.declaration import Finding
from quakecube.analysis.formulas.analysis import run
from quakecube.analysis.formulas.checks import check_name
from quakecube.analysis.formulas.definition import Options, options_from
from quakecube.analysis.formulas.saved import Fit
from quakecube.analysis.output import write_text
from quakecube.analysis.regression.design_curve import DEFAULT_SHARE
from quakecube.analysis.report.requests import ADDED_FITS
from quakecube.analysis.report.write import plain, write_report
from quakecube.studies.cube.read import Cube, ExportedCube, load_cube
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.plugins import PluginFiles, using_plugins


def fit(
    results: str | os.PathLike[str],
    /,
    y: str,
    formula: str,
    parameters: Mapping[str, float],
    *,
    let: Mapping[str, str | float] | None = None,
    where: str | None = None,
    scale: str = "linear",
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    design_share: float = DEFAULT_SHARE,
    name: str | None = None,
    out: str | os.PathLike[str] | None = None,
    partial: bool = False,
    plugins: PluginFiles = None,
) -> Fit:
    """Fit a formula to an expression of a cube's variables, by least squares.

    It minimises Σ(y − formula)², or Σ ln²(y/formula), over every selected site, motion and cell.
    Expressions use the names of the cube, in its units. They are parsed, never run as Python.

    Parameters
    ----------
    results : path
        A results folder, or an exported netCDF file.
    y : str
        What is fitted, such as ``"Saf / Rb"``.
    formula : str
        What it is fitted to, such as ``"1 / (c * h**p)"``.
    parameters : dict
        The starting value of each parameter.
    let : dict, optional
        Names for expressions, such as ``{"h": "(hb + ha) / 2"}``. Each may use those before it.
    where : str, optional
        The condition that selects the values, such as ``"gamma == 1 and PGA > 2"``.
    scale : {"linear", "log"}
        ``"log"`` fits the logarithms, and so follows the geometric mean over motions.
    bounds : dict, optional
        The least and the greatest value of a parameter. None is no limit.
    design_share : float
        The share of held-out motions that is to stay under the design curve.
    name : str, optional
        Keep the fit under this name in ``fits.json``, the charts and the report.
    out : path, optional
        The folder of that report. By default, the results folder. With neither ``name`` nor
        ``out``, nothing is written.
    partial : bool
        Accept an unfinished cube, and leave out its missing cells.
    plugins : path or list of paths, optional
        Python files whose analyses the report needs, when it is written again.

    Returns
    -------
    Fit
        As ``load_fit`` gives it: call it with the formula's variables to evaluate the curve.

    Examples
    --------
    >>> import pathlib, quakecube as qc
    >>> _ = pathlib.Path("study.yaml").write_text(
    ...     "{kind: response_spectrum, motions: [{collection: p695-farfield}],"
    ...     " grid: {period: [1, 2, 3], damping: 0.05}}"
    ... )
    >>> _ = qc.run("study.yaml", "out", progress=False)
    >>> curve = qc.fit("out", "pSa / Sd", "c / period**p", {"c": 30, "p": 1}, scale="log")
    >>> round(curve.parameters["p"], 6), round(curve(period=2), 4)
    (2.0, 9.8696)
    """
    given = {
        "name": name,
        "y": y,
        "formula": formula,
        "parameters": parameters,
        "let": let,
        "where": where,
        "scale": scale,
        "bounds": bounds,
        "design_share": design_share,
    }
    with using_plugins(plugins):
        return fit_cube(results, given, out, partial, may_fork=False)[0]


def fit_cube(
    results: str | os.PathLike[str],
    given: Mapping[str, Any],
    out: str | os.PathLike[str] | None,
    partial: bool,
    *,
    may_fork: bool,
) -> tuple[Fit, Finding, Path | None]:
    """The fit, all that it states, and the folder of the report that it was added to, if any."""
    options = options_from(given)
    check_name(options.name)
    is_kept = given["name"] is not None or out is not None
    with load_cube(results, partial=partial, dask=False) as cube:
        folder = _report_folder(cube, options.name, out) if is_kept else None
        finding = run(cube, options)
        finding = replace(finding, fit=plain(finding.fit))
        messages = list(finding.warnings)
        if folder is not None:
            finding, failures = _add_to_report(cube, folder, options, finding, may_fork)
            messages += failures
        entry = finding.fit or {}
        if not cube.data.attrs["complete"]:
            entry = {"partial": True, **entry}
            messages.append("the cube is unfinished; every figure is provisional")
    for message in messages:
        warnings.warn(message, QuakecubeWarning, stacklevel=3)
    return Fit(options.name, entry), finding, folder


def _report_folder(cube: Cube, name: str, out: str | os.PathLike[str] | None) -> Path:
    if name in cube.analyses:
        raise InputError(f"the study has a fit '{name}' already; choose another --name")
    if out is None and isinstance(cube, ExportedCube):
        raise InputError(f"{cube.path}: is a file; name a folder for the report with --out")
    folder = cube.path.parent if out is None else Path(out)
    if folder.resolve().is_relative_to(cube.path.resolve()) or folder.is_file():
        raise InputError(f"{folder}: is a file, or part of the cube; choose another --out")
    return folder


def _add_to_report(
    cube: Cube, folder: Path, options: Options, finding: Finding, may_fork: bool
) -> tuple[Finding, list[str]]:
    """The finding as the report has it, and a warning for each part of the report that failed."""
    (folder / ADDED_FITS).mkdir(parents=True, exist_ok=True)
    text = json.dumps(options.model_dump(mode="json"), indent=1, ensure_ascii=False)
    write_text(folder / ADDED_FITS / f"{options.name}.json", text + "\n")
    # The other analyses need the cube as dask arrays.
    with load_cube(cube.path, partial=True) as whole:
        findings = write_report(whole, folder, may_fork=may_fork, done={options.name: finding})
    failed = [name for name, one in findings.items() if one.error]
    return findings[options.name], [f"{name} failed; the report has the details" for name in failed]
