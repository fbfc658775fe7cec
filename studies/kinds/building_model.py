"""The ``model`` of a floor spectrum: a shear building, or a table of modes."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, ValidationInfo, field_validator, model_validator

from gpukern import Chain
from gpukern.arguments import Array
from gpukern.nonlinear.chain_model import natural_modes
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.buildings import ai
from quakecube.studies.kinds.mode_table import MOST_FLOORS, ModeTable, read_mode_table
from quakecube.studies.parsing.axes import Grid
from quakecube.studies.parsing.yaml_file import Entry, Section
from quakecube.studies.units import G

# Rayleigh damping equals hb in the first mode and in this one, or else in the highest.
_SECOND_FITTED_MODE = 3

_ByStorey = Annotated[
    list[Annotated[float, Field(gt=0)]], Field(min_length=1, max_length=MOST_FLOORS)
]


class Building(Section):
    """Equal ``storeys``; or ``masses`` and ``stiffnesses`` from the ground up; or ``modes``.

    Only the ratios of the masses and of the stiffnesses count: Tb sets the first period.
    ``modes`` is given as a file, and holds that file's content.
    """

    storeys: int | None = Field(default=None, ge=1, le=MOST_FLOORS)
    masses: _ByStorey | None = None
    stiffnesses: _ByStorey | None = None
    damping: Literal["rayleigh", "stiffness", "modal"] = "rayleigh"
    modes: ModeTable | None = None

    @field_validator("modes", mode="before")
    @classmethod
    def _read_modes(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str | os.PathLike):
            return value
        folder = (info.context or {}).get("folder", Path())
        return read_mode_table(Path(folder, os.path.expanduser(value)))

    @model_validator(mode="after")
    def _one_building(self) -> Self:
        sizes = {len(values) for values in (self.masses, self.stiffnesses) if values}
        sizes |= {self.storeys} if self.storeys else set()
        if bool(sizes) == bool(self.modes):
            raise ValueError(
                "give either 'storeys', or 'masses' and 'stiffnesses' from the ground up, "
                "or a table of 'modes'"
            )
        if len(sizes) > 1:
            counts = " and ".join(map(str, sorted(sizes)))
            raise ValueError(f"give one mass and one stiffness for each storey, not {counts}")
        if self.modes and self.damping == "stiffness":
            raise ValueError("a table of modes takes its dampings from its column 'damping', or hb")
        return self

    @property
    def floors(self) -> int:
        if self.modes:
            return len(self.modes.participation[0])
        return self.storeys or len(self.masses or self.stiffnesses or ())


@dataclass(frozen=True)
class Modes:
    """The modes of an elastic building, with the slowest first."""

    period: Array  # (…, mode), s
    damping: Array  # (…, mode); it can be above 1
    participation: Array  # (mode, floor): Γφ. What the modes leave of 1 moves with the ground.


def building_of(model: Building | Mapping[str, Any]) -> Building:
    """The model that a Python function was given, under the rules of a study file."""
    if isinstance(model, Building):
        return model
    if not isinstance(model, Mapping):
        raise InputError(f"model: give a dict such as {{'storeys': 5}}, not {model!r:.60}")
    entry = Entry(_plain(model), Path("model"), {}, ("model",))
    try:
        return entry.parse(Building)
    except InputError as error:
        raise InputError(str(error).replace("model, line 1: ", "")) from None


def _plain(value: Any) -> Any:
    """Arrays, tuples and NumPy's numbers as the lists and numbers that a file gives."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def building_modes(
    model: Building, Tb: ArrayLike | None = None, hb: ArrayLike | None = None
) -> Modes:
    """The periods, dampings and participation functions of a model.

    ``Tb`` (s) and ``hb`` broadcast, and their shape comes before the dimension of the modes.
    All periods are scaled so that the first is Tb. A table of modes needs no Tb, and takes hb only
    for the modes that have no damping of their own.
    """
    if model.modes:
        order = np.argsort(-np.array(model.modes.period), kind="stable")
        period = np.array(model.modes.period)[order]
        participation = np.array(model.modes.participation)[order]
        own = np.array(model.modes.dampings, dtype=np.float64)[order]
        if hb is None and np.isnan(own).any():
            raise InputError("hb is missing; give it, or a damping for every mode of the table")
        damping = np.where(np.isnan(own), _column(0.0 if hb is None else hb), own)
    else:
        if Tb is None or hb is None:
            raise InputError(
                f"{'Tb' if Tb is None else 'hb'} is missing; a shear building needs it"
            )
        mass, stiffness = _proportions(model)
        omega, _, shapes = (x[0] for x in natural_modes(Chain(mass, stiffness, 0.0)))
        period = 2 * np.pi / omega
        participation = (shapes @ mass)[:, None] * shapes
        ratio = omega / omega[0]
        of_mass, of_stiffness = _damping_shares(model, ratio)
        over_hb = 1.0 if model.damping == "modal" else of_mass / ratio + of_stiffness * ratio
        damping = _column(hb) * over_hb
    if Tb is not None:
        period = _column(Tb) * (period / period[0])
    period, damping = np.broadcast_arrays(period, damping)
    return Modes(period, damping, participation)


def with_first_mode(grid: Grid, model: Building) -> Grid:
    """The grid, with the first mode of a table of modes in place of an absent Tb or hb."""
    if not model.modes:
        return grid
    modes = building_modes(model, None, 0.0)
    return {"Tb": modes.period[:1], "hb": modes.damping[:1], **grid}


def yielding_chain(
    model: Building, Tb: ArrayLike, hb: ArrayLike, Cy: ArrayLike, k2: ArrayLike
) -> Chain:
    """A shear building of unit mass, whose storeys yield at Cy·Ai times the weight above.

    The arguments broadcast, and the cells are in their flattened order.
    """
    period, damping, strength, hardening = (
        x.reshape(-1, 1) for x in np.broadcast_arrays(Tb, hb, Cy, k2)
    )
    mass, shape = _proportions(model)
    frequencies = Chain(mass, shape, 0.0).frequencies()[0]
    omega = 2 * np.pi / period
    stiffness = shape * (omega / frequencies[0]) ** 2
    of_mass, of_stiffness = _damping_shares(model, frequencies / frequencies[0])
    carried = np.cumsum(mass[::-1])[::-1]
    Ai = ai(period[:, 0], carried)
    return Chain(
        mass,
        hardening * stiffness,
        2 * damping * of_stiffness / omega * stiffness,
        kh=(1 - hardening) * stiffness,
        dy=strength * Ai * carried * G / stiffness,
        mass_damping=(2 * damping * of_mass * omega)[:, 0],
    )


def _column(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)[..., None]


def _proportions(model: Building) -> tuple[Array, Array]:
    """Masses that add up to 1, and stiffnesses of which the largest is 1."""
    equal = [1.0] * model.floors
    mass = np.array(model.masses or equal)
    stiffness = np.array(model.stiffnesses or equal)
    # This keeps the sum from overflowing.
    mass /= mass.max()
    return mass / mass.sum(), stiffness / stiffness.max()


def _damping_shares(model: Building, ratio: Array) -> tuple[float, float]:
    """The shares of hb that a0·M and a1·K give the first mode. ``ratio`` is each ω over ω1."""
    if model.damping != "rayleigh" or ratio.size == 1:
        return 0.0, 1.0
    other = float(ratio[min(_SECOND_FITTED_MODE, ratio.size) - 1])
    return other / (1 + other), 1 / (1 + other)
