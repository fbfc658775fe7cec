"""The ``target`` mapping of a study file, which names a design spectrum."""

import os
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PositiveFloat, ValidationInfo, model_validator

from quakecube.studies.motions.design_spectra.spectra import (
    CodeSpectrum,
    DampingFactor,
    TableSpectrum,
    Target,
)
from quakecube.studies.motions.design_spectra.tables import read_spectrum
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.units import UNIT_NAMES


class Kokuji(Section):
    level: int = Field(default=2, ge=1, le=2)
    Z: PositiveFloat = 1.0


class Table(Section):
    period: list[float]
    Sa: list[float]


class TargetSection(Section):
    """``{kokuji: {level: 2, Z: 1}}``, or ``{table: spectrum.csv}`` with optional ``units``.

    Validation replaces the table's path by its content in m/s², so the section needs no file
    after a round trip through JSON.
    """

    kokuji: Kokuji | None = None
    table: Table | None = None
    units: str | None = None
    damping_factor: DampingFactor = "Dh"
    alpha: PositiveFloat = 75.0

    @model_validator(mode="before")
    @classmethod
    def _take_in_table(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("table"), str):
            return given
        folder = Path((info.context or {}).get("folder", ""))
        if not isinstance(units := given.get("units"), str | None):
            raise ValueError(f"units must be one of {UNIT_NAMES}")
        table = read_spectrum(folder / os.path.expanduser(given["table"]), units)
        return {
            **given,
            "table": Table(period=list(table.period), Sa=list(table.Sa)),
            "units": None,
        }

    @model_validator(mode="after")
    def _one_spectrum(self) -> Self:
        if (self.kokuji is None) == (self.table is None):
            raise ValueError("give either 'kokuji: {level: 2}' or 'table: spectrum.csv'")
        if self.units is not None:
            raise ValueError("'units' belongs to a table in a file; remove it, and use m/s²")
        if self.damping_factor == "Fh" and self.alpha != Target.alpha:
            raise ValueError("'alpha' belongs to Dh; remove it, or remove 'damping_factor: Fh'")
        self.spectrum()
        return self

    def spectrum(self, soil_type: int | None = None) -> Target:
        """The function ``sa(period, damping)``, on bedrock or on a soil type."""
        shared: dict[str, Any] = {
            "soil_type": soil_type,
            "damping_factor": self.damping_factor,
            "alpha": self.alpha,
        }
        if self.kokuji:
            return CodeSpectrum(self.kokuji.level, self.kokuji.Z, **shared)
        assert self.table
        return TableSpectrum(self.table.period, self.table.Sa, **shared)
