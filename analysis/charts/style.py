"""The look that all charts share. No chart uses pyplot."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quakecube.analysis.charts.fonts import font_families

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The colour-blind-safe palette of Okabe and Ito, without its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8a8a8a"
DPI = 200
# The label of a figure that `new_figure` made.
OUR_FIGURE = "quakecube"
# The ticks of a log axis depend on the ratio of its ends. Below this ratio they are evenly spaced.
EVEN_TICKS_BELOW = 4
# Ticks at 2 and 5 have labels below the first ratio, and are left out from the second.
_LABELS_AT_2_AND_5_BELOW = 60
_TICKS_AT_2_AND_5_BELOW = 1e5


def chart_style() -> AbstractContextManager[Any]:
    """Draw and save inside this context."""
    import matplotlib
    from cycler import cycler

    dashes = cycler(linestyle=["-", "--", ":", "-."])
    return matplotlib.rc_context(
        {
            "axes.prop_cycle": dashes * cycler(color=COLOURS),
            "axes.grid": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": 10,
            # With a title at a fixed height, matplotlib need not measure every label again.
            "axes.titley": 1.0,
            "figure.autolayout": False,
            "figure.constrained_layout.use": False,
            "figure.labelsize": 9,
            "font.family": font_families(),
            "font.size": 9,
            "grid.color": "#e2e2e2",
            "axes.axisbelow": True,
            "legend.frameon": False,
            "lines.linewidth": 1.5,
            "pdf.fonttype": 42,  # TrueType, which journals ask for
            "savefig.dpi": DPI,
            "savefig.bbox": None,
            "svg.hashsalt": "quakecube",
            # A '$' in a user's name is a dollar sign. Symbols are written in Unicode.
            "text.parse_math": False,
            "text.usetex": False,
        }
    )


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure. The size is in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    figure.set_label(OUR_FIGURE)
    return figure


def panels(count: int = 1, columns: int = 3, **shared: Any) -> tuple["Figure", list["Axes"]]:
    """A figure as wide as a printed page, with room for a legend below."""
    columns = min(count, columns)
    rows = ceil(count / columns)
    size = (5.6, 4.0) if count == 1 else (7.4, 0.6 + 2.5 * rows)
    figure = new_figure(*size)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    if columns > 1:
        for panel in axes:
            panel.locator_params(nbins=5 if columns > 2 else 6)
    # Remove the empty panels. The panel above each of them needs the labels of its ticks.
    for index in range(count, len(axes)):
        axes[index].remove()
        axes[index - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


def log_axis(axes: "Axes", which: str = "x") -> None:
    """A log scale with plain numbers. Call it after the data is drawn."""
    from matplotlib import ticker

    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    ratio = high / low
    axis.set_minor_locator(ticker.NullLocator())
    if ratio < EVEN_TICKS_BELOW:
        axis.set_major_locator(ticker.MaxNLocator(5))
    elif ratio < _LABELS_AT_2_AND_5_BELOW:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1,)))
        if ratio < _TICKS_AT_2_AND_5_BELOW:
            axis.set_minor_locator(ticker.LogLocator(subs=(2, 5)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def legend_below(figure: "Figure", columns: int = 4) -> None:
    """One legend for all panels, where it covers no data."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def series(number: int) -> dict[str, Any]:
    """The colour and dashes of a chart's nth line, which tell it apart in grey print too."""
    dashes = ("-", "--", "-.", ":")
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": dashes[number % len(dashes)]}


def spread(values: ArrayLike, count: int, wanted: Sequence[float] = ()) -> NDArray[np.float64]:
    """At most ``count`` of an axis's values to show: those ``wanted``, then evenly spaced ones."""
    grid = np.sort(np.asarray(values, dtype=np.float64))
    if grid.size <= count:
        return grid
    chosen = [int(grid.searchsorted(x)) for x in dict.fromkeys(wanted) if x in grid][:count]
    if not chosen:
        chosen = np.linspace(0, grid.size - 1, count).round().astype(int).tolist()
    while len(chosen) < count:
        distance_to_chosen = np.abs(np.arange(grid.size)[:, None] - chosen).min(axis=1)
        chosen.append(int(distance_to_chosen.argmax()))
    return grid[sorted(chosen)]
