"""Log axes with enough labels to read values from them."""

from typing import TYPE_CHECKING

from quakecube.analysis.charts.style import EVEN_TICKS_BELOW, log_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The ratio of the ends of the axis: about two and a half decades.
_LARGEST_RATIO = 300


def fine_log_axis(axes: "Axes", which: str = "x") -> None:
    """A log scale with labels at 1, 2 and 5, if they fit. It needs half a page's width."""
    from matplotlib import ticker

    log_axis(axes, which)
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    if EVEN_TICKS_BELOW <= high / low < _LARGEST_RATIO:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_minor_locator(ticker.NullLocator())
