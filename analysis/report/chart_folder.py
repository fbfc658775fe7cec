"""The folder ``charts/``. A ledger lists our files there, so that the user's own files stay."""

import json
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple

from quakecube.analysis.charts.chart import DEFAULT_FORMATS, FORMATS, Chart, save_chart
from quakecube.analysis.charts.forking import attempt_in_parallel
from quakecube.analysis.charts.style import chart_style
from quakecube.analysis.output import write_text
from quakecube.studies.filenames import file_stems

_LEDGER = ".quakecube-charts.json"


class SavedChart(NamedTuple):
    chart: Chart
    stem: str
    formats: Sequence[str]
    png: bytes


def replace_charts(
    folder: Path, charts: Sequence[Chart], formats: Sequence[str] | None, may_fork: bool
) -> list[SavedChart | Exception]:
    """Save the charts, and remove the former ones. A chart that fails gives its exception.

    With no ``formats``, those of the former charts are used.
    """
    folder.mkdir(exist_ok=True)
    former_stems, former_formats = _read_ledger(folder)
    formats = formats or former_formats
    stems = file_stems(chart.name for chart in charts)
    _write_ledger(folder, [*former_stems, *stems], [*former_formats, *formats])

    jobs = [
        partial(save_chart, chart, folder / stem, formats)
        for chart, stem in zip(charts, stems, strict=True)
    ]
    # Entering the style loads matplotlib and the fonts, once for all processes.
    with chart_style() if jobs else nullcontext():
        costs = [chart.table.size for chart in charts]
        pngs = attempt_in_parallel(jobs, costs) if may_fork else {}
    outcomes: list[SavedChart | Exception] = []
    for index, (chart, stem) in enumerate(zip(charts, stems, strict=True)):
        try:
            outcomes.append(SavedChart(chart, stem, formats, pngs.get(index) or jobs[index]()))
        except OSError:
            raise
        except Exception as error:
            outcomes.append(error)

    saved = [outcome.stem for outcome in outcomes if isinstance(outcome, SavedChart)]
    # Where case is ignored, a former file of another case is now one of the new files.
    current = {name.casefold() for name in _files(saved, formats)}
    for name in (*_files(former_stems, former_formats), *_files(stems, formats)):
        if name.casefold() not in current:
            (folder / name).unlink(missing_ok=True)
    _write_ledger(folder, saved, formats)
    return outcomes


def _files(stems: Sequence[str], formats: Sequence[str]) -> list[str]:
    return [f"{stem}.{ending}" for stem in stems for ending in (*formats, "csv")]


def _write_ledger(folder: Path, stems: Sequence[str], formats: Sequence[str]) -> None:
    ledger = {"charts": sorted(set(stems)), "formats": sorted(set(formats))}
    write_text(folder / _LEDGER, json.dumps(ledger))


def _read_ledger(folder: Path) -> tuple[list[str], Sequence[str]]:
    """The stems and the formats. The ledger of the first release is a list of stems."""
    try:
        ledger = json.loads((folder / _LEDGER).read_text(encoding="utf-8"))
        if isinstance(ledger, list):
            ledger = {"charts": ledger, "formats": DEFAULT_FORMATS}
        stems = [stem for stem in ledger["charts"] if file_stems([stem]) == [stem]]
        return stems, [name for name in FORMATS if name in ledger["formats"]] or DEFAULT_FORMATS
    except (OSError, ValueError, TypeError, KeyError):
        return [], DEFAULT_FORMATS
