import sys
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from quakecube.cli import options
from quakecube.studies.errors import InputError

if TYPE_CHECKING:
    from quakecube.studies.motions.motion import Motion


def command(
    record: Annotated[Path, typer.Argument(help="An acceleration record.")],
    period: Annotated[
        list[str] | None,
        typer.Option(help="Periods (s): 0.5,1,2 or FIRST:LAST:COUNT [default: 0.01:10:121]."),
    ] = None,
    damping: Annotated[
        list[str] | None, typer.Option(help="Fractions of critical [default: 0.05].")
    ] = None,
    units: options.UnitsOption = None,
    dt: options.DtOption = None,
    component: options.ComponentOption = None,
    format: options.FormatOption = None,
    layout: options.LayoutOption = None,
    skip: options.SkipOption = None,
    stationxml: options.StationxmlOption = None,
    peaks: Annotated[
        options.Peaks, typer.Option(help="'samples' reads peaks as most programs do.")
    ] = options.Peaks.continuous,
    backend: options.BackendOption = options.Backend.auto,
    precision: options.PrecisionOption = options.Precision.float64,
    out: Annotated[Path | None, typer.Option(help="A CSV file [default: standard output].")] = None,
) -> None:
    """Write a record's response spectra as CSV, in m, m/s and m/s²."""
    from quakecube.studies.motions.records.read import read_motion

    if out is not None and out.exists() and record.exists() and out.samefile(record):
        raise InputError(f"{out}: is the record itself; choose another --out")
    periods = options.numbers("--period", period or ["0.01:10:121"])
    dampings = options.numbers("--damping", damping or ["0.05"])
    motion = read_motion(
        record,
        units=units,
        dt=dt,
        component=component,
        format=format,
        layout=layout,
        skip=skip,
        stationxml=stationxml,
    )
    text = _csv(motion, periods, dampings, backend.value, precision.value, peaks.value)
    if out is None:
        sys.stdout.write(text)
    else:
        out.write_text(text, encoding="utf-8", newline="\n")


def _csv(
    motion: "Motion",
    periods: list[float],
    dampings: list[float],
    backend: str,
    precision: str,
    peaks: str,
) -> str:
    """What ``response_spectrum`` gives, with no Dataset: the first one that a process builds makes
    xarray import dask and CuPy, which takes longer than all the rest of this command."""
    from quakecube.studies.kinds.declaration import Block
    from quakecube.studies.kinds.response_spectrum import KIND

    grid = {}
    for axis, given in zip(KIND.axes, (periods, dampings), strict=True):
        try:
            grid[axis.name] = axis.values(given)
        except InputError as error:
            raise InputError(f"--{axis.name}: {error}") from None
    KIND.check(grid, None, motion.dt)
    found = KIND.compute(Block([motion], grid, backend, precision, peaks))
    names = [variable.name for variable in KIND.variables_on(grid)]
    results = zip(*(found[name].astype(precision).ravel().tolist() for name in names), strict=True)
    rows = (
        ",".join(f"{value:.8g}" for value in (*cell, *result))
        for cell, result in zip(product(*grid.values()), results, strict=True)
    )
    return "\n".join([",".join([*grid, *names]), *rows, ""])
