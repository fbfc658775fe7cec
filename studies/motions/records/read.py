"""Motions from files."""

from __future__ import annotations

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from quakecube.studies.errors import InputError, Problems
from quakecube.studies.motions import drift
from quakecube.studies.motions.directions import UNKNOWN, split_file_name
from quakecube.studies.motions.motion import Motion, changed, warn
from quakecube.studies.motions.records import components
from quakecube.studies.motions.records.channel import to_motion
from quakecube.studies.motions.records.contents import RecordFile, contents
from quakecube.studies.motions.records.formats import Options
from quakecube.studies.motions.records.globs import matching_files
from quakecube.studies.parsing.text import printable

_MOST_NAMED = 20


@dataclass(frozen=True)
class Series:
    """One series of a file. ``direction`` takes the file's other series into account."""

    file: RecordFile
    index: int
    label: str
    direction: str

    @property
    def choice(self) -> str:
        """The value of ``component`` that picks it."""
        if self.file.member and len(self.file.channels) == 1:
            return self.file.member
        return f"{self.file.member}:{self.label}" if self.file.member else self.label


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
    highpass: float | None = None,
) -> Motion:
    """Read one acceleration record. The format is recognised from the file's content.

    Parameters
    ----------
    path : str or path
        A record, an .xlsx workbook, or a zip or tar archive.
    units : str, optional
        Such as 'g', 'gal' or 'm/s2'. Needed if the file does not say; if it does, they must agree.
    dt : float, optional
        The time step (s). Needed if the file does not say; if it does, they must agree.
    component : str or int, optional
        Picks one of several series, by name or by number from 1.
    format : str, optional
        The Fortran format of fixed-width text, such as '10F7.2'.
    layout : {'columns', 'wrapped'}, optional
        Whether unnamed columns are several series or one.
    skip : int, optional
        Read the file as plain text, and ignore this many first lines.
    stationxml : str or path, optional
        Calibrates the counts of a miniSEED or SAC file.
    highpass : float, optional
        Remove drift below this frequency (Hz); see ``highpass``. Without it nothing is filtered,
        and a record that drifts gives a warning.

    Returns
    -------
    Motion
        In m/s², with the header's facts in ``meta``.

    Raises
    ------
    InputError
        If the file is damaged or holds no acceleration, or if an option is missing or contradicts
        the file.

    Warns
    -----
    QuakecubeWarning
        If the velocity drifts, or if the units, the time step or the direction are in doubt.

    Examples
    --------
    >>> import pathlib, quakecube as qc
    >>> _ = pathlib.Path("a.csv").write_text("time,acc (gal)\\n0,0\\n0.01,150\\n0.02,-80\\n")
    >>> qc.read_motion("a.csv")
    <Motion a.csv: 3 × 0.01 s, PGA 1.5 m/s²>
    """
    path = Path(path)
    inventory = Path(stationxml) if stationxml else None
    options = Options(units, dt, format, layout, skip, inventory, highpass)
    files = contents(path, options)
    chosen = select(files, component)
    if len(chosen) != 1:
        choices = [series.choice for series in chosen or select(files, None)]
        listed = ", ".join(choices[:_MOST_NAMED]) + (", …" if len(choices) > _MOST_NAMED else "")
        holds = "several series" if chosen else f"no {component} series"
        raise InputError(f"{path}: holds {holds}; set component to one of {listed}")
    warn_of_unknown_directions(chosen, component)
    return _filtered_and_checked(motion_of(chosen[0], options, path.name, path.name), options)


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
    highpass: float | None = None,
) -> list[Motion]:
    """Read every acceleration series of a file, of an archive, or of the files that match a glob.

    Parameters
    ----------
    path : str or path
        A file, or a pattern such as 'knet/**/*.NS'.
    component : str or int, optional
        A name, a number from 1, 'horizontal' or 'vertical'. By default, all series are read.
    units, format, layout, skip, stationxml : optional
        As in ``read_motion``.
    dt, highpass : float, optional
        The time step (s) and the corner of the filter (Hz), as in ``read_motion``.

    Returns
    -------
    list of Motion
        In m/s², sorted by file. It is empty if no series is horizontal or vertical, as asked.

    Raises
    ------
    InputError
        If no file matches. Otherwise as in ``read_motion``, with all bad files in one message.

    Examples
    --------
    >>> import pathlib, quakecube as qc
    >>> _ = pathlib.Path("b.csv").write_text("t,NS,EW,UD\\n0,0,0,0\\n0.01,150,90,40\\n")
    >>> [m.name for m in qc.read_motions("b.*", units="gal", component="horizontal")]
    ['b.csv:NS', 'b.csv:EW']
    """
    inventory = Path(stationxml) if stationxml else None
    options = Options(units, dt, format, layout, skip, inventory, highpass)
    paths = [Path(path)]
    folder = None
    if glob.has_magic(os.fspath(path)) and not os.path.exists(path):
        paths, folder = matching_files(Path(), os.path.expanduser(path))
        if not paths:
            raise InputError(f"no file matches '{path}'; paths are relative to {Path.cwd()}")
    motions: list[Motion] = []
    problems = Problems()
    for one in paths:
        with problems.gather():
            name = one.relative_to(folder).as_posix() if folder else one.name
            chosen = select(contents(one, options), component, among_others=len(paths) > 1)
            warn_of_unknown_directions(chosen, component)
            motions += [
                _filtered_and_checked(motion_of(s, options, name, name), options) for s in chosen
            ]
    problems.check()
    if not motions and not components.is_group(component):
        raise InputError(f"no file that matches '{path}' has the component '{component}'")
    return motions


def select(
    files: Sequence[RecordFile], component: str | int | None, among_others: bool = False
) -> list[Series]:
    """The series that ``component`` names. ``among_others`` allows that there is none."""
    everything = [
        Series(file, index, label, direction)
        for file in files
        for index, (label, direction) in enumerate(
            zip(components.labels(file.channels), components.directions(file.channels), strict=True)
        )
    ]
    in_archive = [s for s in everything if s.file.member and component in (s.choice, s.file.member)]
    if in_archive:
        return in_archive
    wanted = {id(file): components.choose(file.channels, component) for file in files}
    chosen = [s for s in everything if s.index in wanted[id(s.file)]]
    if not (chosen or among_others or components.is_group(component)):
        path = (
            files[0].path if len(files) == 1 else files[0].path.parents[files[0].member.count("/")]
        )
        named = len(everything) > 1 or files[0].channels[0].component
        held = (
            ", ".join(s.choice for s in everything[:_MOST_NAMED]) if named else "one unnamed series"
        )
        raise InputError(f"{path}: has no component '{component}'; it holds {held}")
    return chosen


def warn_of_unknown_directions(chosen: Sequence[Series], component: str | int | None) -> None:
    """'horizontal' takes a series of unknown direction too, but never without a word."""
    if not components.asks_horizontal(component):
        return
    for path in dict.fromkeys(s.file.path for s in chosen if s.direction == UNKNOWN):
        unknown = [s for s in chosen if s.file.path == path and s.direction == UNKNOWN]
        labels = ", ".join(series.label for series in unknown[:_MOST_NAMED])
        if len(unknown[0].file.channels) == 1:
            doubt = "the direction of its series is unknown"
            cure = "leave component out"
        elif labels.replace(", ", "").isdigit():
            doubt = f"does not name its {len(unknown)} series, so their directions are unknown"
            cure = "set component, such as [1, 2] or all"
        else:
            doubt = f"the direction of {labels} is unknown"
            cure = "set component to names, or to all"
        warn(f"{path}: {doubt}. What is used as horizontal may be vertical; check it, and {cure}")


def motion_of(series: Series, options: Options, name: str, source: str) -> Motion:
    """The series, not yet filtered. ``name`` and ``source`` stand for the file on disk."""
    file = series.file
    if file.member:
        name = f"{name}/{file.member}"
        source = f"{source}/{file.member}"
    if len(file.channels) > 1:
        name = f"{name}:{series.label}"
    channel = file.channels[series.index]
    motion = to_motion(file.path, channel, printable(name), options.units, options.dt)
    source = printable(source)
    record = _record_id(motion, source, series)
    return changed(motion, source=source, record=record, direction=series.direction)


def _record_id(motion: Motion, source: str, series: Series) -> str:
    """The same text for all components of a recording, whether they are in one file or not."""
    event = motion.meta.get("event")
    station = motion.meta.get("station")
    if event and station:
        return f"{event}, {station}"
    path = PurePosixPath(source)
    stem = str(path.parent / split_file_name(path.name)[0])
    if station:
        return f"{stem}, {station}"
    # More series than one sensor has are taken as different recordings.
    is_one_sensor = len(series.file.channels) <= components.SERIES_OF_A_SENSOR
    return stem if is_one_sensor else f"{stem}:{series.label}"


def _filtered_and_checked(motion: Motion, options: Options) -> Motion:
    if options.highpass is not None:
        motion = drift.highpass(motion, options.highpass)
    if flag := drift.drift_flag(motion):
        warn(f"{motion.name}: {flag}")
    return motion
