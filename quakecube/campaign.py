"""A whole campaign: validate, compute, fit and draw."""

import errno
import os
import warnings
from pathlib import Path
from typing import Any

import xarray as xr

from gpukern.arguments import as_choice, as_dtype
from gpukern.backends import BACKENDS
from quakecube.analysis.declaration import Finding
from quakecube.analysis.report.requests import read_analyses
from quakecube.studies.cube.read import Cube, load_cube
from quakecube.studies.errors import NO_ROOM, RESUME, InputError, QuakecubeWarning, RunError
from quakecube.studies.filenames import file_stems
from quakecube.studies.study.definition import Study, load_study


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
    cluster: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    extend: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Run a study file or a shipped study, and return its cube.

    ``out`` (by default ``results/<name>``) receives ``cube.zarr``, ``fits.json``, ``charts/`` and
    ``report.html``. A run that was cut short resumes; with ``extend``, a finished one takes in
    the motions and sites that the study has gained.

    The work is done on this machine, by ``workers`` threads (by default, one a core); or on the
    cluster that the file ``cluster`` describes; or on the running dask ``scheduler`` at that
    address. A mistake raises ``InputError``, and a run that fails raises ``RunError``.
    """
    return run_campaign(
        study,
        out,
        backend=backend,
        precision=precision,
        workers=workers,
        cluster=cluster,
        scheduler=scheduler,
        extend=extend,
        progress=progress,
        may_fork=False,
    )


def run_campaign(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str] | None,
    *,
    backend: str,
    precision: str,
    workers: int | None,
    cluster: str | os.PathLike[str] | None,
    scheduler: str | None,
    extend: bool,
    progress: bool,
    may_fork: bool,
) -> xr.Dataset:
    """Do the work of ``run``. With ``may_fork``, other processes draw the charts."""
    # These are imported here, so that 'plan' does not wait for them.
    from quakecube.analysis.report.summary import flag_warnings
    from quakecube.progress import show_progress
    from quakecube.studies.cluster.cluster_file import choose_cluster
    from quakecube.studies.run.execute import execute
    from quakecube.studies.run.results_folder import claim

    as_dtype(precision)
    as_choice("backend", backend, ("auto", *BACKENDS))
    where = choose_cluster(workers, cluster, scheduler)
    loaded, analyses = validate(study)
    folder = Path("results", *file_stems([loaded.name])) if out is None else Path(out)
    try:
        with claim(folder) as results, show_progress(progress) as shown:
            shape = " × ".join(f"{size} {dim}" for dim, size in loaded.sizes.items())
            shown.note(f"{loaded.name}: {loaded.cells:,} cells ({shape})")
            execute(
                loaded,
                analyses,
                results,
                backend=backend,
                precision=precision,
                cluster=where,
                extend=extend,
                progress=shown,
            )
            cube = load_cube(folder)
            findings = _report(cube, folder, may_fork=may_fork)
            for finding in findings:
                for line in finding.headlines:
                    shown.note(line)
            shown.note(f"Report: {folder / 'report.html'}")
    except OSError as error:
        if error.errno in NO_ROOM:
            cause = f"no room to write ({error.strerror}); free some"
            raise RunError(f"{folder}: {cause}. {RESUME}") from error
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENAMETOOLONG):
            raise InputError(
                f"{folder}: cannot write here ({error}); choose another --out"
            ) from None
        raise RunError(f"{folder}: {error}. {RESUME}") from error
    for text in (
        *flag_warnings(cube.data),
        *(text for finding in findings for text in finding.warnings),
    ):
        warnings.warn(text, QuakecubeWarning, stacklevel=3)
    if any(finding.error for finding in findings):
        raise RunError(
            f"{folder}: the cube is complete, but an analysis failed; the report has the details. "
            "Change 'analyses' and run again, which recomputes nothing."
        )
    return cube.data


def _report(cube: Cube, folder: Path, *, may_fork: bool) -> list[Finding]:
    from quakecube.analysis.report.write import write_report

    return list(write_report(cube, folder, may_fork=may_fork).values())
