"""Finds the kind that computes a block, and checks its results before they are stored."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.kinds import kind_for
from quakecube.studies.kinds.declaration import CASE, Block, Kind, Variable
from quakecube.studies.kinds.plugin_kinds import kind_in
from quakecube.studies.plugins import Plugin, line_of
from quakecube.studies.study.definition import Study


@dataclass(frozen=True)
class KindReference:
    """A study's kind and model, in a form that a worker can receive before it has the plugin."""

    name: str
    model: Any  # JSON text, if the plugin defines its class
    plugin: Plugin | None

    @classmethod
    def of(cls, study: Study) -> "KindReference":
        if study.plugin and study.model:
            return cls(study.kind.name, study.model.model_dump_json(by_alias=True), study.plugin)
        return cls(study.kind.name, study.model, study.plugin)

    def load(self) -> tuple[Kind, Any]:
        """The kind and the model."""
        if not self.plugin:
            return kind_for(self.name, has_model=self.model is not None), self.model
        kind = kind_in(self.plugin, self.name)
        return kind, kind.model.model_validate_json(self.model) if kind.model else None


class MotionFailed(Exception):
    """The message names the motion or the variable at fault, and the cause."""

    explained = True


def failure_text(kind: Kind, error: Exception) -> str:
    """The text of an error. For a plugin's kind, it also names the file and the line."""
    text = f"{type(error).__name__}: {error}"
    module = sys.modules.get(getattr(kind.compute, "__module__", ""))
    if module is None or module.__name__.startswith("quakecube."):
        return text
    file = str(module.__file__)
    line = line_of(error, file)
    return f"{text} ({Path(file).name}{line})" if line else text


def checked_results(kind: Kind, block: Block, computed: Mapping[str, Array]) -> dict[str, Array]:
    """The kind's variables, ready to be stored. Raises for a wrong shape or a value not finite."""
    sizes = block.sizes(*block.axes)
    sizes |= {axis.name: len(values) for axis, values in kind.inner(block.model)}
    variables = kind.variables_on(block.grid, block.cases)
    # A cell that the kind has flagged as unsolved is NaN on purpose.
    has_flag = any(variable.name == "unsolved" for variable in variables)
    results = {}
    for variable in variables:
        if not isinstance(computed, Mapping) or variable.name not in computed:
            raise MotionFailed(f"compute must return a dict that has '{variable.name}'")
        if np.iscomplexobj(computed[variable.name]):
            raise MotionFailed(f"{variable.name} is complex; return real numbers")
        with np.errstate(over="ignore"):
            values = np.ascontiguousarray(computed[variable.name], block.precision)
        shape = len(block.motions), *(sizes[dim] for dim in variable.dims)
        if values.shape != shape:
            dims = ", ".join(("motion", *variable.dims))
            raise MotionFailed(
                f"{variable.name} has the shape {values.shape}, not {shape} ({dims})"
            )
        is_faulty = ~np.isfinite(values)
        if has_flag and is_faulty.any() and np.shape(computed["unsolved"]) == shape:
            is_faulty &= np.logical_not(computed["unsolved"])
        if is_faulty.any():
            motion, *cell = np.argwhere(is_faulty)[0]
            where = _cell_text(block, variable, cell)
            name = block.motions[motion].name
            raise MotionFailed(f"with {name}, {variable.name} is not finite at {where}")
        results[variable.name] = values
    return results


def _cell_text(block: Block, variable: Variable, cell: list[int]) -> str:
    positions = dict(zip(variable.dims, cell, strict=True))
    if CASE in positions:
        positions = dict.fromkeys(block.cases, positions[CASE]) | positions
    axes = block.axes
    return ", ".join(f"{dim} {axes[dim][at]:g}" for dim, at in positions.items() if dim in axes)
