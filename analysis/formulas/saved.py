"""Evaluates a fit at new values, from its entry in ``fits.json``."""

from __future__ import annotations

import inspect
import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.analysis.formulas.definition import Definition, options_from
from quakecube.analysis.formulas.expression import Name, Node, evaluate, names_in, parse
from quakecube.analysis.formulas.operations import CONSTANTS, matches
from quakecube.analysis.query.selection import SPELLINGS
from quakecube.analysis.report.registry import all_analyses
from quakecube.studies.errors import InputError, QuakecubeWarning, suggest
from quakecube.studies.parsing.text import read_text

# The variables of built-in formulas that follow from others.
_BUILT_IN_DEFINITIONS = {"h_mean": "(hb + ha) / 2"}
_TABLE_AXES = ("period", "alpha")  # of the analysis rd
_RELATIVE_TOLERANCE = 1e-9  # at the ends of a range


@dataclass(frozen=True)
class _Formula:
    # Each variable, and how it follows from other names if it is not given.
    variables: dict[str, Node]
    # From the parameters and the variables. None for a table.
    predict: Callable[..., Any] | None


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Mapping[str, Any]):
    """A fitted curve, as ``fit`` and ``load_fit`` return it.

    Call it with its variables, in the cube's units, to evaluate the mean curve: ``fit(h=0.03)``.
    A value outside the range of the fit gives a ``QuakecubeWarning``.

    Attributes
    ----------
    name : str
        Its key in ``fits.json``.
    parameters : dict
        The fitted value of each parameter.
    entry : dict
        Its entry in ``fits.json``. ``fit[key]`` is short for ``fit.entry[key]``.
    """

    name: str
    entry: dict[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.entry[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.entry)

    def __len__(self) -> int:
        return len(self.entry)

    def __repr__(self) -> str:
        return f"<Fit {self}>"

    def __str__(self) -> str:
        values = "".join(f", {name} = {value:.6g}" for name, value in self.parameters.items())
        return f"{self.name}: {self.entry.get('formula', 'a table')}{values}"

    @property
    def parameters(self) -> dict[str, float]:
        """The fitted value of each parameter."""
        return {name: own["value"] for name, own in self.entry.get("parameters", {}).items()}

    def __call__(self, /, **values: ArrayLike) -> Any:
        """The mean curve: a number, or an array of the shape that the values broadcast to."""
        return self._evaluate(values, "mean")

    def design(self, /, **values: ArrayLike) -> Any:
        """Evaluate the design curve, which lies above the fit's ``design_share`` of the motions.

        Parameters
        ----------
        **values : array_like
            The formula's variables, in the cube's units. They broadcast against each other.

        Returns
        -------
        float or numpy.ndarray
            The curve, in the units of what was fitted.
        """
        return self._evaluate(values, "design")

    def at_site(self, site: str) -> Fit:
        """Return the fit to the motions of one site alone.

        Parameters
        ----------
        site : str
            The name of the site in the cube.

        Returns
        -------
        Fit
            The same formula, with the parameters of that site.
        """
        sites = self.entry["sites"]
        if site not in sites:
            raise InputError(f"{self.name} has no site '{site}'; {suggest(site, sites)}")
        own = sites[site]
        ranges = self.entry["range"] | own.get("range", {})
        return _usable(replace(self, entry=self.entry | own | {"range": ranges}))

    @cached_property
    def _formula(self) -> _Formula:
        if "definition" in self.entry:
            definition = Definition.of(options_from(self.entry["definition"]))
            return _Formula(definition.variables, definition.predict)
        if self.name == "rd":
            return _Formula({axis: Name(axis) for axis in _TABLE_AXES}, None)
        analysis = all_analyses().get(self.name)
        model = getattr(inspect.getmodule(analysis.run), "MODEL", None) if analysis else None
        if model is None:
            raise InputError(f"'{self.name}' is not a curve; read its numbers from fits.json")
        names = [n for n in inspect.signature(model.predict).parameters if n not in model.start]
        return _Formula({n: parse(_BUILT_IN_DEFINITIONS.get(n, n)) for n in names}, model.predict)

    def _evaluate(self, given: Mapping[str, ArrayLike], curve: str) -> Any:
        formula = self._formula
        values = self._complete(given)
        self._warn(values)
        at = {name: values[name] for name in formula.variables}
        if formula.predict is None:
            result = _interpolate(pd.DataFrame(self.entry["table"]), curve, at)
        else:
            with np.errstate(all="ignore"):
                result = formula.predict(**self.parameters, **at)
            if curve == "design":
                result = self._design_curve(result)
        shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
        return np.broadcast_to(result, shape).copy() if shape else float(result)

    def _design_curve(self, mean: Array) -> Array:
        rule = self.entry.get("design") or {}
        if rule.get("factor") is None:
            raise InputError(
                f"{self.name} has no design curve; with two records or more, "
                "'quakecube report' adds one"
            )
        return np.asarray(rule["factor"] * mean + rule["offset"])

    def _complete(self, given: Mapping[str, ArrayLike]) -> dict[str, Any]:
        """The given values as arrays, and each variable that follows from them."""
        variables = self._formula.variables
        sources = names_in(*variables.values())
        texts = {name.name for name in sources if name.pattern is not None}
        known = [*variables, *(name.name for name in sources), *self.entry["range"]]
        values: dict[str, Any] = {}
        for key, value in given.items():
            name = key if key in known else SPELLINGS.get(key, key)
            if name not in known:
                raise InputError(f"{self.name} has no variable '{key}'; {suggest(key, known)}")
            values[name] = np.asarray(value, dtype=str) if name in texts else _numbers(key, value)
        try:
            np.broadcast_shapes(*(value.shape for value in values.values()))
        except ValueError:
            raise InputError(f"the lists of {' and '.join(values)} differ in length") from None

        for name, tree in variables.items():
            derived = _derive(tree, values)
            if derived is None and name not in values:
                needed = " and ".join(str(n) for n in names_in(tree) if n.name not in CONSTANTS)
                other = f", or {needed}" if needed != name else ""
                raise InputError(f"{self.name} needs a value of {name}{other}")
            if name not in values:
                values[name] = derived
            elif derived is not None and not np.allclose(values[name], derived, equal_nan=True):
                raise InputError(f"{name} disagrees with the values that define it; give only one")
        return values

    def _warn(self, values: Mapping[str, Any]) -> None:
        messages = ["it rests on an unfinished cube"] if self.entry.get("partial") else []
        for name, (low, high) in self.entry["range"].items():
            value = values.get(name)
            if value is None and "definition" not in self.entry:
                # A built-in fit may limit an expression of its variables, such as ha/hb.
                value = _derive(parse(name), values)
            if value is None:
                continue
            margin = _RELATIVE_TOLERANCE * max(abs(low), abs(high))
            outside = np.atleast_1d(value)[(value < low - margin) | (value > high + margin)]
            if outside.size:
                messages.append(
                    f"{name} = {outside.flat[0]:.6g} is outside the range of the fit, "
                    f"{low:.6g} to {high:.6g}"
                )
        for message in messages:
            warnings.warn(f"{self.name}: {message}", QuakecubeWarning, stacklevel=4)


def _numbers(name: str, value: ArrayLike) -> Array:
    try:
        numbers = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise InputError(f"{name}: give a finite number or a list of them, not {value!r:.60}")
    return numbers


def _derive(tree: Node, values: Mapping[str, Any]) -> Any:
    """The value of a tree; None if a name in it has no value."""
    known = dict(CONSTANTS) | dict(values)
    for name in names_in(tree):
        if name.pattern is not None and name.name in values:
            known[str(name)] = matches(values[name.name], name.pattern)
        if str(name) not in known:
            if name.name not in SPELLINGS or SPELLINGS[name.name] not in values:
                return None
            known[str(name)] = values[SPELLINGS[name.name]]
    return evaluate(tree, known)


def _interpolate(table: pd.DataFrame, column: str, at: Mapping[str, Array]) -> Array:
    """Linear between the rows of a table. Beyond an edge, it is the value at that edge."""
    from scipy.interpolate import RegularGridInterpolator

    grid = table.pivot(index=_TABLE_AXES[0], columns=_TABLE_AXES[1], values=column)
    axes = grid.index.to_numpy(), grid.columns.to_numpy()
    inside = [np.clip(at[n], a[0], a[-1]) for n, a in zip(_TABLE_AXES, axes, strict=True)]
    return np.asarray(RegularGridInterpolator(axes, grid.to_numpy(dtype=float))(tuple(inside)))


def _usable(fit: Fit) -> Fit:
    if fit.entry.get("converged") is False or ("error" in fit.entry and "range" not in fit.entry):
        raise InputError(f"the fit '{fit.name}' failed, and has no curve; see its report")
    return fit


def load_fit(results: str | os.PathLike[str], name: str) -> Fit:
    """Load a saved fit, your own or a built-in one, to evaluate it at new values.

    Parameters
    ----------
    results : path
        A results folder, or its ``fits.json``. The cube is not needed.
    name : str
        The key of the fit in ``fits.json``.

    Returns
    -------
    Fit
        ``fit(**values)`` gives the mean curve, and ``fit.design(**values)`` the design curve, in
        the units of what was fitted. Values are in the cube's units; outside the range of the
        fit they give a warning. ``fit.at_site(name)`` is the fit of one site. ``fit.parameters``
        has the fitted values, and ``fit.entry`` the whole entry.

    Examples
    --------
    >>> import pathlib, quakecube as qc
    >>> _ = pathlib.Path("study.yaml").write_text(
    ...     "{kind: response_spectrum, motions: [{collection: p695-farfield}],"
    ...     " grid: {period: [1, 2], damping: 0.05}}"
    ... )
    >>> _ = qc.run("study.yaml", "out", progress=False, report=False)
    >>> _ = qc.fit("out", "Sd", "c * period**p", {"c": 0.1, "p": 1}, name="mine")
    >>> curve = qc.load_fit("out", "mine")
    >>> curve(period=1.5) < curve.design(period=1.5)
    True
    >>> list(curve.at_site("bedrock").parameters)
    ['c', 'p']
    """
    path = Path(results, "fits.json") if Path(results).is_dir() else Path(results)
    text = read_text(path)
    try:
        entries = {str(key): dict(entry) for key, entry in json.loads(text).items()}
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is not a fits.json; give that file, or its folder") from None
    if name not in entries:
        cure = suggest(name, entries) if entries else "it holds none"
        raise InputError(f"{path}: there is no fit '{name}'; {cure}")
    fit = _usable(Fit(name, entries[name]))
    needed = {"range", "sites", "parameters" if fit._formula.predict else "table"}
    if missing := needed - set(fit):
        raise InputError(f"{path}: '{name}' lacks '{min(missing)}'; run 'quakecube report' again")
    return fit
