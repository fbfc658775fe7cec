import sys
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quakecube.cli import options
from quakecube.studies.errors import InputError

if TYPE_CHECKING:
    from quakecube.studies.motions.design_spectra.spectra import Target
    from quakecube.studies.motions.motion import Motion

_CODE = "kokuji"
_DEFAULT_OUT = Path("floor.csv")
_READING = ("units", "dt", "component", "format", "layout", "skip", "stationxml")
_MOST_LINES = 24


class Method(StrEnum):
    kaneko = "kaneko"
    kaneko_phi = "kaneko_phi"
    yasui = "yasui"
    four_term = "four_term"
    four_term_peak = "four_term_peak"
    history = "history"


class Factor(StrEnum):
    Dh = "Dh"
    Fh = "Fh"


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SPECTRUM_OR_RECORD",
            help="'kokuji' for the code's spectrum, a table of period and 5 % Sa, or a record.",
        ),
    ],
    Tb: Annotated[list[str], typer.Option("--Tb", help="Periods of the building (s): 0.5,1")],
    hb: Annotated[list[str], typer.Option(help="Dampings of the building: 0.02,0.05")],
    ha: Annotated[list[str], typer.Option(help="Dampings of the secondary system.")],
    gamma: Annotated[
        list[str] | None,
        typer.Option(help="Tb/Ta, as a list or FIRST:LAST:COUNT [default: the verified range]."),
    ] = None,
    Ta: Annotated[
        list[str] | None, typer.Option("--Ta", help="Secondary periods (s), in place of --gamma.")
    ] = None,
    method: Annotated[Method, typer.Option(help="The last three need a record.")] = Method.kaneko,
    phi: Annotated[
        str | None, typer.Option(metavar="A1,A2", help="For kaneko_phi [default: 0.5,20].")
    ] = None,
    broaden: Annotated[
        float, typer.Option(help="Widen peaks by this share of frequency; 0 for none.")
    ] = 0.15,
    level: Annotated[int | None, typer.Option(help="Of kokuji: 1 or 2 [default: 2].")] = None,
    Z: Annotated[
        float | None, typer.Option("--Z", help="Zone factor of kokuji [default: 1].")
    ] = None,
    soil_type: Annotated[
        int | None, typer.Option(help="Multiply a spectrum by Gs of soil type 1, 2 or 3.")
    ] = None,
    damping_factor: Annotated[
        Factor | None, typer.Option(help="Takes a spectrum to other dampings [default: Dh].")
    ] = None,
    alpha: Annotated[
        float | None, typer.Option(help="Of Dh; 25 suits records [default: 75].")
    ] = None,
    units: options.UnitsOption = None,
    dt: options.DtOption = None,
    component: options.ComponentOption = None,
    format: options.FormatOption = None,
    layout: options.LayoutOption = None,
    skip: options.SkipOption = None,
    stationxml: options.StationxmlOption = None,
    record: Annotated[
        bool, typer.Option("--record", help="The file is a record, though it never goes negative.")
    ] = False,
    backend: options.BackendOption = options.Backend.auto,
    out: Annotated[
        Path | None,
        typer.Option(help="The CSV, with PNG and SVG beside it; - prints it [default: floor.csv]."),
    ] = None,
) -> None:
    """Write a floor spectrum, in m/s², as CSV and a chart."""
    from quakecube.analysis.charts.chart import Chart, save_chart
    from quakecube.analysis.floor_spectra.direct.broadening import check_width
    from quakecube.analysis.floor_spectra.direct.methods import LABELS
    from quakecube.analysis.floor_spectra.direct.table import (
        MOST_CURVES,
        MOST_PANELS,
        draw_floor,
        floor_table,
        peaks_of,
    )
    from quakecube.analysis.output import write_csv

    stem = None if out == Path("-") else _stem(out, Path(source))
    check_width(broaden)
    Tbs, hbs, has = (options.numbers(*pair) for pair in (("--Tb", Tb), ("--hb", hb), ("--ha", ha)))
    ground, title = _read(
        source,
        record,
        {
            "level": level,
            "Z": Z,
            "soil_type": soil_type,
            "damping_factor": damping_factor and damping_factor.value,
            "alpha": alpha,
            "units": units,
            "dt": dt,
            "component": component,
            "format": format,
            "layout": layout,
            "skip": skip,
            "stationxml": stationxml,
        },
    )
    table = floor_table(
        ground,
        Tbs,
        hbs,
        has,
        options.numbers("--gamma", gamma) if gamma else None,
        options.numbers("--Ta", Ta) if Ta else None,
        method=method.value,
        broaden=broaden,
        phi=None if phi is None else options.numbers("--phi", [phi]),
        backend=backend.value,
    )
    if stem is None:
        write_csv(table, sys.stdout)
        return
    stem.parent.mkdir(parents=True, exist_ok=True)
    draw = partial(draw_floor, title=title, method=method.value, broaden=broaden)
    save_chart(Chart("floor", title, table, draw), stem)

    print(f"{title}; method: {LABELS[method.value]}")
    for row in peaks_of(table)[:_MOST_LINES].itertuples():
        exact = f"; time history up to {row.Saf_history:.4g}" if "Saf_history" in table else ""
        print(
            f"Tb = {row.Tb:g} s, hb = {row.hb:g}, ha = {row.ha:g}: "
            f"Saf up to {row.Saf:.4g} m/s² at Ta = {row.Ta:.3g} s{exact}"
        )
    if table.groupby(["Tb", "hb"]).ngroups > MOST_PANELS or table.ha.nunique() > MOST_CURVES:
        print("The chart shows some of the curves; the CSV holds all.")
    print(f"Wrote {stem}.csv, {stem.name}.png and {stem.name}.svg")


def _stem(out: Path | None, source: Path) -> Path:
    """The results' path without its ending. Nothing of the user's own is written over."""
    path = out or _DEFAULT_OUT
    if path.is_dir():
        path /= _DEFAULT_OUT
    stem = path.with_suffix("") if path.suffix.lower() in (".csv", ".png", ".svg") else path
    csv, *charts = (stem.with_name(f"{stem.name}.{ending}") for ending in ("csv", "png", "svg"))
    if csv.exists() and source.exists() and csv.samefile(source):
        raise InputError(f"{csv}: is the input itself; choose another --out")
    if out is None or out.is_dir():
        ours = csv.is_file() and csv.read_bytes().startswith(b"Tb,hb,ha,gamma,Ta,Saf")
        if not ours and (taken := [file for file in (csv, *charts) if file.exists()]):
            raise InputError(
                f"{taken[0]}: exists, and this command did not write it; name a file with --out"
            )
    return stem


def _read(source: str, record: bool, flags: dict[str, Any]) -> tuple["Target | Motion", str]:
    """The ground's spectrum or record, and what to call it."""
    from quakecube.studies.motions.design_spectra.detection import holds_spectrum
    from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum, TableSpectrum
    from quakecube.studies.motions.design_spectra.tables import read_spectrum
    from quakecube.studies.motions.records.read import read_motion

    given = {name: value for name, value in flags.items() if value is not None}
    factors = ("soil_type", "damping_factor", "alpha")

    def allow(what: str, *names: str) -> None:
        for name in given:
            if name not in names:
                raise InputError(f"--{name.replace('_', '-')} does not apply to {what}; remove it")

    if given.get("damping_factor") == "Fh" and "alpha" in given:
        raise InputError("--alpha belongs to Dh; remove it, or remove --damping-factor Fh")
    path = Path(source)
    spectrum: Target
    if source == _CODE and not record:
        allow(_CODE, "level", "Z", *factors)
        spectrum = code = CodeSpectrum(**given)
        title = f"Notification 1461, level {code.level}" + f", Z = {code.Z:g}" * (code.Z != 1)
    elif not path.exists():
        raise InputError(f"{source}: no such file; give a record, a spectrum's table, or {_CODE}")
    elif record or not holds_spectrum(path):
        allow(f"{source}, which is a record", *_READING)
        return read_motion(path, **given), f"Record {path.name}"
    else:
        try:
            allow("a spectrum's table", "units", *factors)
            table = read_spectrum(path, given.pop("units", None))
        except InputError as error:
            raise InputError(f"{error}. If {path.name} is a record, add --record") from None
        spectrum, title = TableSpectrum(table.period, table.Sa, **given), f"Spectrum {path.name}"
    title += f", soil type {spectrum.soil_type}" if spectrum.soil_type else ""
    factor = "Fh" if spectrum.damping_factor == "Fh" else f"Dh with α = {spectrum.alpha:g}"
    return spectrum, f"{title}, {factor}"
