"""A soil column on elastic bedrock, and the site file that describes it."""

import warnings
from bisect import bisect_right
from dataclasses import dataclass
from math import ceil
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from gpukern.arguments import Array
from quakecube.studies.digest import digest_of
from quakecube.studies.errors import Problems, QuakecubeWarning, suggest
from quakecube.studies.parsing.yaml_file import Entry, Section
from quakecube.studies.sites.soils import (
    LARGEST_USUAL_REFERENCE_STRAIN,
    Damping,
    Hyperbolic,
    Soil,
    Tabulated,
    linear_soil,
)

# Raise it with any change that alters a surface motion, so that stored ones are not reused.
_VERSION = 2
_MOST_SUBLAYERS = 400
# Keeps a rounding error from adding a sublayer.
_ROUNDING = 1e-9
# The TG (s) at which ground types II and III begin.
_GROUND_TYPE_LIMITS = (0.2, 0.6)


def _density(value: float) -> float:
    if not 500 <= value <= 5000:
        raise ValueError(f"{value:g} is not a density of ground in kg/m³; for 1.8 t/m³ write 1800")
    return value


def _velocity(value: float) -> float:
    if not 10 <= value <= 1e10:
        raise ValueError(f"{value:g} is not a shear-wave velocity; give it in m/s, 10 or more")
    return value


class _Material(Section):
    vs: Annotated[float, AfterValidator(_velocity)]
    density: Annotated[float, AfterValidator(_density)]


class Bedrock(_Material):
    damping: Damping = 0.0


class _Layer(_Material):
    thickness: float = Field(ge=0.001, le=10_000)
    soil: str | int | None = None
    damping: Damping | None = None

    @model_validator(mode="after")
    def _one_behaviour(self) -> Self:
        if (self.soil is None) == (self.damping is None):
            raise ValueError("give either 'soil', a name under soils, or a constant 'damping'")
        return self


class Options(Section):
    strain_ratio: float = Field(default=0.65, gt=0, le=1)
    max_frequency: float = Field(default=20.0, ge=0, le=1000)
    tolerance: PositiveFloat = Field(default=0.001, le=0.1)
    max_iterations: int = Field(default=100, ge=1, le=10_000)
    kappa: float = Field(default=0.8, gt=0, le=1)
    soil_type: int | None = Field(default=None, ge=1, le=3)


class _File(Options):
    name: str | int | None = None
    soils: Any = None
    layers: Any
    bedrock: Any


@dataclass(frozen=True, eq=False)
class Column:
    """Each array has one value for each sublayer, from the surface down."""

    name: str
    layer: Array  # the number of the file's layer that it is part of, from 1
    thickness: Array  # m
    vs: Array  # m/s, at small strain
    density: Array  # kg/m³
    soils: tuple[Soil, ...]
    bedrock: Bedrock
    options: Options

    @property
    def digest(self) -> str:
        sections = [part.model_dump() for part in (*self.soils, self.bedrock, self.options)]
        return digest_of(_VERSION, self.layer, self.thickness, self.vs, self.density, sections)

    @property
    def TG(self) -> float:
        """4ΣH/V (s), at small strain."""
        return float(4 * np.sum(self.thickness / self.vs))

    @property
    def ground_type(self) -> int:
        """Of the road-bridge specifications: 1 below TG = 0.2 s, 2 below 0.6 s, else 3."""
        return 1 + bisect_right(_GROUND_TYPE_LIMITS, round(self.TG, 9))

    def properties(self, strain: Array) -> Array:
        """G/G0 and the damping, stacked, at effective strains of the shape (sublayer, …)."""
        rows = [soil(own) for soil, own in zip(self.soils, strain, strict=True)]
        return np.array(rows).swapaxes(0, 1)


def read_column(entry: Entry, default_name: str) -> Column:
    given = entry.parse(_File)
    problems = Problems()
    with problems.gather():
        bedrock = entry.child("bedrock").parse(Bedrock)
    soils: dict[str, Soil] = {}
    if not isinstance(given.soils, dict | None):
        raise entry.child("soils").error("expected 'name: curves' lines")
    for name in given.soils or {}:
        with problems.gather():
            soils[name] = _read_soil(entry.child("soils", name))
    if not given.layers:
        raise entry.child("layers").error("there are none; list them from the surface down")
    layers: list[_Layer] = []
    for item in entry.child("layers").items():
        with problems.gather():
            layer = item.parse(_Layer)
            layers.append(layer)
            if layer.soil is not None and str(layer.soil) not in (given.soils or {}):
                advice = suggest(layer.soil, given.soils) if given.soils else "add it there"
                raise item.child("soil").error(f"'{layer.soil}' is not under soils; {advice}")
    problems.check()

    # No sublayer is thicker than a quarter of the wavelength at max_frequency.
    quarter_waves = [4 * given.max_frequency * x.thickness / x.vs for x in layers]
    counts = [max(ceil(number - _ROUNDING), 1) for number in quarter_waves]
    if sum(counts) > _MOST_SUBLAYERS:
        raise entry.child("layers").error(
            f"they make {sum(counts)} sublayers, and {_MOST_SUBLAYERS} is the limit; "
            "check that thickness is in m and vs in m/s, or lower max_frequency"
        )
    index = np.repeat(np.arange(len(layers)), counts)
    behaviours = [
        soils[str(x.soil)] if x.damping is None else linear_soil(x.damping) for x in layers
    ]
    return Column(
        default_name if given.name is None else str(given.name),
        index + 1,
        np.array([x.thickness / count for x, count in zip(layers, counts, strict=True)])[index],
        np.array([x.vs for x in layers])[index],
        np.array([x.density for x in layers])[index],
        tuple(behaviours[i] for i in index),
        bedrock,
        Options(**given.model_dump(include=set(Options.model_fields))),
    )


def _read_soil(entry: Entry) -> Soil:
    keys = entry.mapping([*Tabulated.model_fields, *Hyperbolic.model_fields])
    hyperbolic = keys.keys() & Hyperbolic.model_fields.keys()
    soil = entry.parse(Hyperbolic) if hyperbolic else entry.parse(Tabulated)
    if (strain := soil.reference_strain) > LARGEST_USUAL_REFERENCE_STRAIN:
        problem = entry.child("reference_strain" if hyperbolic else "strain").error(
            f"the soil keeps half its stiffness up to a strain of {strain:g}, which looks like a "
            f"percentage; strains are fractions, so for {strain:g} % write {strain / 100:g}"
        )
        warnings.warn(str(problem), QuakecubeWarning, stacklevel=1)
    return soil
