"""All that an expression can compute.

A condition is a number: 1 if it holds, 0 if not, and NaN if a value that it needs is missing.
So a motion of unknown magnitude meets neither ``magnitude > 7`` nor ``not magnitude > 7``.
"""

import ast
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from quakecube.studies.units import G

Operation = Callable[..., Any]

# Numbers this close are equal, so that (0.01 + 0.09)/2 == 0.05 holds in spite of rounding.
_RELATIVE_TOLERANCE = 1e-10

CONSTANTS = {"pi": np.pi, "π": np.pi, "g": G}


class Function(NamedTuple):
    compute: Operation
    arguments: int | None  # None for two or more


def _equal(left: Any, right: Any) -> Any:
    return np.isclose(left, right, rtol=_RELATIVE_TOLERANCE, atol=0)


def _comparison(holds: Operation) -> Operation:
    return lambda left, right: np.where(
        np.isnan(left) | np.isnan(right), np.nan, holds(left, right)
    )


def all_of(*conditions: Any) -> Any:
    """One condition that fails decides, even if another is unknown."""
    fails = reduce(np.logical_or, [np.equal(condition, 0) for condition in conditions])
    unknown = reduce(np.logical_or, map(np.isnan, conditions))
    return np.where(fails, 0.0, np.where(unknown, np.nan, 1.0))


def negation(condition: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.equal(condition, 0))


def any_of(*conditions: Any) -> Any:
    return negation(all_of(*map(negation, conditions)))


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))


def matches(names: Any, pattern: str) -> Any:
    """Whether each name is ``pattern``, in which * stands for any text. A blank is unknown."""
    # Only * is special: names hold brackets and question marks.
    escaped = pattern.replace("[", "[[]").replace("?", "[?]")
    flat = [fnmatchcase(str(name), escaped) if name else np.nan for name in np.ravel(names)]
    return np.array(flat, dtype=np.float64).reshape(np.shape(names))


FUNCTIONS = {
    "sqrt": Function(np.sqrt, 1),
    "exp": Function(np.exp, 1),
    "log": Function(np.log, 1),
    "ln": Function(np.log, 1),
    "log10": Function(np.log10, 1),
    "abs": Function(np.abs, 1),
    "sin": Function(np.sin, 1),
    "cos": Function(np.cos, 1),
    "tan": Function(np.tan, 1),
    "atan": Function(np.arctan, 1),
    "tanh": Function(np.tanh, 1),
    "min": Function(lambda *values: reduce(np.minimum, values), None),
    "max": Function(lambda *values: reduce(np.maximum, values), None),
    "where": Function(_where, 3),
}

OPERATORS: dict[type[ast.AST], Operation] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: negation,
    ast.And: all_of,
    ast.Or: any_of,
    ast.Eq: _comparison(_equal),
    ast.NotEq: _comparison(lambda left, right: ~_equal(left, right)),
    ast.Lt: _comparison(lambda left, right: (left < right) & ~_equal(left, right)),
    ast.LtE: _comparison(lambda left, right: (left < right) | _equal(left, right)),
    ast.Gt: _comparison(lambda left, right: (left > right) & ~_equal(left, right)),
    ast.GtE: _comparison(lambda left, right: (left > right) | _equal(left, right)),
}
