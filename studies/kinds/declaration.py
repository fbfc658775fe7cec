"""What a kind of study declares. Validation, planning, storage and the docs follow from it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import Motion
from quakecube.studies.parsing.axes import Axis, Grid
from quakecube.studies.parsing.yaml_file import Section


class GridError(InputError):
    """A grid that cannot be computed, with the axis to blame."""

    def __init__(self, message: str, axis: str = "") -> None:
        super().__init__(message)
        self.axis = axis


@dataclass(frozen=True)
class Variable:
    """A result. ``dims`` follow site and motion; an optional axis that is absent drops out."""

    name: str
    dims: tuple[str, ...]
    units: str
    description: str

    @property
    def attrs(self) -> dict[str, str]:
        return {"units": self.units, "long_name": self.description}


@dataclass(frozen=True)
class Block:
    """Some motions on part of a grid, and how to compute them."""

    motions: Sequence[Motion]
    grid: Grid
    backend: str = "auto"
    precision: str = "float64"
    peaks: str = "continuous"
    model: Any = None

    @property
    def records(self) -> tuple[list[Array], list[float]]:
        """The first two arguments of any kernel."""
        return [motion.acc for motion in self.motions], [motion.dt for motion in self.motions]

    @property
    def how(self) -> dict[str, Any]:
        """The keyword arguments of the peak kernels."""
        return {"backend": self.backend, "precision": self.precision, "peaks": self.peaks}


@dataclass(frozen=True)
class Kind:
    name: str
    description: str
    axes: tuple[Axis, ...]
    # The variables, given the names of the axes that a study has.
    variables: Callable[[Collection[str]], Sequence[Variable]]
    # Each variable of a block, with the shape (motion, *dims).
    compute: Callable[[Block], dict[str, Array]]
    # Raises GridError, given the grid, the model and the largest time step (s).
    check: Callable[[Grid, Any, float], None]
    # Rough CPU seconds for one cell and one sample on numba, given the grid and the model.
    cost: Callable[[Grid, Any], float]
    # The study file's ``model`` section, if the kind has one.
    model: type[Section] | None = None
    # Dimensions that are no axes and are never cut, such as storeys, given the model.
    inner: Callable[[Any], Sequence[tuple[Axis, Array]]] = lambda model: ()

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
        """Axes, then inner dimensions, as xarray takes them."""
        axes = [(axis, grid[axis.name]) for axis in self.axes if axis.name in grid]
        return {a.name: (a.name, values, a.attrs) for a, values in (*axes, *self.inner(model))}

    def variables_on(self, grid: Grid) -> list[Variable]:
        absent = {axis.name for axis in self.axes} - set(grid)
        return [
            Variable(v.name, tuple(d for d in v.dims if d not in absent), v.units, v.description)
            for v in self.variables(grid)
        ]
