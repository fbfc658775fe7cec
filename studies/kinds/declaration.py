"""What a kind of study declares. Validation, planning, storage and the docs follow from it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.studies.defaults import NO_CHECK, Always
from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import Motion
from quakecube.studies.parsing.axes import Axis, Grid
from quakecube.studies.parsing.yaml_file import Section

# The dimension that takes the place of the axes whose values are listed case by case.
CASE = "case"
# CPU seconds for one cell and one sample, for a loop over time that NumPy runs over all cells.
_USUAL_COST = Always(2e-8, "2e-8 s for each cell and sample")
_NO_INNER = Always((), "no inner dimensions")


class GridError(InputError):
    """A grid that cannot be computed, with the axis at fault."""

    def __init__(self, message: str, axis: str = "") -> None:
        super().__init__(message)
        self.axis = axis


@dataclass(frozen=True)
class Variable:
    """A result of a kind.

    Parameters
    ----------
    name : str
        Its name in the cube.
    dims : tuple of str
        The axes that it depends on, in the order of the kind's axes. In the cube, they follow
        ``site`` and ``motion``. An optional axis that a study leaves out is dropped.
    units : str
        SI units, or ``"1"``.
    description : str
        A few words for charts and ``info``.

    Examples
    --------
    >>> import quakecube as qc
    >>> qc.Variable("slip", ("friction",), "m", "peak slip").dims
    ('friction',)
    """

    name: str
    dims: tuple[str, ...]
    units: str
    description: str

    @property
    def attrs(self) -> dict[str, str]:
        return {"units": self.units, "long_name": self.description}


def with_case(dims: Iterable[str], case_axes: Collection[str]) -> tuple[str, ...]:
    """The dimensions, with ``case`` first in place of all the axes that the cases list."""
    dims = tuple(dims)
    crossed = tuple(dim for dim in dims if dim not in case_axes)
    return dims if crossed == dims else (CASE, *crossed)


@dataclass(frozen=True)
class Block:
    """Some motions on part of a grid: what a kind's ``compute`` is given.

    Parameters
    ----------
    motions : list of Motion
        The accelerations at the site. Their time steps and lengths may differ.
    grid : dict of ndarray
        The values of each crossed axis.
    backend, precision, peaks : str
        The choices of the run, as the functions of ``gpukern`` take them.
    model : Section or None
        The study's ``model``, if the kind has one.
    cases : dict of ndarray
        For each axis that the study lists case by case, its value in each case.

    Attributes
    ----------
    records : tuple
        The accelerations (m/s²) and the time steps (s): the first two arguments of a kernel.
    how : dict
        The keyword arguments ``backend``, ``precision`` and ``peaks`` of a kernel.

    Examples
    --------
    >>> import numpy as np, quakecube as qc
    >>> block = qc.Block([], {"a": np.array([1.0, 2.0]), "b": np.array([3.0, 4.0, 5.0])})
    >>> block.cells()["a"].shape
    (2, 3)
    """

    motions: Sequence[Motion]
    grid: Grid
    backend: str = "auto"
    precision: str = "float64"
    peaks: str = "continuous"
    model: Any = None
    cases: Grid = field(default_factory=dict)

    @property
    def records(self) -> tuple[list[Array], list[float]]:
        """The first two arguments of any kernel."""
        return [motion.acc for motion in self.motions], [motion.dt for motion in self.motions]

    @property
    def how(self) -> dict[str, Any]:
        """The keyword arguments of the peak kernels."""
        return {"backend": self.backend, "precision": self.precision, "peaks": self.peaks}

    @property
    def axes(self) -> Grid:
        """The values of every axis, whether it is listed case by case or crossed."""
        return self.cases | self.grid

    def sizes(self, *axes: str) -> dict[str, int]:
        """The dimensions of a variable over these axes, with their lengths."""
        lengths = {name: values.size for name, values in self.grid.items()}
        if self.cases:
            lengths[CASE] = next(iter(self.cases.values())).size
        present = [name for name in axes if name in self.axes]
        return {dim: lengths[dim] for dim in with_case(present, self.cases)}

    def cells(self, *axes: str) -> Grid:
        """Give the value of each axis in each cell, for a crossed grid and for cases alike.

        Parameters
        ----------
        *axes : str
            The axes of a variable. The default is all. An axis that the study lacks is left out.

        Returns
        -------
        dict of ndarray
            An array for each axis. All have the shape of that variable for one motion.

        Examples
        --------
        >>> import numpy as np, quakecube as qc
        >>> block = qc.Block([], {"a": np.array([1.0, 2.0]), "b": np.array([3.0, 4.0])})
        >>> block.cells("a", "b")["b"].tolist()
        [[3.0, 4.0], [3.0, 4.0]]
        """
        present = [name for name in axes or self.axes if name in self.axes]
        sizes = self.sizes(*present)
        cells = {}
        for name in present:
            own = CASE if name in self.cases else name
            along = self.axes[name].reshape([-1 if dim == own else 1 for dim in sizes])
            cells[name] = np.full(tuple(sizes.values()), along)
        return cells


@dataclass(frozen=True)
class Kind:
    """A kind of study: a model, its axes and its results. A plugin defines one as ``KIND``.

    Parameters
    ----------
    name : str
        What a study file gives as ``kind``.
    description : str
        One sentence.
    axes : tuple of Axis
        The parameters of the model, which a study gives under ``grid``.
    variables : sequence of Variable, or a function
        The results. A function gets the names of the axes that a study has, and returns them.
    compute : function
        Takes a `Block`. Returns a dict with an array for each variable, whose shape is the number
        of motions and then that of ``block.cells(*variable.dims)``. All values must be finite.
        A cell's result must not depend on the other cells or motions of the block.
    check : function, optional
        Takes a crossed grid, the model and the largest time step (s), before any work starts.
        Raises ``InputError`` if some cell of that grid cannot be computed.
    cost : function, optional
        Takes a crossed grid and the model. Returns rough CPU seconds for one cell and one sample,
        from which the blocks are sized.
    model : subclass of Section, optional
        The keys of the study file's ``model``.
    inner : function, optional
        Takes the model. Returns an ``(Axis, values)`` pair for each dimension that is not an axis
        of the grid, such as storeys. These dimensions come last in a variable.

    Examples
    --------
    >>> import numpy as np, quakecube as qc
    >>> def compute(block):
    ...     level = block.cells()["level"]
    ...     return {"time": [m.dt * (abs(m.acc) > level[..., None]).sum(-1) for m in block.motions]}
    >>> KIND = qc.Kind(
    ...     "duration",
    ...     "The time above a level of acceleration.",
    ...     axes=(qc.Axis("level", "m/s2", "level of acceleration"),),
    ...     variables=[qc.Variable("time", ("level",), "s", "time above the level")],
    ...     compute=compute,
    ... )
    >>> KIND.compute(qc.Block([qc.Motion([0, 2, 3, 0], 0.5)], {"level": np.array([1, 2.5])}))
    {'time': [array([1. , 0.5])]}
    """

    name: str
    description: str
    axes: tuple[Axis, ...]
    variables: Sequence[Variable] | Callable[[Collection[str]], Sequence[Variable]]
    compute: Callable[[Block], dict[str, Array]]
    check: Callable[[Grid, Any, float], None] = NO_CHECK
    cost: Callable[[Grid, Any], float] = _USUAL_COST
    model: type[Section] | None = None
    inner: Callable[[Any], Sequence[tuple[Axis, Array]]] = _NO_INNER

    def checked_axes(self, given: Mapping[str, ArrayLike | None]) -> Grid:
        """The axes that a function was given, under the rules of a study."""
        grid = {}
        for axis in self.axes:
            values = given.get(axis.name)
            try:
                if values is not None:
                    grid[axis.name] = axis.values(values)
                elif axis.required and axis.name in given:
                    raise InputError("give a number or a list of numbers")
            except InputError as error:
                raise InputError(f"{axis.name}: {error}") from None
        return grid

    def coordinates(self, grid: Grid, model: Any) -> dict[str, tuple[str, Array, dict[str, str]]]:
        """Crossed axes, then inner dimensions, as xarray takes them."""
        axes = [(axis, grid[axis.name]) for axis in self.axes if axis.name in grid]
        return {a.name: (a.name, values, a.attrs) for a, values in (*axes, *self.inner(model))}

    def declared_variables(self, axes: Collection[str]) -> Sequence[Variable]:
        """The variables of a study with these axes, each with all the dimensions it can have."""
        return self.variables(axes) if callable(self.variables) else self.variables

    def variables_on(self, grid: Grid, case_axes: Collection[str] = ()) -> list[Variable]:
        """The variables with the dimensions that they have in the cube."""
        present = [*grid, *case_axes]
        absent = {axis.name for axis in self.axes} - set(present)
        variables = []
        for variable in self.declared_variables(present):
            dims = with_case([dim for dim in variable.dims if dim not in absent], case_axes)
            variables.append(variable if dims == variable.dims else replace(variable, dims=dims))
        return variables
