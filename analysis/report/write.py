"""Runs a cube's analyses, and writes ``fits.json``, ``charts/`` and ``report.html``."""

from __future__ import annotations

import json
import math
import os
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quakecube.analysis.charts.chart import read_formats
from quakecube.analysis.charts.forking import ChartProcesses, chart_processes
from quakecube.analysis.declaration import Finding
from quakecube.analysis.output import write_text
from quakecube.analysis.report.chart_folder import SavedChart, last_formats, replace_charts
from quakecube.analysis.report.page import Section, render_page
from quakecube.analysis.report.registry import all_analyses, built_in_analyses
from quakecube.analysis.report.requests import added_requests
from quakecube.analysis.report.summary import flag_warnings, progress_text, summarise
from quakecube.studies.atomic import replacing
from quakecube.studies.cube.read import Cube, ExportedCube, load_cube
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.plugins import PluginFiles, using_plugins


def report(
    results: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    partial: bool = False,
    charts: str | Sequence[str] | None = None,
    plugins: PluginFiles = None,
) -> dict[str, Any]:
    """Make the fits, the charts and the report again, from the cube alone.

    Parameters
    ----------
    results : path
        A results folder, or an exported netCDF file.
    out : path, optional
        The folder to write to. By default it is the results folder.
    partial : bool
        Whether to accept an unfinished cube.
    charts : str or list of str, optional
        The formats of the files in ``charts/``: any of "png", "svg" and "pdf". The default is
        those of the folder's last report, or PNG and SVG.
    plugins : path or list of paths, optional
        Python files that define an analysis of your own. Their code is run.

    Returns
    -------
    dict
        The entry of each analysis that fits something, by name. An analysis that fails gives a
        warning, and has the key ``error``.

    Examples
    --------
    >>> import quakecube as qc
    >>> from pathlib import Path
    >>> _ = Path("pulse.csv").write_text("time,acc (m/s2)\\n0,0\\n0.01,1\\n0.02,-1\\n0.03,0\\n")
    >>> _ = Path("study.yaml").write_text(
    ...     "{kind: response_spectrum, motions: [{files: pulse.csv}],"
    ...     " grid: {period: 1, damping: 0.05}}"
    ... )
    >>> _ = qc.run("study.yaml", "results", progress=False)
    >>> qc.report("results")
    {}
    """
    with using_plugins(plugins):
        return fits_of(redo_report(results, out, partial, charts, may_fork=False)[0])


def redo_report(
    results: str | os.PathLike[str],
    out: str | os.PathLike[str] | None,
    partial: bool,
    charts: str | Sequence[str] | None,
    *,
    may_fork: bool,
    announce: Callable[[str], object] = lambda line: None,
) -> tuple[dict[str, Finding], Path]:
    """Write the report again, and give its warnings. Returns the findings and the folder."""
    formats = read_formats(charts)
    with chart_processes(may_fork) as drawing, load_cube(results, partial=partial) as cube:
        if out is None and isinstance(cube, ExportedCube):
            raise InputError(f"{results}: is a file; name a folder for its report with --out")
        folder = cube.path.parent if out is None else Path(out)
        if folder.resolve().is_relative_to(cube.path.resolve()):
            raise InputError(f"{folder}: is the cube, or inside it; choose another --out")
        if folder.is_file():
            raise InputError(f"{folder}: is a file; name a folder for the report with --out")
        folder.mkdir(parents=True, exist_ok=True)
        findings = write_report(cube, folder, formats=formats, drawing=drawing, announce=announce)
        about_cube = flag_warnings(cube.data)
        if not cube.data.attrs["complete"]:
            done = progress_text(summarise(cube))
            about_cube.append(f"the cube is unfinished ({done}); every figure is provisional")
    about_analyses = [text for finding in findings.values() for text in finding.warnings]
    for text in (*about_cube, *about_analyses):
        warnings.warn(text, QuakecubeWarning, stacklevel=3)
    return findings, folder


def write_report(
    cube: Cube,
    out: Path,
    *,
    formats: Sequence[str] | None = None,
    may_fork: bool = False,
    drawing: ChartProcesses | None = None,
    done: dict[str, Finding] | None = None,
    announce: Callable[[str], object] = lambda line: None,
) -> dict[str, Finding]:
    """Run the analyses and write their files.

    If an analysis or a chart fails, the others still run. Its finding has ``error`` and a warning.
    The analyses in ``done`` are not run again. ``announce`` gets each headline when it is known.
    Other processes draw the charts: those of ``drawing``, or new ones with ``may_fork``.
    """
    formats = formats or last_formats(out / "charts")
    of_plugins = all_analyses().keys() - built_in_analyses().keys()
    findings = {}
    with nullcontext(drawing) if drawing else chart_processes(may_fork) as processes:
        for name, finding in _findings(cube, out, done or {}):
            findings[name] = finding
            for line in finding.headlines:
                announce(line)
            # A plugin's chart may need something that its analysis has left in this process.
            if processes and name not in of_plugins:
                for chart in finding.charts:
                    processes.submit(chart, formats)
        # The numbers are saved first, so that no failure of a chart can lose them.
        _write_fits(findings, out)
        drawn = processes.collect() if processes else {}

    charts = [chart for finding in findings.values() for chart in finding.charts]
    outcomes = iter(replace_charts(out / "charts", charts, formats, drawn))
    sections = [_section(name, finding, outcomes) for name, finding in findings.items()]
    findings = {section.name: section.finding for section in sections}
    if any(finding.error for finding in findings.values()):
        _write_fits(findings, out)
    write_text(out / "report.html", render_page(cube, sections))
    return findings


def _findings(cube: Cube, out: Path, done: dict[str, Finding]) -> Iterator[tuple[str, Finding]]:
    """Run the study's analyses, then the added fits, and then the automatic analyses."""
    # Labels are small, and xarray would otherwise read them again for each comparison.
    for coordinate in cube.data.coords.values():
        coordinate.variable.load()
    beside_cube = {} if isinstance(cube, ExportedCube) else added_requests(cube.path.parent)
    requests = beside_cube | added_requests(out) | cube.analyses
    is_complete = cube.data.attrs.get("complete", 1)
    for name in dict.fromkeys((*cube.analyses, *requests, *all_analyses())):
        if finding := done.get(name) or _analyse(cube, name, requests):
            yield name, finding if is_complete else _provisional(finding)


def _section(name: str, finding: Finding, outcomes: Iterator[SavedChart | Exception]) -> Section:
    """The section of one analysis. It takes an outcome for each of the analysis's charts."""
    figures = []
    for chart in finding.charts:
        outcome = next(outcomes)
        if isinstance(outcome, Exception):
            finding = _failed(finding, f"the chart {chart.name}", outcome)
        else:
            figures.append(outcome)
    known = all_analyses()
    return Section(name, known[name].title if name in known else name, finding, figures)


def _provisional(finding: Finding) -> Finding:
    return replace(
        finding,
        fit=finding.fit and {"partial": True, **finding.fit},
        headlines=[f"Provisional: {line}" for line in finding.headlines],
    )


def _analyse(cube: Cube, name: str, requests: dict[str, Any]) -> Finding | None:
    try:
        stored = dict(requests.get(name, {}))
        analysis = all_analyses().get(stored.pop("analysis", name))
        if analysis is None:
            raise InputError(
                "this version of quakecube has no such analysis; update it, or add --plugin"
            )
        if name not in requests and not analysis.runs_automatically(cube):
            return None
        options = analysis.options.model_validate_json(json.dumps(stored))
        finding = analysis.run(cube, options)
        finding = replace(finding, fit=plain(finding.fit))
        # Fail here, and not when all the fits are saved together.
        json.dumps(finding.fit)
    except Exception as error:
        return _failed(Finding(), f"the analysis {name}", error)
    return finding


def _failed(finding: Finding, what: str, error: Exception) -> Finding:
    if isinstance(error, InputError):
        text = f"{what} FAILED: {error}"
        details = text
    else:
        text = f"{what} FAILED: {type(error).__name__}: {error}"
        details = "".join(traceback.format_exception(error))
    return replace(
        finding,
        fit={**(finding.fit or {}), "error": text},
        warnings=[*finding.warnings, text],
        error=f"{finding.error}\n{details}".strip(),
    )


def fits_of(findings: dict[str, Finding]) -> dict[str, Any]:
    return {name: finding.fit for name, finding in findings.items() if finding.fit is not None}


def _write_fits(findings: dict[str, Finding], out: Path) -> None:
    with replacing(out / "fits.json") as draft, draft.open("w", encoding="utf-8") as stream:
        json.dump(fits_of(findings), stream, indent=1, ensure_ascii=False, allow_nan=False)
        stream.write("\n")


def plain(value: Any) -> Any:
    """For strict JSON: Python's own types, and null for a number that does not exist."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
