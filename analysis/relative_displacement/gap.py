"""The design gap at a hinge, RD·(T/2π)²·SA(T), against the seat length SE = 0.7 + 0.005L.

Kawashima and Sato, equations 8 to 11.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, ValidationInfo, model_validator

from gpukern.arguments import Array
from quakecube.analysis.relative_displacement.rule import double_difference
from quakecube.analysis.relative_displacement.trends import GROUND_TYPES
from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.spectra import TableSpectrum, Target
from quakecube.studies.motions.records.columns import read_columns
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.units import to_si

# The terms of the seat length: for the structures' own motion (m), and the strain of the ground.
ALLOWANCE = 0.7
GROUND_STRAIN = 0.005
# One standard deviation of the attenuation relation, as a factor.
SCATTER = 1.7
# A larger b is probably an a in the wrong column.
_LARGEST_B = 2
_HEADINGS = ("period", "ground_type", "a", "b")


class Coefficient(Section):
    period: float
    ground_type: int
    a: float  # m/s²
    b: float


class Attenuation(Section):
    """SA = a(T, GC)·10^(b(T, GC)·M)·(Δ + 30)^−1.178 at 5 %, with the user's a and b.

    Validation replaces the path in ``coefficients`` by the file's rows, with ``a`` converted from
    ``units`` to m/s².
    """

    coefficients: Annotated[list[Coefficient], Field(min_length=2)]
    units: str
    magnitude: Annotated[float, Field(gt=0, le=10)]
    distance: Annotated[float, Field(ge=0, le=2000)]  # epicentral, km

    @model_validator(mode="before")
    @classmethod
    def _take_in_file(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        if not isinstance(given.get("coefficients"), str):
            if given.get("units") != "m/s2":
                raise ValueError("give 'coefficients: FILE' and the 'units' of its a, such as gal")
            return given
        if not isinstance(given.get("units"), str):
            raise ValueError("'units' is missing; add the units of a, such as gal or m/s2")
        folder = Path((info.context or {}).get("folder", ""))
        rows = _read(folder / Path(given["coefficients"]).expanduser(), to_si(given["units"]))
        return {**given, "coefficients": rows, "units": "m/s2"}

    def spectra(self) -> dict[str, Target]:
        """One for each ground type, straight between the file's periods on log-log axes."""
        spectra: dict[str, Target] = {}
        for number, name in enumerate(GROUND_TYPES, 1):
            rows = sorted(
                (c.period, c.a, c.b) for c in self.coefficients if c.ground_type == number
            )
            if rows:
                period, a, b = np.array(rows).T
                SA = a * 10 ** (b * self.magnitude) * (self.distance + 30) ** -1.178
                spectra[f"ground type {name}"] = TableSpectrum(period, SA)
        return spectra


def _read(path: Path, factor: float) -> list[Coefficient]:
    table = read_columns(path)
    if len(table.columns) != len(_HEADINGS):
        raise table.error(0, f"expected the four columns {', '.join(_HEADINGS)}")
    names = [heading.split("(")[0].strip().lower().replace(" ", "_") for heading in table.headings]
    if set(names) == set(_HEADINGS):
        order = [names.index(name) for name in _HEADINGS]
    elif any(name in _HEADINGS and _HEADINGS[i] != name for i, name in enumerate(names)):
        raise InputError(f"{path}: the headings are unclear; call them {', '.join(_HEADINGS)}")
    else:
        order = list(range(len(_HEADINGS)))
    coefficients: dict[tuple[float, float], Coefficient] = {}
    types = table.columns[order[1]]
    for row, (period, ground, a, b) in enumerate(table.columns[order].T.tolist()):
        if ground not in (1, 2, 3):
            raise table.error(row, f"the ground type is {ground:g}; use 1, 2 or 3")
        if period <= 0 or a <= 0:
            raise table.error(row, "the period and a must be above 0; correct the row")
        if abs(b) > _LARGEST_B:
            raise table.error(
                row, f"b is {b:g}, which multiplies SA by 10^{b:g} per magnitude; is it a?"
            )
        if (period, ground) in coefficients:
            raise table.error(row, f"repeats {period:g} s for ground type {ground:g}; keep one row")
        if np.count_nonzero(types == ground) < 2:
            raise table.error(row, f"ground type {ground:g} has one period; give it two or more")
        coefficients[period, ground] = Coefficient(
            period=period, ground_type=int(ground), a=a * factor, b=b
        )
    return list(coefficients.values())


def displacement(spectrum: Target, period: Array, damping: float) -> Array:
    """(T/2π)²·SA(T), in m. A rigid structure needs no spectrum."""
    Sd = np.zeros(period.shape)
    moving = period > 0
    if moving.any():
        Sd[moving] = (period[moving] / (2 * np.pi)) ** 2 * spectrum.sa(period[moving], damping)
    return Sd


def gaps(
    design: pd.DataFrame, spectra: Mapping[str, Target], damping: float, rule_factor: Array | float
) -> pd.DataFrame:
    """The gap (m) for each spectrum and row of the design table, with the interval of RD.

    ``least`` is |Sd(αT) − Sd(T)|, where the spectrum reaches αT. No motion with that spectrum can
    bring the two structures less far apart, so a gap below it is too small. ``rule`` is the
    double-difference rule on the spectrum, and ``rule_design`` is that times ``rule_factor``,
    which has a value for each row.
    """
    parts = []
    for name, spectrum in spectra.items():
        Sd = displacement(spectrum, design.period.to_numpy(), damping)
        ends = {f"gap{end}": design[f"design{end}"] * Sd for end in ("", "_low", "_high")}
        other = (design.period * design.alpha).to_numpy()
        known = (other >= spectrum.span[0]) & (other <= spectrum.span[1])
        Sd_other = np.full(Sd.shape, np.nan)
        Sd_other[known] = displacement(spectrum, other[known], damping)
        rule = double_difference(Sd, Sd_other, design.alpha.to_numpy(), damping)
        least = np.abs(Sd_other - Sd)
        columns = {
            "least": least,
            "rule": rule,
            "rule_design": np.maximum(rule_factor * rule, least),
        }
        parts.append(design[["period", "alpha"]].assign(spectrum=name, Sd=Sd, **ends, **columns))
    return pd.concat(parts, ignore_index=True)


def seats(gap: pd.DataFrame, span: float | None) -> pd.DataFrame:
    """For each spectrum and period: the largest gap, and the α around 1 that 0.7 m allows."""
    rows = []
    for (name, period), own in gap.dropna(subset="gap").groupby(["spectrum", "period"], sort=False):
        top = own.loc[own.gap.idxmax()]
        beyond = own.alpha[own.gap > ALLOWANCE]
        # Either is NaN if no α on that side exceeds the allowance. NaN then excludes nothing.
        below = beyond[beyond < 1].max()
        above = beyond[beyond >= 1].min()
        within = own.alpha[~(own.alpha <= below) & ~(own.alpha >= above)]
        row = {"spectrum": name, "period": period, "Sd": top.Sd, "gap": top.gap, "alpha": top.alpha}
        row |= {"allowed_from": within.min(), "allowed_to": within.max()}
        row |= {"rule": own.rule.max(), "rule_design": own.rule_design.max()}
        if span is not None:
            row["seat"] = top.gap + GROUND_STRAIN * span
        rows.append(row)
    return pd.DataFrame(rows)
