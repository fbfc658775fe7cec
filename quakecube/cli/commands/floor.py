"""``quakecube floor``: the floor spectra of a building, as a table and a chart."""

import math
import sys
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from quakecube.cli import options, spectrum_options
from quakecube.studies.errors import InputError, suggest

_OUR_EXTENSION = (
    "The sum over modes is quakecube's own extension of the one-mass rule, and no code's method. "
    "'quakecube run modal-accuracy' measures its error."
)


class Method(StrEnum):
    kaneko = "kaneko"
    kaneko_phi = "kaneko_phi"
    yasui = "yasui"
    four_term = "four_term"
    four_term_peak = "four_term_peak"
    history = "history"


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SPECTRUM_OR_RECORD",
            help="A code (kokuji, eurocode8, asce7, rg160 or road_bridge), a file of period and Sa "
            "at 5 % damping, or a record.",
        ),
    ],
    ha: Annotated[
        list[str],
        typer.Option(
            metavar="LIST", help="Damping ratios of the secondary system, such as 0.02,0.05."
        ),
    ],
    Tb: Annotated[
        list[str] | None,
        typer.Option(
            "--Tb",
            metavar="LIST",
            help="Periods of the building (s). A table of modes has its own.",
        ),
    ] = None,
    hb: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="Damping ratios of the building.")
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A building's YAML file, or a CSV of its modes. Gives every floor."
        ),
    ] = None,
    Cy: Annotated[
        list[str] | None,
        typer.Option(
            "--Cy",
            metavar="LIST",
            help="Yield shear divided by weight. Needs --model and a record.",
        ),
    ] = None,
    k2: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST", help="Stiffness after yield divided by initial stiffness [default: 0]."
        ),
    ] = None,
    mass: Annotated[
        float | None,
        typer.Option(
            metavar="NUMBER", help="The mass of the secondary system (kg). Adds its force (N)."
        ),
    ] = None,
    gamma: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            help="Frequency ratios Tb/Ta, or FIRST:LAST:COUNT [default: a wide range].",
        ),
    ] = None,
    Ta: Annotated[
        list[str] | None,
        typer.Option(
            "--Ta", metavar="LIST", help="Periods of the secondary system (s), in place of --gamma."
        ),
    ] = None,
    method: Annotated[
        Method | None,
        typer.Option(
            help="four_term, four_term_peak and history need a record [default: kaneko; history "
            "for a model and a record]."
        ),
    ] = None,
    compare: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Other methods to draw too, such as kaneko_phi,yasui."),
    ] = None,
    phi: Annotated[
        str | None,
        typer.Option(
            metavar="A1,A2", help="The constants of φ in the method kaneko_phi [default: 0.5,20]."
        ),
    ] = None,
    broaden: Annotated[
        float,
        typer.Option(
            metavar="NUMBER", help="Widen peaks by this share of their frequency; 0 for none."
        ),
    ] = 0.15,
    level: spectrum_options.LevelOption = None,
    Z: spectrum_options.ZoneOption = None,
    ag: spectrum_options.AgOption = None,
    ground: spectrum_options.GroundOption = None,
    type: spectrum_options.TypeOption = None,
    S: spectrum_options.SoilFactorOption = None,
    TB: spectrum_options.TBOption = None,
    TC: spectrum_options.TCOption = None,
    TD: spectrum_options.TDOption = None,
    SDS: spectrum_options.SDSOption = None,
    SD1: spectrum_options.SD1Option = None,
    TL: spectrum_options.TLOption = None,
    pga: spectrum_options.PgaOption = None,
    motion: spectrum_options.MotionOption = None,
    soil_type: spectrum_options.SoilTypeOption = None,
    damping_factor: spectrum_options.DampingFactorOption = None,
    alpha: spectrum_options.AlphaOption = None,
    units: options.UnitsOption = None,
    dt: options.DtOption = None,
    component: options.ComponentOption = None,
    format: options.FormatOption = None,
    layout: options.LayoutOption = None,
    skip: options.SkipOption = None,
    stationxml: options.StationxmlOption = None,
    highpass: options.HighpassOption = None,
    record: Annotated[
        bool,
        typer.Option(
            "--record", help="Read the file as a record, even if it has no negative value."
        ),
    ] = False,
    backend: options.BackendOption = options.Backend.auto,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The CSV file; the charts go beside it. '-' prints the CSV [default: floor.csv].",
        ),
    ] = None,
) -> None:
    """Compute floor spectra from a design spectrum or a record.

    Writes a CSV file, in s and m/s², and a chart. The secondary system is the light part on the
    floor, such as a ceiling or a machine.

    Example: quakecube floor kokuji --soil-type 2 --Tb 0.5 --hb 0.05 --ha 0.02
    """
    from quakecube.analysis.buildings.floor_chart import draw_building
    from quakecube.analysis.buildings.floor_table import building_table
    from quakecube.analysis.charts.chart import Chart, save_chart
    from quakecube.analysis.floor_spectra.direct import table as one_mass
    from quakecube.analysis.floor_spectra.direct.broadening import check_width
    from quakecube.analysis.floor_spectra.direct.methods import LABELS, RULES
    from quakecube.analysis.output import write_csv
    from quakecube.cli.floor_inputs import read_ground, read_model
    from quakecube.cli.floor_output import output_stem, rounded, summary_lines
    from quakecube.studies.motions.motion import Motion

    building, model_files = (None, []) if model is None else read_model(model)
    stem = None if out == Path("-") else output_stem(out, [Path(source), *model_files])
    check_width(broaden)
    if mass is not None and not 0 < mass < math.inf:
        raise InputError(f"--mass is {mass:g}; give the secondary system's mass in kg, above 0")
    axes = _axes(building is not None, Tb=Tb, hb=hb, ha=ha, gamma=gamma, Ta=Ta, Cy=Cy, k2=k2)
    flags = {
        **{"level": level, "Z": Z, "pga": pga, "motion": motion, "SDS": SDS, "SD1": SD1, "TL": TL},
        **{"ag": ag, "ground": ground, "type": type, "S": S, "TB": TB, "TC": TC, "TD": TD},
        "soil_type": soil_type,
        "damping_factor": damping_factor.value if damping_factor else None,
        "alpha": alpha,
        "units": units,
        "dt": dt,
        "component": component,
        "format": format,
        "layout": layout,
        "skip": skip,
        "stationxml": stationxml,
        "highpass": highpass,
    }
    shaking, title = read_ground(source, record, flags)
    is_exact = building is not None and isinstance(shaking, Motion)
    method = method or (Method.history if is_exact else Method.kaneko)
    methods = one_mass.with_history([method.value, *_compared(compare)], shaking)

    how: dict[str, Any] = {"methods": methods, "broaden": broaden}
    settings: dict[str, Any] = {**how, "phi": _phi(phi, methods), "backend": backend.value}
    description = f"{title}; method: {LABELS[methods[0]]}"
    notes = []
    if building is None:
        table = one_mass.floor_table(shaking, axes, **settings)
        draw = partial(one_mass.draw_floor, title=title, **how)
    else:
        table = building_table(shaking, building, axes, **settings)
        if methods[0] in RULES:
            description += " on each mode"
        if set(methods) & set(RULES):
            notes.append(_OUR_EXTENSION)
        draw = partial(draw_building, title=description, **how)
    if building is not None or mass is not None:
        table = one_mass.with_forces(table, mass)
    table = rounded(table)

    if stem is None:
        write_csv(table, sys.stdout)
        for note in notes:
            print(note, file=sys.stderr)
        return
    stem.parent.mkdir(parents=True, exist_ok=True)
    save_chart(Chart("floor", title, table, draw), stem)
    print(description, *summary_lines(table, methods), *notes, sep="\n")
    print(f"Wrote {stem}.csv, {stem.name}.png and {stem.name}.svg")


def _axes(has_model: bool, **texts: list[str] | None) -> dict[str, Any]:
    """The numbers of each flag that is given."""
    axes = {name: options.numbers(f"--{name}", text) for name, text in texts.items() if text}
    if has_model:
        return axes
    for name in ("Tb", "hb"):
        if name not in axes:
            raise InputError(f"--{name} is missing; add it, or give a table of modes with --model")
    for name in ("Cy", "k2"):
        if name in axes:
            raise InputError(f"--{name} needs --model; for one mass, its file holds 'storeys: 1'")
    return axes


def _compared(texts: list[str] | None) -> list[str]:
    known = [method.value for method in Method]
    names = [name.strip() for text in texts or () for name in text.split(",")]
    for name in names:
        if name not in known:
            raise InputError(f"--compare: '{name}' is unknown; {suggest(name, known)}")
    return names


def _phi(text: str | None, methods: list[str]) -> tuple[float, float] | None:
    if text is None:
        return None
    if "kaneko_phi" not in methods:
        raise InputError("--phi: only the method 'kaneko_phi' uses it; choose that method")
    match options.numbers("--phi", [text]):
        case [a1, a2] if -1 < a1 < math.inf and 0 <= a2 < math.inf:
            return a1, a2
    raise InputError("--phi: give a1 (above −1) and a2 (0 or more), such as 0.5,20")
