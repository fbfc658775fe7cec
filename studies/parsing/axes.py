"""The axes of a grid: what values they take, and how a study file writes them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from gpukern.arguments import Array
from quakecube.studies.defaults import NO_CHECK
from quakecube.studies.errors import InputError
from quakecube.studies.limits import MOST_AXIS_VALUES
from quakecube.studies.parsing.rounding import round_digits
from quakecube.studies.parsing.text import number
from quakecube.studies.parsing.yaml_file import Entry, Section

Grid = dict[str, Array]
# Says what is wrong with a value, and the cure; or returns None.
Rule = Callable[[float], str | None]


def positive(value: float) -> str | None:
    return None if value > 0 else f"{value:g} is not positive; use a value above 0"


def not_negative(value: float) -> str | None:
    return None if value >= 0 else f"{value:g} is negative; use 0 or more"


def damping_ratio(value: float) -> str | None:
    if 1 <= value < 100:
        return (
            f"{value:g} is not below critical damping; damping is a fraction, "
            f"so for {value:g} % write {value / 100:g}"
        )
    return None if 0 <= value < 1 else f"damping must be from 0 to below 1, not {value:g}"


@dataclass(frozen=True)
class Axis:
    """A parameter of a kind, whose values a study gives under ``grid``.

    Parameters
    ----------
    name : str
        Its key in the study file, and its name in the cube.
    units : str
        SI units, or ``"1"``.
    description : str
        A few words for charts and ``info``.
    rule : function, optional
        Takes one value. Returns None if the value is allowed, or else what to do instead.
    required : bool
        Whether every study must give it.
    spellings : tuple of str
        Other names that a study file may use for it, such as ``("γ",)``.
    shared : bool
        Whether cells along it reuse each other's work. A block is then cut along it last.

    Examples
    --------
    >>> import quakecube as qc
    >>> rule = lambda value: None if value > 0 else "use a value above 0"
    >>> qc.Axis("friction", "1", "coefficient of friction", rule).name
    'friction'
    """

    name: str
    units: str
    description: str
    rule: Rule = NO_CHECK
    required: bool = True
    spellings: tuple[str, ...] = ()
    shared: bool = False

    @property
    def attrs(self) -> dict[str, str]:
        return {"units": self.units, "long_name": self.description}

    def values(self, given: ArrayLike) -> Array:
        """Checked, and rounded to 12 digits so that ``sel`` finds a point by its plain value."""
        try:
            raw = np.atleast_1d(np.asarray(given, dtype=np.float64))
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{given!r:.60} is not a number or a list of numbers") from None
        if raw.ndim != 1 or not raw.size:
            raise InputError("give a number, or a flat list of at least one")
        if not np.isfinite(raw).all():
            raise InputError("the values of an axis must be finite, not NaN or infinity")
        values = round_digits(raw)
        for value in values.tolist():
            if problem := self.rule(value):
                raise InputError(problem)
        return values

    def read(self, entry: Entry) -> Array:
        """From a number, a range, or a list of numbers and ranges; in ascending order."""
        given = entry.value if isinstance(entry.value, list) else [entry.value]
        if not given:
            raise entry.error("the list is empty; give at least one value")
        _check_length(entry, len(given))
        parts = []
        if all(type(value) in (int, float) for value in given):
            # The usual case. A bad value is looked for one by one, which finds its line.
            with suppress(InputError):
                parts = [self.values(given)]
        parts = parts or self._read_items(entry)
        values, counts = np.unique(np.concatenate(parts), return_counts=True)
        if counts.max() > 1:
            raise entry.error(f"{values[counts.argmax()]:g} occurs twice; give each value once")
        return values

    def _read_items(self, entry: Entry) -> list[Array]:
        parts = []
        length = 0
        for item in entry.items():
            span = item.parse(Range) if isinstance(item.value, dict) else None
            length += span.count if span else 1
            _check_length(item, length)
            if span:
                given = span.values()
            elif type(item.value) in (int, float):
                given = item.value
            elif isinstance(item.value, str) and (quoted := number(item.value)) is not None:
                given = np.array(quoted)
            else:
                raise item.error(
                    f"{item.value!r:.60} is not a number; give a number, a list such as [0.5, 1], "
                    "or a range such as {linear: [0.1, 1], count: 10} or {log: [1, 10], count: 21}"
                )
            try:
                parts.append(self.values(given))
            except InputError as error:
                raise item.error(str(error)) from None
        return parts


def _check_length(entry: Entry, length: int) -> None:
    if length > MOST_AXIS_VALUES:
        raise entry.error(
            f"an axis may have {MOST_AXIS_VALUES:,} values, and this one has {length:,} or more; "
            "use fewer"
        )


Ends = Annotated[list[float], Field(min_length=2, max_length=2)]


class Span(Section):
    """The two ends of a range, and its spacing."""

    linear: Ends | None = None
    log: Ends | None = None

    @model_validator(mode="after")
    def _one_spacing(self) -> Self:
        if (self.linear is None) == (self.log is None):
            raise ValueError("give either 'linear: [first, last]' or 'log: [first, last]'")
        if self.log and min(self.log) <= 0:
            raise ValueError("a log range needs positive ends; list 0 beside it: [0, {log: …}]")
        return self

    def at(self, shares: Array) -> Array:
        """The values at these shares of the way from the first end to the last."""
        if self.log:
            return np.asarray(self.log[0] * (self.log[1] / self.log[0]) ** shares)
        assert self.linear
        return self.linear[0] + (self.linear[1] - self.linear[0]) * shares


class Range(Span):
    count: int = Field(ge=2)

    def values(self) -> Array:
        if self.log:
            return np.geomspace(self.log[0], self.log[1], self.count)
        assert self.linear
        return np.linspace(self.linear[0], self.linear[1], self.count)
