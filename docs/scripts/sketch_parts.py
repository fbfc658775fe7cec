"""The parts of a model's sketch: masses, springs, dampers, ground and arrows.

A point is (x, y). One unit is half an inch on the page. Text between two ``$`` is a formula.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

Point = tuple[float, float]

BLUE, ORANGE, GREY, INK = "#0072B2", "#D55E00", "#8a8a8a", "#1b2430"
PALE_BLUE, PALE_ORANGE, PALE_GREY = "#d6e8f4", "#f9e1cf", "#e4e4e4"


class Sketch:
    """An empty sheet of a given width and height, and the parts to draw on it."""

    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure(figsize=(width / 2, height / 2))
        self.axes: Axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
        self.axes.set_axis_off()

    def line(self, points: Sequence[Point], colour: str = INK, **style: Any) -> None:
        x, y = zip(*points, strict=True)
        self.axes.plot(x, y, color=colour, **{"linewidth": 1.2, **style})

    def text(self, x: float, y: float, text: str, align: str = "center", colour: str = INK) -> None:
        self.axes.text(x, y, text, ha=align, va="center", color=colour, fontsize=10)

    def box(self, corner: Point, size: Point, label: str = "", fill: str = PALE_BLUE) -> None:
        """Draw a mass or a layer. ``corner`` is its lower left corner."""
        self.axes.add_patch(Rectangle(corner, *size, facecolor=fill, edgecolor=INK, zorder=2))
        self.text(corner[0] + size[0] / 2, corner[1] + size[1] / 2, label)

    def arrow(self, start: Point, end: Point, colour: str = BLUE, heads: str = "-|>") -> None:
        style = {"arrowstyle": heads, "color": colour, "shrinkA": 0, "shrinkB": 0}
        self.axes.annotate("", end, start, arrowprops=style)

    def ground(self, left: float, right: float, y: float) -> None:
        """Draw the ground, with the arrow of its acceleration below it."""
        self.box((left, y - 0.25), (right - left, 0.25), fill=GREY)
        middle = (left + right) / 2
        self.arrow((middle - 2.4, y - 0.65), (middle - 1.2, y - 0.65), heads="<|-|>")
        self.text(middle - 1, y - 0.65, r"ground motion $\ddot u_g$", "left", BLUE)

    def spring(self, left: float, right: float, y: float) -> None:
        middle = (left + right) / 2
        turns = [
            (middle + x, y + 0.15 * (-1) ** n) for n, x in enumerate(np.linspace(-0.3, 0.3, 6))
        ]
        self.line([(left, y), (middle - 0.36, y), *turns, (middle + 0.36, y), (right, y)])

    def dashpot(self, left: float, right: float, y: float) -> None:
        middle = (left + right) / 2
        back, front, top, bottom = middle - 0.2, middle + 0.2, y + 0.17, y - 0.17
        self.line([(left, y), (back, y)])
        self.line([(front, top), (back, top), (back, bottom), (front, bottom)])
        self.line([(middle, y - 0.11), (middle, y + 0.11)])
        self.line([(middle, y), (right, y)])

    def slider(self, left: float, right: float, y: float) -> None:
        """Draw two plates that slide on each other at a fixed force."""
        middle = (left + right) / 2
        self.line([(left, y), (middle - 0.3, y), (middle - 0.3, y - 0.07), (middle, y - 0.07)])
        self.line([(right, y), (middle + 0.3, y), (middle + 0.3, y + 0.07), (middle, y + 0.07)])
        for plate in (y - 0.07, y + 0.07):
            self.line([(middle - 0.16, plate), (middle + 0.16, plate)], linewidth=3)

    def oscillator(self, x: float, y: float, size: Point, label: str, fill: str) -> None:
        """Draw a mass on rollers. A spring and a dashpot tie it to a post at (x, y)."""
        self.line([(x, y), (x, y + 1.3)], linewidth=3, solid_capstyle="butt")
        self.spring(x, x + 1.5, y + 1)
        self.dashpot(x, x + 1.5, y + 0.5)
        self.box((x + 1.5, y + 0.2), size, label, fill)
        for share in (0.2, 0.8):
            roller = [(x + 1.5 + share * size[0], y + 0.1)]
            self.line(roller, marker="o", markersize=6.5, markerfacecolor="white")

    def storeys(self, x: float, y: float, labels: Sequence[str]) -> None:
        """Draw floors 3 units wide on columns, one unit apart, from the level y up."""
        for number, label in enumerate(labels):
            for column in (x + 0.2, x + 2.8):
                self.line([(column, y + number), (column, y + number + 0.6)])
            self.box((x, y + number + 0.55), (3, 0.45), label)
