"""The ``target`` mapping of a study file, which names a design spectrum."""

import os
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PositiveFloat, ValidationInfo, model_validator

from quakecube.studies.motions.design_spectra.codes import Asce7, Code, Eurocode8, Rg160
from quakecube.studies.motions.design_spectra.named import NamedSpectrum
from quakecube.studies.motions.design_spectra.road_bridge import RoadBridge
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


CODES: dict[str, type[Code]] = {code.name: code for code in (Eurocode8, Asce7, Rg160, RoadBridge)}
# The spectra that have a name, with their keys.
NAMED: dict[str, type[Section]] = {"kokuji": Kokuji, **CODES}
# These take a spectrum at 5 % to other dampings.
FACTOR_KEYS = ("damping_factor", "alpha")


class TargetSection(Section):
    """A code with its keys, such as ``{kokuji: {level: 2}}``, or ``{table: spectrum.csv}``.

    Validation replaces the table's path by its content in m/s², so the section needs no file
    after a round trip through JSON.
    """

    kokuji: Kokuji | None = None
    eurocode8: Eurocode8 | None = None
    asce7: Asce7 | None = None
    rg160: Rg160 | None = None
    road_bridge: RoadBridge | None = None
    table: Table | None = None
    units: str | None = None
    damping_factor: DampingFactor | None = None
    alpha: PositiveFloat | None = None

    @model_validator(mode="before")
    @classmethod
    def _take_in_table(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("table"), str):
            return given
        folder = Path((info.context or {}).get("folder", ""))
        if not isinstance(units := given.get("units"), str | None):
            raise ValueError(f"units must be one of {UNIT_NAMES}")
        given = dict(given)
        column = given.pop("column", None)
        table = read_spectrum(folder / os.path.expanduser(given["table"]), units, column=column)
        return {
            **given,
            "table": Table(period=list(table.period), Sa=list(table.Sa)),
            "units": None,
        }

    @model_validator(mode="after")
    def _one_spectrum(self) -> Self:
        if sum(getattr(self, name) is not None for name in (*NAMED, "table")) != 1:
            raise ValueError(
                "give either 'kokuji: {level: 2}' or 'table: spectrum.csv', or one of "
                f"{', '.join(CODES)} with its keys"
            )
        if self.units is not None:
            raise ValueError("'units' belongs to a table in a file; remove it, and use m/s²")
        if self.code and self.code.damping_rule and (self.damping_factor or self.alpha):
            key = "damping_factor" if self.damping_factor else "alpha"
            raise ValueError(
                f"{self.code.name} has its own rule for damping, {self.code.damping_rule}; "
                f"remove '{key}'"
            )
        if self.damping_factor == "Fh" and self.alpha not in (None, Target.alpha):
            raise ValueError("'alpha' belongs to Dh; remove it, or remove 'damping_factor: Fh'")
        self.spectrum()
        return self

    @property
    def code(self) -> Code | None:
        """The code, unless the spectrum is ``kokuji`` or a table."""
        return self.eurocode8 or self.asce7 or self.rg160 or self.road_bridge

    def spectrum(self, soil_type: int | None = None) -> Target:
        """The function ``sa(period, damping)``, as it is or times the Gs of a soil type."""
        factors: dict[str, Any] = {
            "soil_type": soil_type,
            "damping_factor": self.damping_factor or Target.damping_factor,
            # A wave's digest tells 75.0 from 75.
            "alpha": self.alpha or float(Target.alpha),
        }
        if self.kokuji:
            return CodeSpectrum(self.kokuji.level, self.kokuji.Z, **factors)
        if self.code:
            return NamedSpectrum(self.code, **factors)
        assert self.table
        return TableSpectrum(self.table.period, self.table.Sa, **factors)
