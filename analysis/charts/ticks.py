"""Log axes that can be read off."""

from typing import TYPE_CHECKING

from quakecube.analysis.charts.style import log_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def fine_log_axis(axes: "Axes", which: str = "x") -> None:
    """Labelled at 1, 2 and 5 over up to two decades and a half. It needs half a page's width."""
    from matplotlib import ticker

    log_axis(axes, which)
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    if 4 <= high / low < 300:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_minor_locator(ticker.NullLocator())
