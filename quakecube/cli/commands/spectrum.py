import sys
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quakecube.cli import options
from quakecube.studies.errors import InputError

if TYPE_CHECKING:
    from gpukern.arguments import Array
    from quakecube.studies.motions.motion import Motion


def command(
    record: Annotated[Path, typer.Argument(metavar="RECORD", help="An acceleration record.")],
    second: Annotated[
        Path | None,
        typer.Argument(
            metavar="SECOND", help="The other horizontal component, for RotD50 and RotD100."
        ),
    ] = None,
    period: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            help="Periods (s), or FIRST:LAST:COUNT on a log scale [default: 0.01:10:121].",
        ),
    ] = None,
    damping: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Damping ratios, such as 0.02,0.05 [default: 0.05]."),
    ] = None,
    rotd: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            help="Percentiles over all directions of two horizontal components, such as 50,100.",
        ),
    ] = None,
    units: options.UnitsOption = None,
    dt: options.DtOption = None,
    component: options.ComponentOption = None,
    format: options.FormatOption = None,
    layout: options.LayoutOption = None,
    skip: options.SkipOption = None,
    stationxml: options.StationxmlOption = None,
    highpass: options.HighpassOption = None,
    peaks: Annotated[
        options.Peaks,
        typer.Option(
            help="Find peaks over all time, or only at the record's samples, as most programs do."
        ),
    ] = options.Peaks.continuous,
    backend: options.BackendOption = options.Backend.auto,
    precision: options.PrecisionOption = options.Precision.float64,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The CSV file to write [default: standard output]."),
    ] = None,
) -> None:
    """Compute the response spectra of a record.

    Writes CSV, in m, m/s and m/s².

    Example: quakecube spectrum record.csv --units gal --period 0.2,0.5,1
    """
    from quakecube.studies.motions.records.read import read_motion

    for path in filter(None, [record, second]):
        if out is not None and out.exists() and path.exists() and out.samefile(path):
            raise InputError(f"{out}: is the record itself; choose another --out")
    grid = _grid(period or ["0.01:10:121"], damping or ["0.05"])
    reading: dict[str, Any] = {
        "units": units,
        "dt": dt,
        "component": component,
        "format": format,
        "layout": layout,
        "skip": skip,
        "stationxml": stationxml,
        "highpass": highpass,
    }
    if rotd or second:
        from quakecube.rotd import checked_percentiles, rotd_values

        texts = [text.replace("%", "") for text in rotd or ["50,100"]]
        percentiles = checked_percentiles(options.numbers("--rotd", texts))
        h1, h2 = _pair(record, second, reading)
        results = rotd_values(h1, h2, grid, percentiles, backend.value, peaks.value)
        grid["percentile"] = percentiles
    else:
        motion = read_motion(record, **reading)
        results = _spectra(motion, grid, backend.value, precision.value, peaks.value)
    text = _csv(grid, {name: values.astype(precision.value) for name, values in results.items()})
    if out is None:
        sys.stdout.write(text)
    else:
        out.write_text(text, encoding="utf-8", newline="\n")


def _grid(period: list[str], damping: list[str]) -> dict[str, "Array"]:
    from quakecube.studies.kinds.response_spectrum import KIND

    grid = {}
    for axis, texts in zip(KIND.axes, (period, damping), strict=True):
        given = options.numbers(f"--{axis.name}", texts)
        try:
            grid[axis.name] = axis.values(given)
        except InputError as error:
            raise InputError(f"--{axis.name}: {error}") from None
    return grid


def _pair(record: Path, second: Path | None, reading: dict[str, Any]) -> list["Motion"]:
    """One series of each file, or two of the one file. --component may name them: 1,3"""
    from quakecube.studies.motions.records.read import read_motion, read_motions
    from quakecube.studies.parsing.number_lists import list_items

    component = reading.pop("component")
    names = list_items(component) if component else []
    if len(names) == 2 or second:
        first_name, second_name = names if len(names) == 2 else (component, component)
        return [
            read_motion(record, component=first_name, **reading),
            read_motion(second or record, component=second_name, **reading),
        ]
    motions = read_motions(record, component=component or "horizontal", **reading)
    if len(motions) != 2:
        raise InputError(
            f"{record}: RotD needs two horizontal components, and it has {len(motions)}; "
            "name a second file, or choose two with --component, such as 1,2"
        )
    return motions


def _spectra(
    motion: "Motion", grid: dict[str, "Array"], backend: str, precision: str, peaks: str
) -> dict[str, "Array"]:
    """The results of ``response_spectrum``, as plain arrays.

    The first Dataset of a process makes xarray import dask and CuPy. That would take longer than
    all the rest of this command.
    """
    from quakecube.studies.kinds.declaration import Block
    from quakecube.studies.kinds.response_spectrum import KIND

    KIND.check(grid, None, motion.dt)
    results = KIND.compute(Block([motion], grid, backend, precision, peaks))
    return {variable.name: results[variable.name] for variable in KIND.variables_on(grid)}


def _csv(grid: Mapping[str, "Array"], results: Mapping[str, "Array"]) -> str:
    columns = (values.ravel().tolist() for values in results.values())
    rows = (
        ",".join(f"{value:.8g}" for value in (*cell, *result))
        for cell, result in zip(product(*grid.values()), zip(*columns, strict=True), strict=True)
    )
    return "\n".join([",".join([*grid, *results]), *rows, ""])
