"""The folder ``charts/``. A manifest lists our files there, so that the user's files stay."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from quakecube.analysis.charts.chart import (
    DEFAULT_FORMATS,
    FORMATS,
    Chart,
    render_chart,
    write_chart,
)
from quakecube.analysis.output import write_text
from quakecube.studies.filenames import file_stems

_MANIFEST = ".quakecube-charts.json"


class SavedChart(NamedTuple):
    chart: Chart
    stem: str
    formats: Sequence[str]
    png: bytes


def last_formats(folder: Path) -> Sequence[str]:
    """The formats of the charts that are in the folder, or else the default formats."""
    return _read_manifest(folder)[1]


def replace_charts(
    folder: Path,
    charts: Sequence[Chart],
    formats: Sequence[str],
    drawn: Mapping[int, Mapping[str, bytes]],
) -> list[SavedChart | Exception]:
    """Save the charts, and remove the old ones. A chart that fails gives its exception.

    ``drawn`` has the files of the charts that are drawn already, by the ``id`` of the chart.
    """
    folder.mkdir(exist_ok=True)
    old_stems, old_formats = _read_manifest(folder)
    stems = file_stems(chart.name for chart in charts)
    _write_manifest(folder, [*old_stems, *stems], [*old_formats, *formats])

    outcomes: list[SavedChart | Exception] = []
    for chart, stem in zip(charts, stems, strict=True):
        try:
            files = drawn.get(id(chart)) or render_chart(chart, formats)
            write_chart(files, folder / stem, formats)
            outcomes.append(SavedChart(chart, stem, formats, files["png"]))
        except OSError:
            raise
        except Exception as error:
            outcomes.append(error)

    saved = [outcome.stem for outcome in outcomes if isinstance(outcome, SavedChart)]
    # Some file systems ignore case. There, the old file "A.png" is now the new file "a.png".
    current = {name.casefold() for name in _files(saved, formats)}
    for name in (*_files(old_stems, old_formats), *_files(stems, formats)):
        if name.casefold() not in current:
            (folder / name).unlink(missing_ok=True)
    _write_manifest(folder, saved, formats)
    return outcomes


def _files(stems: Sequence[str], formats: Sequence[str]) -> list[str]:
    return [f"{stem}.{ending}" for stem in stems for ending in (*formats, "csv")]


def _write_manifest(folder: Path, stems: Sequence[str], formats: Sequence[str]) -> None:
    manifest = {"charts": sorted(set(stems)), "formats": sorted(set(formats))}
    write_text(folder / _MANIFEST, json.dumps(manifest))


def _read_manifest(folder: Path) -> tuple[list[str], Sequence[str]]:
    """The stems and the formats. The manifest of the first release is a list of stems."""
    try:
        manifest = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))
        if isinstance(manifest, list):
            manifest = {"charts": manifest, "formats": DEFAULT_FORMATS}
        stems = [stem for stem in manifest["charts"] if file_stems([stem]) == [stem]]
        return stems, [name for name in FORMATS if name in manifest["formats"]] or DEFAULT_FORMATS
    except (OSError, ValueError, TypeError, KeyError):
        return [], DEFAULT_FORMATS
