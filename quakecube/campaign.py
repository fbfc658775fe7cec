"""Runs a whole study: validates it, computes the cube, fits the curves and draws the charts."""

from __future__ import annotations

import errno
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from quakecube.analysis.charts.chart import read_formats
from quakecube.analysis.charts.forking import ChartProcesses, chart_processes
from quakecube.analysis.declaration import Finding
from quakecube.analysis.report.requests import read_analyses
from quakecube.studies.choices import check_choices
from quakecube.studies.cube.read import Cube, load_cube
from quakecube.studies.cube.xarray_adapter import skip_imports_for_type_checks
from quakecube.studies.errors import NO_ROOM, RESUME, InputError, QuakecubeWarning, RunError
from quakecube.studies.filenames import file_stems
from quakecube.studies.plugins import PluginFiles, using_plugins
from quakecube.studies.study.definition import Study, load_study

_SMALL_CUBE_BYTES = 2**24


def validate(study: str | os.PathLike[str]) -> tuple[Study, dict[str, Any]]:
    """The study, and the options of its analyses."""
    loaded = load_study(study)
    return loaded, read_analyses(loaded)


def run(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    backend: str = "auto",
    precision: str = "float64",
    workers: int | None = None,
    cluster: Any = None,
    scheduler: str | None = None,
    extend: bool = False,
    progress: bool = True,
    report: bool = True,
    charts: str | Sequence[str] | None = None,
    plugins: PluginFiles = None,
) -> xr.Dataset:
    """Run a study, and return its cube.

    A run that was cut short resumes, and one whose cube is damaged recomputes only that part.

    Parameters
    ----------
    study : path or str
        A study file, or the name of a shipped study.
    out : path, optional
        The folder for ``cube.zarr``, ``fits.json``, ``charts/``, ``report.html`` and ``logs/``.
        The default is ``results/<name>``. Every worker must see it under the same path.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernels run. With "auto", each worker takes the fastest that it has.
    precision : {"float64", "float32"}
        The type of the numbers in the computation and in the stored results.
    workers : int, optional
        Threads on this machine; the default is one for each core. With a cluster file, the number
        of its processes or jobs.
    cluster : path, dask client or dask cluster, optional
        A cluster file, whose cluster is started and stopped. A client or a cluster of your own is
        used, and left as it was.
    scheduler : str, optional
        The address of a running dask scheduler.
    extend : bool
        Add the motions, sites, cases and axis values that the study has gained to its cube.
    progress : bool
        Show the progress on standard error.
    report : bool
        Fit the curves and draw the report. If false, the run stops at the cube.
    charts : str or list of str, optional
        The formats of the files in ``charts/``: any of "png", "svg" and "pdf". The default is
        those of the folder's last report, or PNG and SVG.
    plugins : path or list of paths, optional
        Python files that define a kind or an analysis of your own. Their code is run.

    Returns
    -------
    xarray.Dataset
        The cube, as ``open_cube`` gives it: the variables of the study's kind, in SI units, over
        ``site``, ``motion`` and the axes of the grid.

    Raises
    ------
    InputError
        For a mistake in a file or an argument.
    RunError
        If the run fails. What is finished is kept.

    Examples
    --------
    >>> import pathlib, quakecube as qc
    >>> _ = pathlib.Path("pulse.txt").write_text("0\\n1\\n-2\\n1\\n0\\n")
    >>> _ = pathlib.Path("study.yaml").write_text('''
    ... kind: response_spectrum
    ... motions: [{files: pulse.txt, units: m/s2, dt: 0.01}]
    ... grid: {period: [0, 1], damping: 0.05}
    ... ''')
    >>> qc.run("study.yaml", progress=False, report=False).Sa.dims
    ('site', 'motion', 'period', 'damping')
    """
    with using_plugins(plugins):
        folder = run_campaign(
            study,
            out,
            backend=backend,
            precision=precision,
            workers=workers,
            cluster=cluster,
            scheduler=scheduler,
            extend=extend,
            progress=progress,
            report=report,
            charts=charts,
            may_fork=False,
        )
    return load_cube(folder).data


def run_campaign(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str] | None,
    *,
    backend: str,
    precision: str,
    workers: int | None,
    cluster: Any,
    scheduler: str | None,
    extend: bool,
    progress: bool,
    report: bool,
    charts: str | Sequence[str] | None,
    may_fork: bool,
) -> Path:
    """Do the work of ``run``, and return the folder.

    ``may_fork`` says that the process is the command's own. Other processes then draw the charts.
    """
    # These are imported here, so that 'plan' does not wait for them.
    from quakecube.analysis.report.summary import flag_warnings
    from quakecube.progress import show_progress
    from quakecube.studies.cluster.cluster_file import choose_cluster
    from quakecube.studies.run.execute import execute
    from quakecube.studies.run.results_folder import claim, local_folder

    check_choices(backend, precision)
    formats = read_formats(charts)
    where = choose_cluster(workers, cluster, scheduler)
    given_folder = None if out is None else local_folder(out)
    loaded, analyses = validate(study)
    folder = given_folder or Path("results", *file_stems([loaded.name]))
    findings: list[Finding] = []
    try:
        with (
            # This comes first, so that it forks before there is a thread or a lock.
            chart_processes(may_fork and report) as drawing,
            show_progress(progress) as shown,
            claim(folder, shown) as results,
        ):
            shape = " × ".join(f"{size} {dim}" for dim, size in loaded.sizes.items())
            results.log.note(f"{loaded.name}: {loaded.cells:,} cells ({shape})")
            is_extended = execute(
                loaded,
                analyses,
                results,
                backend=backend,
                precision=precision,
                cluster=where,
                extend=extend,
            )
            if may_fork:
                skip_imports_for_type_checks()
            if report:
                cube = _open_for_report(folder)
                findings = _report(cube, folder, formats, drawing, results.log.note)
                results.log.note(f"Report: {folder / 'report.html'}")
            else:
                cube = load_cube(folder, dask=False)
                results.log.note(f"Cube: {cube.path}")
    except OSError as error:
        raise _explained(error, folder) from error
    texts = [*flag_warnings(cube.data), *(text for one in findings for text in one.warnings)]
    if not report and "fit_min" in cube.data:
        # With a report, the analysis of the design waves gives these.
        from quakecube.analysis.motions.waves import cube_correlation_warnings

        texts += cube_correlation_warnings(cube)
    if not report and is_extended and (folder / "fits.json").exists():
        texts.append(
            f"{folder}: the fits, the charts and the report are those of the cube before it was "
            "extended; 'quakecube report' makes them again"
        )
    for text in texts:
        warnings.warn(text, QuakecubeWarning, stacklevel=3)
    if any(finding.error for finding in findings):
        raise RunError(
            f"{folder}: the cube is complete, but an analysis failed; the report has the details. "
            "Change 'analyses' and run again, which recomputes nothing."
        )
    return folder


def _explained(error: OSError, folder: Path) -> Exception:
    """The error to give the user, with what to do next."""
    if error.errno in NO_ROOM:
        return RunError(f"{folder}: no room to write ({error.strerror}); free some. {RESUME}")
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENAMETOOLONG):
        return InputError(f"{folder}: cannot write here ({error}); choose another --out")
    return RunError(f"{folder}: {error}. {RESUME}")


def _open_for_report(folder: Path) -> Cube:
    """A small cube is read at once, which is quicker than starting to use dask."""
    cube = load_cube(folder, dask=False)
    if cube.data.nbytes > _SMALL_CUBE_BYTES:
        return load_cube(folder)
    cube.data.load()
    return cube


def _report(
    cube: Cube,
    folder: Path,
    formats: Sequence[str] | None,
    drawing: ChartProcesses | None,
    announce: Callable[[str], object],
) -> list[Finding]:
    import dask

    from quakecube.analysis.report.write import write_report

    # The user's dask client would otherwise take the analyses' small tasks.
    with dask.config.set(scheduler="threads"):
        findings = write_report(cube, folder, formats=formats, drawing=drawing, announce=announce)
    return list(findings.values())
