"""Draws the ticks, the grid and the label of an axis in less time than matplotlib does.

matplotlib makes five artists for each tick. It places and measures them all again several times
for each layout and each file. Here one tick is moved along the axis, and each text is measured
once. The picture is the same. Importing this module imports matplotlib.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, Tick
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.ticker import Formatter
from matplotlib.transforms import Bbox

_POINTS_PER_INCH = 72
_OFFSET_GAP_POINTS = 3
# A tick is in view if it is outside by less than this share of the axis.
_VIEW_TOLERANCE = 1e-10


class _Ticks(NamedTuple):
    """The major or the minor ticks that are in view. ``model`` has their style."""

    model: Tick
    positions: Sequence[float]
    labels: Sequence[str]
    # A text such as "1e-5" at the end of the axis, which belongs to all labels.
    offset: str


def use_light_axes(axes: Axes) -> None:
    """Replace each plain axis of a finished panel. Any other axis is left to matplotlib."""
    if type(axes) is not Axes or not axes.axison:
        return
    for index, axis in enumerate((axes.xaxis, axes.yaxis)):
        if _is_plain(axis):
            axes.add_artist(LightAxis(axis, index))
            axis.set_visible(False)


def _is_plain(axis: Any) -> bool:
    """Whether it is below or left of its panel, and all its ticks have one style."""
    # matplotlib makes a second tick only when someone asks for the ticks, perhaps to restyle one.
    if not axis.get_visible() or len(axis.majorTicks) > 1 or len(axis.minorTicks) > 1:
        return False
    tick = axis.majorTicks[0]
    if tick.tick2line.get_visible() or tick.label2.get_visible():
        return False
    return axis.get_label_position() in ("bottom", "left")


class LightAxis(Artist):
    """Takes the place of a hidden axis. ``index`` is 0 for x, and 1 for y."""

    def __init__(self, axis: Axis, index: int) -> None:
        super().__init__()
        self.set(zorder=axis.get_zorder(), clip_on=False)
        self._axis: Any = axis
        self._index = index
        self._ticks_by_space: dict[int, list[_Ticks]] = {}
        self._text_boxes: dict[tuple[Any, ...], Any] = {}

    def get_tightbbox(self, renderer: RendererBase | None = None) -> Bbox:
        """The room that the layout must leave for the ticks and the label."""
        box = self._place_texts(renderer)
        if self._axis.offsetText.get_visible() and self._axis.offsetText.get_text():
            box = Bbox.union([box, self._axis.offsetText.get_window_extent(renderer)])
        label = self._axis.label
        if not label.get_visible() or not label.get_text():
            return box
        corners = self._text_box(label, renderer)
        # As in matplotlib, a long label does not widen the margins at the ends of its axis.
        corners[:, self._index] = corners[:, self._index].mean()
        return Bbox.union([box, Bbox(corners)])

    def draw(self, renderer: RendererBase) -> None:
        renderer.open_group("axis")
        for ticks in self._ticks():
            self._draw_lines(ticks, renderer)
            for label in self._labels(ticks):
                label.draw(renderer)
        self._place_texts(renderer)
        self._axis.label.draw(renderer)
        self._axis.offsetText.draw(renderer)
        renderer.close_group("axis")

    def _ticks(self) -> list[_Ticks]:
        """The major and the minor ticks. They change only if more or fewer fit on the axis."""
        axis = self._axis
        space = axis.get_tick_space()
        if space not in self._ticks_by_space:
            groups = (
                (axis.majorTicks[0], axis.get_majorticklocs(), axis.get_major_formatter()),
                (axis.minorTicks[0], axis.get_minorticklocs(), axis.get_minor_formatter()),
            )
            self._ticks_by_space[space] = [self._in_view(*group) for group in groups]
        return self._ticks_by_space[space]

    def _in_view(self, model: Tick, positions: Any, formatter: Formatter) -> _Ticks:
        if len(positions) == 0:
            return _Ticks(model, [], [], "")
        labels = formatter.format_ticks(positions)
        scale = self._axis.get_transform().transform
        low, high = sorted(scale(self._axis.get_view_interval()))
        margin = _VIEW_TOLERANCE * (high - low)
        scaled = scale(np.asarray(positions, dtype=float))
        seen = np.flatnonzero((low - margin <= scaled) & (scaled <= high + margin))
        return _Ticks(
            model, [positions[i] for i in seen], [labels[i] for i in seen], formatter.get_offset()
        )

    def _draw_lines(self, ticks: _Ticks, renderer: RendererBase) -> None:
        """One line draws the whole grid, since NaN breaks a line. Another draws the tick marks."""
        if not ticks.positions:
            return
        along = np.asarray(ticks.positions, dtype=float)
        grid = np.repeat(along, 3), np.tile([0, 1, np.nan], along.size)
        marks = along, np.zeros(along.size)
        for line, data in ((ticks.model.gridline, grid), (ticks.model.tick1line, marks)):
            line.set_data(data if self._index == 0 else data[::-1])
            line.draw(renderer)

    def _labels(self, ticks: _Ticks) -> Iterator[Text]:
        """The model's label, moved to each tick in turn."""
        label = ticks.model.label1
        move = label.set_x if self._index == 0 else label.set_y
        for position, text in zip(ticks.positions, ticks.labels, strict=True):
            if text and label.get_visible():
                move(position)
                label.set_text(text)
                yield label

    def _text_box(self, text: Text, renderer: RendererBase | None) -> Any:
        """The lower left and the upper right corner of a text, in pixels."""
        anchor = text.get_transform().transform(text.get_unitless_position())
        key = (text, text.get_text(), renderer)
        if key not in self._text_boxes:
            self._text_boxes[key] = text.get_window_extent(renderer).get_points() - anchor
        return self._text_boxes[key] + anchor

    def _place_texts(self, renderer: RendererBase | None) -> Bbox:
        """Place the axis's label and offset. Returns the box of the ticks and their labels."""
        axis = self._axis
        across = 1 - self._index
        pixels_per_point = axis.figure.dpi / _POINTS_PER_INCH
        panel_corner = axis.axes.bbox.min
        points = [panel_corner]
        for ticks in self._ticks():
            if ticks.positions and ticks.model.tick1line.get_visible():
                tip = panel_corner.copy()
                tip[across] -= ticks.model.get_tick_padding() * pixels_per_point
                points.append(tip)
            for label in self._labels(ticks):
                points.extend(self._text_box(label, renderer))
        box = Bbox([np.min(points, axis=0), np.max(points, axis=0)])
        label_gap = axis.labelpad * pixels_per_point
        offset_gap = _OFFSET_GAP_POINTS * pixels_per_point
        if self._index == 0:
            axis.label.set_y(box.ymin - label_gap)
            axis.offsetText.set_y(box.ymin - offset_gap)
        else:
            axis.label.set_x(box.xmin - label_gap)
            axis.offsetText.set_y(axis.axes.bbox.ymax + offset_gap)
        major_ticks = self._ticks()[0]
        axis.offsetText.set_text(major_ticks.offset)
        return box
