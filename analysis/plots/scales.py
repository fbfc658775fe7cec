"""The labels and the scales of a chart's axes."""

import re
import textwrap
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quakecube.analysis.charts.style import log_axis
from quakecube.analysis.query.rows import printable
from quakecube.analysis.query.selection import Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED_TICKS = 60
_LONGEST_NAME = 32  # characters
_LEVEL_TICK_CHARACTERS = 30  # with more, names along x are set upright
_ZERO_GAP = 0.3  # decades between 0 and the least positive value
_LEAST_LOG_RANGE = 5  # greatest over least value, of an axis that is only roughly geometric


@dataclass(frozen=True)
class Scale:
    """A quantity along an axis or in a legend."""

    name: str
    units: str = ""
    description: str = ""
    log: bool = False
    # The names of a quantity that is text, in order. They are drawn at 1, 2, and so on.
    categories: tuple[str, ...] = ()
    # What defines each value, if it is the label of a case: "Tb = 0.5 s, hb = 0.02".
    details: dict[Any, str] = field(default_factory=dict)

    @property
    def unit_text(self) -> str:
        return "" if self.units == "1" else self.units.replace("s2", "s²")

    def label(self, width: int = 70) -> str:
        """Such as 'Period of the building, Tb (s)'; or 'Tb (s)', if two lines are too few."""
        short = f"{self.name} ({self.unit_text})" if self.unit_text else self.name
        if self.description in ("", self.name):
            return textwrap.fill(short, width)
        # The first clause of a description names the quantity. The others explain it.
        text = re.split("[,;] ", self.description)[0]
        text = text[0].upper() + text[1:]
        if self.name not in text.lower().split():
            text += f", {self.name}"
        lines = textwrap.wrap(f"{text}\xa0({self.unit_text})" if self.unit_text else text, width)
        return "\n".join(lines) if len(lines) <= 2 else short

    def value_text(self, value: Any) -> str:
        """Such as 'Tb = 0.5 s', or a name alone."""
        if not isinstance(value, str):
            text = f"{self.name} = {value:.4g} {self.unit_text}".rstrip()
        elif self.name in ("site", "motion", "case"):
            text = short_name(value)
        else:
            text = f"{self.name} {short_name(value) or 'unknown'}"
        return f"{text}: {self.details[value]}" if value in self.details else text

    @property
    def upright_characters(self) -> int:
        """The length of the longest name, if the names must stand upright along x; or else 0."""
        lengths = [len(short_name(name)) for name in self.categories[: _MOST_NAMED_TICKS + 1]]
        if len(lengths) > _MOST_NAMED_TICKS or sum(lengths) <= _LEVEL_TICK_CHARACTERS:
            return 0
        return max(lengths)

    def positions(self, values: pd.Series) -> Values:
        if not self.categories:
            return np.asarray(values, dtype=np.float64)
        return np.asarray(pd.Index(self.categories).get_indexer(values) + 1.0)

    def apply(self, axes: "Axes", which: str, values: Values) -> None:
        """Set the scale and the ticks of 'x' or 'y', after ``values`` are drawn along it."""
        axis = getattr(axes, f"{which}axis")
        if 0 < len(self.categories) <= _MOST_NAMED_TICKS:
            names = [short_name(name) for name in self.categories]
            upright = which == "x" and self.upright_characters > 0
            size = 6 if len(names) > _MOST_NAMED_TICKS / 3 else 8
            axis.set_ticks(
                range(1, len(names) + 1), names, rotation=90 if upright else 0, size=size
            )
        elif self.log and (values > 0).any():
            if (values == 0).any():
                _log_axis_with_zero(axes, which, values[values > 0])
            else:
                log_axis(axes, which)
        elif np.array_equal(values, values.round()):
            axis.get_major_locator().set_params(integer=True)


def short_name(name: str) -> str:
    text = printable(name)
    half = _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"


def is_log_spaced(values: Values) -> bool:
    """Whether the values are spread much more evenly in their logarithm. A 0 may be among them."""
    grid = np.unique(values[np.isfinite(values) & (values != 0)])
    if grid.size < 3 or grid[0] < 0:
        return False

    def unevenness(points: Values) -> float:
        even = np.linspace(points[0], points[-1], points.size)
        return float(np.abs(points - even).max() / np.ptp(points))

    in_logarithm = unevenness(np.log(grid))
    as_given = unevenness(grid)
    if in_logarithm < 1e-6 * as_given:
        return True
    is_wide = grid.size > 3 and grid[-1] >= _LEAST_LOG_RANGE * grid[0]
    return bool(is_wide and in_logarithm < as_given / 2)


def _log_axis_with_zero(axes: "Axes", which: str, positive: Values) -> None:
    """A log scale that is linear below the least positive value, so that 0 is shown too."""
    from matplotlib import ticker

    least = positive.min()
    greatest = positive.max()
    getattr(axes, f"set_{which}scale")("symlog", linthresh=least, linscale=_ZERO_GAP)
    steps = (1, 2, 5) if greatest < 60 * least else (1,)
    ticks = np.asarray(ticker.LogLocator(subs=steps).tick_values(least, greatest))
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(ticker.FixedLocator([0, *ticks[ticks >= least]]))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())
