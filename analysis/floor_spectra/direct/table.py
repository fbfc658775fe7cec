"""Floor spectra as a table and a chart, for the ``floor`` command."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gpukern.arguments import Array
from quakecube.analysis.charts.style import COLOURS, legend_below, log_axis, panels, spread
from quakecube.analysis.charts.ticks import fine_log_axis
from quakecube.analysis.floor_spectra.direct.grid import checked_axes
from quakecube.analysis.floor_spectra.direct.methods import LABELS, Spectrum
from quakecube.analysis.floor_spectra.direct.spectrum import direct_floor_spectrum
from quakecube.analysis.floor_spectra.direct.validity import VERIFIED
from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.named import usual_periods
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.motion import Motion
from quakecube.studies.units import G

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KEYS = ["Tb", "hb", "ha", "gamma", "Ta"]
_CURVE = ["Tb", "hb", "ha"]
MOST_PANELS = 9
MOST_CURVES = len(COLOURS)
_POINTS_PER_DECADE = 150
_ROUNDING = 1e-12
_LONGEST_TITLE = 90
# A curve with fewer points than this shows each of them.
FEW_POINTS = 12
# For the methods after the first.
_DASHES = (":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3)))


def default_limits(source: Spectrum | Motion, broaden: float) -> tuple[float, float]:
    """The shortest and the longest Ta (s) that a spectrum serves, with room to broaden."""
    if not isinstance(source, Target):
        return 0, np.inf
    shortest, longest = usual_periods(source)
    return shortest / (1 - broaden), longest / (1 + broaden)


def default_gamma(Tb: float, source: Spectrum | Motion, broaden: float) -> Array:
    """The verified range, as far as the spectrum reaches, and always both sides of resonance."""
    if Tb == 0:
        raise InputError("Tb: a rigid building has no γ; give the periods with --Ta")
    gamma = 10 ** np.linspace(-1, 1, 2 * _POINTS_PER_DECADE + 1)
    first, last = default_limits(source, broaden)
    shortest = max(min(VERIFIED["Ta"][0], Tb / 2), first)
    longest = min(max(VERIFIED["Ta"][1], 2 * Tb), last)
    Ta = Tb / gamma
    kept = (Ta >= shortest * (1 - _ROUNDING)) & (Ta <= longest * (1 + _ROUNDING))
    # The middle point is γ = 1.
    kept[_POINTS_PER_DECADE] = True
    return np.asarray(gamma[kept])


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Hold back the warnings of a loop, and then give each text once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for message in {str(warning.message): warning.message for warning in caught}.values():
        warnings.warn(message, stacklevel=3)


def with_history(methods: Sequence[str], source: Spectrum | Motion) -> list[str]:
    """The methods, and for a record the exact one too."""
    exact = ["history"] if isinstance(source, Motion) else []
    return list(dict.fromkeys([*methods, *exact]))


def method_columns(methods: Sequence[str]) -> dict[str, str]:
    """The column of each method. The first method gives Saf, which is the one broadened."""
    first, *others = methods
    return {first: "Saf", **{method: f"Saf_{method}" for method in others}}


def floor_table(
    source: Spectrum | Motion,
    axes: dict[str, Sequence[float] | None],
    *,
    methods: Sequence[str],
    broaden: float,
    phi: Any = None,
    backend: str = "auto",
) -> pd.DataFrame:
    """One row for each cell of ``axes`` (Tb, hb, ha, and gamma, Ta or neither), by rising Ta."""
    grid = {axis: np.unique(values) for axis, values in checked_axes(axes).items()}
    columns = method_columns(methods)
    parts = []
    with each_warning_once():
        for Tb in grid["Tb"]:
            arguments: dict[str, Any] = {**grid, "Tb": Tb, "backend": backend}
            if "gamma" not in grid and "Ta" not in grid:
                arguments["gamma"] = default_gamma(Tb, source, broaden)
            first, *others = (
                direct_floor_spectrum(
                    source,
                    method=method,
                    phi=phi if method == "kaneko_phi" else None,
                    broaden=broaden if broaden and column == "Saf" else None,
                    **arguments,
                ).rename(Saf=column)
                for method, column in columns.items()
            )
            spectra = first.merge(
                {name: one[name] for one in others for name in one if name not in first}
            )
            parts.append(spectra.to_dataframe().reset_index())
    table = pd.concat(parts, ignore_index=True)
    given, derived = ("Ta", "gamma") if "Ta" in grid else ("gamma", "Ta")
    table[derived] = table.Tb / table[given]
    values = dict.fromkeys(["Saf", "Saf_broadened", *columns.values(), "Rb", "Ra"])
    table = table[KEYS + [name for name in values if name in table]]
    return table.sort_values([*_CURVE, "Ta"], ignore_index=True)


def with_forces(table: pd.DataFrame, mass: float | None) -> pd.DataFrame:
    """Add the seismic coefficient, the broadened Saf over g, and for a mass (kg) the force (N)."""
    design = table["Saf_broadened" if "Saf_broadened" in table else "Saf"]
    table = table.assign(coefficient=design / G)
    return table if mass is None else table.assign(force=mass * design)


def peaks_of(table: pd.DataFrame, curve: Sequence[str] = tuple(_CURVE)) -> pd.DataFrame:
    """The row of each curve's largest Saf. Of a flat top, it is the one nearest to resonance.

    The other spectra, the coefficient and the force are their own largest values on the curve.
    """
    keys = list(curve)
    others = [name for name in table if str(name).startswith(("Saf_", "coefficient", "force"))]
    table = table.copy()
    table[others] = table.groupby(keys)[others].transform("max")
    ranked = table.assign(detuning=(table.gamma - 1).abs()).sort_values("detuning", kind="stable")
    return table.loc[ranked.groupby(keys).Saf.idxmax()]


def draw_floor(table: pd.DataFrame, title: str, methods: Sequence[str], broaden: float) -> "Figure":
    """A panel for each building."""
    buildings = {
        f"Tb = {Tb:g} s, hb = {hb:g}": rows for (Tb, hb), rows in table.groupby(["Tb", "hb"])
    }
    return draw_panels(buildings, title, methods, broaden)


def draw_panels(
    parts: dict[str, pd.DataFrame], title: str, methods: Sequence[str], broaden: float
) -> "Figure":
    """A panel for each part, or for as many as there is room for, with every method."""
    names = list(parts)
    shown = [names[int(i)] for i in spread(range(len(names)), MOST_PANELS)]
    wide = len(shown) <= 4
    figure, all_axes = panels(len(shown), columns=2 if wide else 3)
    for axes, name in zip(all_axes, shown, strict=True):
        _draw_methods(axes, parts[name], methods, broaden)
        axes.set(title=name, ylim=(0, None), xlabel="Secondary period Ta (s)", ylabel="Saf (m/s²)")
        if parts[name].Ta.min() > 0:
            (fine_log_axis if wide else log_axis)(axes)
    add_title(figure, title)
    legend_below(figure, 3 if len(shown) == 1 else 4)
    return figure


def add_title(figure: "Figure", title: str) -> None:
    lines = [
        line if len(line) <= _LONGEST_TITLE else f"{line[: _LONGEST_TITLE - 1]}…"
        for line in title.split("\n")
    ]
    figure.suptitle("\n".join(lines), fontsize=9)


def _draw_methods(axes: "Axes", rows: pd.DataFrame, methods: Sequence[str], broaden: float) -> None:
    """Dashes tell the methods apart. Colours tell the values of ha, or with one ha the methods."""
    styles: dict[str, dict[str, Any]] = {}
    for number, (method, column) in enumerate(method_columns(methods).items()):
        dashes = _DASHES[number - 1] if number else "-"
        styles[column] = {
            "ls": dashes,
            "lw": 1.3,
            "label": LABELS[method],
            "color": COLOURS[number],
        }
        if column == "Saf" and "Saf_broadened" in rows:
            label = f"broadened ±{100 * broaden:g} %"
            styles["Saf_broadened"] = styles["Saf"] | {"ls": "--", "lw": 1.0, "label": label}

    dampings = spread(rows.ha.unique(), MOST_CURVES)
    for colour, ha in zip(COLOURS, dampings, strict=False):
        line = rows[rows.ha == ha]
        points: dict[str, Any] = {"marker": "o" if len(line) < FEW_POINTS else "", "ms": 3}
        for column, style in styles.items():
            options: dict[str, Any] = style | points
            if dampings.size > 1:
                options["color"] = colour
                options["label"] = f"ha = {ha:g}" if column == "Saf" else None
            elif column == "Saf":
                options["label"] = f"{style['label']}, ha = {ha:g}"
            axes.plot(line.Ta, line[column], **options)
    if dampings.size > 1:
        for style in styles.values():
            style["color"] = "black"
            axes.plot([], [], **style)
