from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from quakecube.cli import options
from quakecube.studies.errors import InputError

if TYPE_CHECKING:
    from quakecube.studies.motions.motion import Motion

_MOST_CHARTED = 3
_DEFAULT_OUT = Path("record.png")
_FORMATS = ("png", "svg", "pdf")
# Marks the default chart as ours, so that only such a file is replaced without --out.
_MARK = "quakecube record"


def command(
    record: Annotated[
        str,
        typer.Argument(
            metavar="RECORD",
            help="A record, an archive, or a pattern in quotes such as 'knet/*.NS'.",
        ),
    ],
    units: options.UnitsOption = None,
    dt: options.DtOption = None,
    component: options.ComponentOption = None,
    format: options.FormatOption = None,
    layout: options.LayoutOption = None,
    skip: options.SkipOption = None,
    stationxml: options.StationxmlOption = None,
    highpass: options.HighpassOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The chart: .png, .svg or .pdf [default: record.png]."),
    ] = None,
) -> None:
    """List the series of a record, and draw them.

    The chart shows their acceleration, velocity and displacement.

    Example: quakecube record record.csv --units gal
    """
    from quakecube.analysis.charts.style import chart_style
    from quakecube.analysis.motions.record_chart import draw_record, record_table
    from quakecube.studies.atomic import replacing
    from quakecube.studies.motions.records.read import read_motions

    path = _chart_path(out)
    motions = read_motions(
        record,
        units=units,
        dt=dt,
        component=component,
        format=format,
        layout=layout,
        skip=skip,
        stationxml=stationxml,
        highpass=highpass,
    )
    if not motions:
        raise InputError(f"{record}: holds no {component} series; leave --component out")
    for motion in motions:
        print(_summary(motion))
    ending = path.suffix[1:].lower()
    path.parent.mkdir(parents=True, exist_ok=True)
    with chart_style(), replacing(path) as draft:
        figure = draw_record(record_table(motions[:_MOST_CHARTED]))
        figure.savefig(draft, format=ending, metadata={"Title": _MARK})
    if len(motions) > _MOST_CHARTED:
        print(f"The chart shows the first {_MOST_CHARTED} series; --component picks others.")
    print(f"Wrote {path}")


def _chart_path(out: Path | None) -> Path:
    if out is None:
        if _DEFAULT_OUT.exists() and _MARK.encode() not in _DEFAULT_OUT.read_bytes():
            raise InputError(
                f"{_DEFAULT_OUT}: exists, and this command did not write it; name a file with --out"
            )
        return _DEFAULT_OUT
    if out.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"{out}: --out must end in .png, .svg or .pdf")
    return out


def _summary(motion: "Motion") -> str:
    from quakecube.studies.motions.measures import measures

    facts = {name: float(fact.values) for name, fact in measures([motion])[0].items()}
    return (
        f"{motion.name}: direction {motion.meta['direction']}, "
        f"{motion.acc.size:,} samples of {motion.dt:g} s\n"
        f"  PGA {motion.pga:.4g} m/s², PGV {motion.pgv:.4g} m/s, PGD {facts['PGD']:.4g} m "
        f"({facts['PGD_without_drift']:.4g} m without drift)\n"
        f"  Arias intensity {facts['arias_intensity']:.4g} m/s, CAV {facts['CAV']:.4g} m/s, "
        f"significant duration {facts['significant_duration']:.4g} s"
    )
