"""What an analysis declares, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from quakecube.analysis.charts.chart import Chart
from quakecube.studies.cube.read import Cube
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.study.definition import Study


@dataclass(frozen=True)
class Finding:
    """All text is plain text; the report escapes it."""

    # Its entry in fits.json; None for a section that fits nothing.
    fit: dict[str, Any] | None = None
    # The fitted formulas, which lead the report and end a run's output. Details that follow
    # two spaces, in brackets, are set in small type.
    headlines: Sequence[str] = ()
    # What the user must know before trusting the result.
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    charts: Sequence[Chart] = ()
    # Set by the report, if the analysis or one of its charts raised an exception.
    error: str = ""


class NoOptions(Section):
    pass


@dataclass(frozen=True)
class Analysis:
    name: str
    title: str
    run: Callable[[Cube, Any], Finding]
    # The kinds that a study file may ask it of. With none, it cannot be asked for.
    kinds: tuple[str, ...] = ()
    # The cube stores the options as JSON. An option that names a file must take in the file's
    # content when it is validated, so that the cube alone can redo the analysis.
    options: type[Section] = NoOptions
    # Raises InputError if the study cannot support the analysis with these options.
    check: Callable[[Study, Any], None] = lambda study, options: None
    # Whether it runs unasked, with its default options.
    automatic: Callable[[Cube], bool] = lambda cube: False
