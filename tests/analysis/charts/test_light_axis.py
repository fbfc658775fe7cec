"""Our quick axes against matplotlib's own, pixel by pixel."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from quakecube.analysis.charts.chart import Chart, render_chart
from quakecube.analysis.charts.light_axis import LightAxis
from quakecube.analysis.charts.style import DPI, legend_below, log_axis, panels

CHANGES = {
    "plain": (lambda axes: None, 6),
    "log": (lambda axes: (log_axis(axes), log_axis(axes, "y")), 6),
    "reversed": (lambda axes: axes.set(xlim=(120, -7), ylim=(3, -1)), 6),
    "turned": (lambda axes: axes.tick_params(labelrotation=40, direction="inout", length=9), 6),
    "no ticks": (lambda axes: axes.set_yticks([]), 6),
    "offset": (lambda axes: axes.set(xlim=(1e4, 1e4 + 0.1), ylim=(0, 1e-7)), 6),
    "right": (lambda axes: axes.yaxis.tick_right(), 3),
    "one red label": (lambda axes: axes.get_yticklabels()[1].set_color("red"), 3),
}


@pytest.mark.parametrize("name", CHANGES)
def test_the_picture_is_that_of_matplotlib(name):
    change, light_axes = CHANGES[name]
    figures = []

    def draw(table):
        figure, all_axes = panels(3, 2, sharex=True)
        figure.set_dpi(DPI)
        for axes in all_axes:
            axes.plot(table.x, table.y, label="a line")
            axes.set(xlabel="Period (s)", ylabel="Sa\n(m/s²)", title="A title")
            change(axes)
        legend_below(figure)
        if figures:
            figure.set_label("")
        figures.append(figure)
        return figure

    chart = Chart("line", "", pd.DataFrame({"x": [0.1, 3, 90], "y": [0.5, 2, 1]}), draw)
    ours, theirs = (imread(io.BytesIO(render_chart(chart, [])["png"])) for _ in range(2))
    assert [len(figure.findobj(LightAxis)) for figure in figures] == [light_axes, 0]
    assert np.count_nonzero(np.abs(ours - theirs).max(axis=2) > 0.1) < 20
