"""Finds the positions of the values that a user asks for along one coordinate."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpukern.arguments import Array
from quakecube.studies.errors import InputError, suggest
from quakecube.studies.parsing.number_lists import item_value, list_items

Values = NDArray[Any]
# Axes are rounded to 12 digits, so a number that is this close means the grid's value.
_RELATIVE_TOLERANCE = 1e-11
_LONGEST_CURE = 300  # characters


@dataclass(frozen=True)
class Pick:
    """Along one dimension, each label lies ``share`` of the way from ``below`` to ``above``."""

    labels: Values
    below: NDArray[np.intp]
    above: NDArray[np.intp]
    share: Array

    @classmethod
    def at(cls, labels: Values, positions: Any) -> "Pick":
        positions = np.asarray(positions, dtype=np.intp)
        return cls(labels[positions], positions, positions, np.zeros(positions.size))

    def __getitem__(self, part: Any) -> "Pick":
        return Pick(self.labels[part], self.below[part], self.above[part], self.share[part])


def by_name(key: str, names: Values, wanted: Any) -> list[int]:
    if isinstance(wanted, slice):
        raise InputError(f"{key} has names, not numbers; give a name, a list or a pattern with *")
    known = set(names)
    if isinstance(wanted, str):
        whole = wanted in known or any(fnmatchcase(name, wanted) for name in known)
        wanted = [wanted] if whole else [part.strip() for part in wanted.split(",")]
    positions: list[int] = []
    for word in map(str, np.atleast_1d(wanted)):
        exact = word in known
        hits = [i for i, n in enumerate(names) if (n == word if exact else fnmatchcase(n, word))]
        if not hits:
            cure = suggest(word, names)
            cure = cure if len(cure) < _LONGEST_CURE else "'quakecube info --motions' lists them"
            raise InputError(f"no {key} is called '{word}'; {cure}")
        positions += hits
    return list(dict.fromkeys(positions))


def by_number(key: str, values: Values, wanted: Any, interpolate: bool | None) -> Pick:
    """``interpolate`` is None for a coordinate that can never be interpolated."""
    order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
    if not order.size:
        raise InputError(f"{key} is not known for any motion; select by something else")
    grid = values[order]
    # From the position below and the share, to the label and the position above.
    rows: dict[tuple[Any, float], tuple[float, Any]] = {}
    covers = f"{key} covers {grid[0]:.12g} to {grid[-1]:.12g}"
    for part in _parts(key, wanted):
        low, high = part if isinstance(part, tuple) else (part, part)
        inside = values >= low - _RELATIVE_TOLERANCE * abs(low)
        inside &= values <= high + _RELATIVE_TOLERANCE * abs(high)
        rows |= {(i, 0.0): (values[i], i) for i in np.flatnonzero(inside)}
        if inside.any():
            continue
        text = f"{low:.12g}:{high:.12g}" if isinstance(part, tuple) else f"{low:.12g}"
        if low > high:
            raise InputError(f"{key}={text} runs backwards; write the lower end first")
        if high < grid[0] or low > grid[-1]:
            nearest = grid[0] if high < grid[0] else grid[-1]
            raise InputError(
                f"{key}={text} is off the grid: {covers}; the nearest is {nearest:.12g}"
            )
        right = grid.searchsorted(low)
        if not interpolate or isinstance(part, tuple):
            offer = ", or --interpolate" if interpolate is False and low == high else ""
            raise InputError(
                f"{key}={text} is not on the grid; its neighbours are {grid[right - 1]:.12g} and "
                f"{grid[right]:.12g}: use one of them{offer}"
            )
        share = (low - grid[right - 1]) / (grid[right] - grid[right - 1])
        rows[order[right - 1], share] = low, order[right]
    below, shares = zip(*rows, strict=True)
    labels, above = zip(*rows.values(), strict=True)
    return Pick(np.array(labels), np.array(below), np.array(above), np.array(shares))


def _parts(key: str, wanted: Any) -> list[float | tuple[float, float]]:
    """Numbers and closed ranges, from text such as '0.5,1:2' or from Python's own values."""

    def number(given: Any, blank: float = np.nan) -> float:
        if isinstance(given, str):
            given = item_value(given) if given.strip() else None
        value = blank if given is None else float(given)
        if np.isnan(value) or (np.isinf(value) and value != blank):
            raise ValueError("no number")
        return value

    def part(given: Any) -> float | tuple[float, float]:
        if isinstance(given, str) and ":" in given:
            given = slice(*given.split(":"))
        if not isinstance(given, slice):
            return number(given)
        if given.step is not None:
            raise ValueError("a step")
        return number(given.start, -np.inf), number(given.stop, np.inf)

    items = list_items(wanted) if isinstance(wanted, str) else np.atleast_1d(wanted).tolist()
    try:
        if items:
            return [part(item) for item in items]
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{key}: cannot read {wanted!r:.60}; give a number, a list such as 0.5,1, "
        "or a range such as 0.5:2, 0.5: or :2"
    )
