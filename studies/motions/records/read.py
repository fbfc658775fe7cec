"""Records from files. The format is told by the content, never by the name.

A format is a module with ``recognises(lines)`` and ``read(path, lines)``, which gives its channels.
What no format recognises is read as plain text by ``table``.
"""

import math
import numbers
import os
from pathlib import Path

import numpy as np

from quakecube.studies.errors import InputError, suggest
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.records import seismic
from quakecube.studies.motions.records.agencies import cosmos, csmip, esm, jma, knet, peer, smc
from quakecube.studies.motions.records.channel import Channel, to_motion
from quakecube.studies.motions.records.components import choose, labels
from quakecube.studies.motions.records.fortran import parse_format
from quakecube.studies.motions.records.plain_text import table
from quakecube.studies.motions.records.plain_text.arrangement import LAYOUTS
from quakecube.studies.parsing.text import decode, fold, printable, read_bytes, split_lines
from quakecube.studies.units import to_si

_FORMATS = (cosmos, knet, esm, peer, jma, smc, csmip)


def read_motion(
    path: str | os.PathLike[str],
    *,
    units: str | None = None,
    dt: float | None = None,
    component: str | int | None = None,
    format: str | None = None,
    layout: str | None = None,
    skip: int | None = None,
    stationxml: str | os.PathLike[str] | None = None,
) -> Motion:
    """Read one acceleration record, in m/s².

    ``units`` and ``dt`` (s) are needed where the file does not state them, and must agree with it
    where it does. ``component`` picks one of several series, by name or by number from 1.

    Plain text rarely needs more. ``format`` is a Fortran format such as '10F7.2'; ``layout`` says
    whether several columns are series ('columns') or one series ('wrapped'); ``skip`` is a number
    of first lines to ignore. ``stationxml`` calibrates the counts of a miniSEED or SAC file.
    """
    path = Path(path)
    channels = _channels(path, units, dt, format, layout, skip, stationxml)
    chosen = choose(path, channels, component)
    if len(chosen) != 1:
        names = [labels(channels)[i] for i in chosen or range(len(channels))]
        holds = "several series" if chosen else f"no {component} series"
        raise InputError(f"{path}: holds {holds}; set component to one of {', '.join(names)}")
    return _motions(path, channels, chosen, units, dt)[0]


def read_motions(
    path: str | os.PathLike[str],
    *,
    units: str | None = None,
    dt: float | None = None,
    component: str | int | None = None,
    format: str | None = None,
    layout: str | None = None,
    skip: int | None = None,
    stationxml: str | os.PathLike[str] | None = None,
) -> list[Motion]:
    """Every acceleration in a file, or those that ``component`` names; see ``read_motion``.

    ``component`` may also be 'horizontal' or 'vertical', and then the list may be empty.
    """
    path = Path(path)
    channels = _channels(path, units, dt, format, layout, skip, stationxml)
    return _motions(path, channels, choose(path, channels, component), units, dt)


def check_options(
    units: str | None, dt: float | None, format: str | None, layout: str | None, skip: int | None
) -> None:
    if units is not None:
        to_si(units)
    if dt is not None and not (isinstance(dt, numbers.Real) and 0 < dt < math.inf):
        raise InputError(f"dt must be a positive time step in seconds, not {dt!r}")
    if format is not None:
        parse_format(format)
    if layout is not None and fold(str(layout)) not in LAYOUTS:
        raise InputError(f"layout '{layout}' is unknown; {suggest(layout, LAYOUTS)}")
    if skip is not None and not (isinstance(skip, numbers.Integral) and skip >= 0):
        raise InputError(f"skip must be a number of lines, not {skip!r}")


def _channels(
    path: Path,
    units: str | None,
    dt: float | None,
    format: str | None,
    layout: str | None,
    skip: int | None,
    stationxml: str | os.PathLike[str] | None,
) -> list[Channel]:
    check_options(units, dt, format, layout, skip)
    raw = read_bytes(path)
    # A damaged number may overflow on the way to being refused.
    with np.errstate(all="ignore"):
        if kind := seismic.format_of(raw):
            return seismic.read(path, raw, kind, units, Path(stationxml) if stationxml else None)
        if b"FDSNStationXML" in raw[:2000]:
            raise InputError(f"{path}: is StationXML; name the miniSEED or SAC file it describes")
        lines = split_lines(decode(path, raw))
        for reader in _FORMATS if skip is None else ():
            if reader.recognises(lines):
                channels: list[Channel] = reader.read(path, lines)
                return channels
        layout = fold(layout) if layout else None
        return table.read(path, lines, dt=dt, format=format, layout=layout, skip=skip)


def _motions(
    path: Path, channels: list[Channel], chosen: list[int], units: str | None, dt: float | None
) -> list[Motion]:
    names = [f"{path.name}:{label}" for label in labels(channels)]
    names = names if len(channels) > 1 else [path.name]
    return [to_motion(path, channels[i], printable(names[i]), units, dt) for i in chosen]
