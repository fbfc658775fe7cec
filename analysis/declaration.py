"""What an analysis declares, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from quakecube.analysis.charts.chart import Chart
from quakecube.studies.cube.read import Cube
from quakecube.studies.defaults import NO_CHECK, Always
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.study.definition import Study

_ANY_KIND = "*"
ALL_KINDS = (_ANY_KIND,)
_NEVER = Always(False, "never")


@dataclass(frozen=True)
class Finding:
    """What an analysis returns. All text is plain text, which the report escapes.

    Parameters
    ----------
    fit : dict, optional
        Its entry in ``fits.json``.
    headlines : list of str
        The main results, which lead the report and end a run's output. Details that follow two
        spaces, in brackets, are set in small type.
    warnings : list of str
        What the user must know before trusting the result.
    notes : list of str
        Paragraphs of its section in the report.
    tables : dict of pandas.DataFrame
        Tables for that section, by title.
    charts : list of Chart
        Charts for that section, which are also saved in ``charts/``.
    error : str
        Leave it empty. The report sets it if the analysis or a chart raises an exception.

    Examples
    --------
    >>> import quakecube as qc
    >>> qc.Finding(fit={"slip": 0.12}, headlines=["The largest slip is 0.12 m"]).fit
    {'slip': 0.12}
    """

    fit: dict[str, Any] | None = None
    headlines: Sequence[str] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    charts: Sequence[Chart] = ()
    error: str = ""

    def __post_init__(self) -> None:
        _wrap_single_texts(self, "headlines", "warnings", "notes")


def _wrap_single_texts(declaration: object, *fields: str) -> None:
    """Take a text as a list of one text, and not as a list of letters."""
    for name in fields:
        value = getattr(declaration, name)
        if isinstance(value, str):
            object.__setattr__(declaration, name, (value,))


class NoOptions(Section):
    """The options of an analysis that has none."""


@dataclass(frozen=True)
class Analysis:
    """A section of the report, computed from a cube. A plugin defines one as ``ANALYSIS``.

    Parameters
    ----------
    name : str
        What a study file lists under ``analyses``, and its key in ``fits.json``.
    title : str
        The heading of its section.
    run : function
        Takes the cube and the options, and returns a `Finding`. ``cube.data`` is the Dataset that
        ``open_cube`` gives.
    kinds : tuple of str
        The kinds of study that may ask for it; ``("*",)`` for all. With none, it is only automatic.
    options : subclass of Section, optional
        Its keys in the study file. The cube stores their values as JSON. So an option that names
        a file must take in the file's content when it is validated.
    check : function, optional
        Takes the study and the options, before any work starts. Raises ``InputError`` if the study
        cannot support the analysis. ``study.coordinates()`` has the coordinates of the cube.
    automatic : function, optional
        Takes the cube, and says whether to run with the default options when no study asks.
    needs_crossed_grid : bool
        Whether a study with ``cases`` is refused. An analysis for all kinds never refuses one.

    Examples
    --------
    >>> import quakecube as qc
    >>> def run(cube, options):
    ...     return qc.Finding(fit={"PGA": float(cube.data.PGA.max())})
    >>> ANALYSIS = qc.Analysis("strongest", "The strongest motion", run, kinds=("*",))
    >>> ANALYSIS.suits("bilinear")
    True
    """

    name: str
    title: str
    run: Callable[[Cube, Any], Finding]
    kinds: tuple[str, ...] = ()
    options: type[Section] = NoOptions
    check: Callable[[Study, Any], None] = NO_CHECK
    automatic: Callable[[Cube], bool] = _NEVER
    needs_crossed_grid: bool = True

    def __post_init__(self) -> None:
        _wrap_single_texts(self, "kinds")

    def suits(self, kind: str) -> bool:
        """Whether a study of this kind may ask for it."""
        return _ANY_KIND in self.kinds or kind in self.kinds

    @property
    def takes_cases(self) -> bool:
        """An analysis for all kinds knows no axis, so it cannot need them crossed."""
        return _ANY_KIND in self.kinds or not self.needs_crossed_grid

    def runs_automatically(self, cube: Cube) -> bool:
        """Whether it is part of this cube's report, although the study does not ask for it."""
        if "case" in cube.data.dims and not self.takes_cases:
            return False
        if self.kinds and not self.suits(cube.data.attrs.get("kind", "")):
            return False
        return self.automatic(cube)
