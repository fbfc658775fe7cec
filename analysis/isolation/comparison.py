"""Both predictions beside the time histories of a cube, as means over its motions."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.isolation.limits import amplification_warnings
from quakecube.analysis.isolation.procedures import (
    AMPLIFICATIONS,
    PROCEDURES,
    Buildings,
    Margins,
    Procedure,
    Spectrum,
    predict,
    tabulated,
)
from quakecube.studies.kinds.buildings import ai, carried_share
from quakecube.studies.kinds.isolation import AXES

COMPUTED = "computed"
FAMILIES = ("viscous", "hysteretic", "both")
_PEAKS = ("disp", "vel", "Qe", "Qv", "Qh", "shear_coefficient")
_SPECTRA = ("bedrock_target", "input_Sa", *(f"Gs_{name}" for name in AMPLIFICATIONS))
_STATUTORY_CHECKS = ("damper_share", "tangent_period")


@dataclass(frozen=True)
class Comparison:
    """``buildings`` has a row for each site and building, and ``storeys`` for each storey too.

    Columns of results are named ``<quantity>_<source>``; a source is ``computed`` or a procedure.
    """

    buildings: pd.DataFrame
    storeys: pd.DataFrame
    untargeted: int  # waves that were predicted from their own spectrum
    unconverged: int  # pairs of a building and a wave that were left out
    ambiguous: int  # pairs with more than one fixed point
    unsafe_gs: Counter[str]  # pairs with each of the warnings of ``amplification_warnings``


def compare(data: xr.Dataset, margins: Margins, amplification: str | None = None) -> Comparison:
    """Buildings with no damper are left out, and those with no hysteretic one are taken once.

    ``amplification`` names the Gs that both procedures take at a soil column, if not their own.
    """
    procedures = {
        method: replace(procedure, gs=f"Gs_{amplification}") if amplification else procedure
        for method, procedure in PROCEDURES.items()
    }
    crossed = np.meshgrid(*(data[axis].values for axis in AXES), indexing="ij")
    cells = dict(zip(AXES, crossed, strict=True))
    # With no hysteretic damper, all values of dy give the same building.
    viscous_once = (cells["hv"] > 0) & (cells["dy"] == cells["dy"].max())
    keep = (cells["Cd"] > 0) | viscous_once
    axes = {name: values[keep] for name, values in cells.items()}
    carried = carried_share(data.sizes["storey"])
    # One mass is a rigid building, whatever T0 says.
    T0 = axes["T0"] if carried.size > 1 else np.zeros_like(axes["T0"])
    buildings = Buildings(**axes | {"T0": T0})
    predictor = _Predictor(procedures, keep, buildings, carried, margins)

    by_building = []
    by_storey = []
    for site in range(data.sizes["site"]):
        means, count = predictor.means(data.isel(site=site))
        if not count.any():
            continue
        labels = pd.DataFrame({"site": str(data["site"].values[site]), **axes})
        labels["dampers"] = np.select([axes["Cd"] == 0, axes["hv"] == 0], FAMILIES[:2], FAMILIES[2])
        building_rows, storey_rows = _tables(labels, means, buildings, carried, count > 0)
        by_building.append(building_rows)
        by_storey.append(storey_rows)
    return Comparison(
        pd.concat(by_building, ignore_index=True) if by_building else pd.DataFrame(),
        pd.concat(by_storey, ignore_index=True) if by_storey else pd.DataFrame(),
        predictor.untargeted,
        predictor.unconverged,
        predictor.ambiguous,
        predictor.unsafe_gs,
    )


@dataclass
class _Predictor:
    """Predicts one wave after another, and counts what ``Comparison`` reports."""

    procedures: dict[str, Procedure]
    keep: Array  # marks the buildings among the cube's cells
    buildings: Buildings
    carried: Array
    margins: Margins
    untargeted: int = 0
    unconverged: int = 0
    ambiguous: int = 0
    unsafe_gs: Counter[str] = field(default_factory=Counter)

    def means(self, site: xr.Dataset) -> tuple[dict[str, Array], Array]:
        """Each result's mean over a site's motions, and the number of motions for each building."""
        names = [*_PEAKS, *(name for name in _SPECTRA if name in site)]
        batch = site["disp"].variable.chunksizes.get("motion", [site.sizes["motion"]])[0]
        sums: dict[str, Array] = defaultdict(lambda: np.zeros(()))
        count = np.zeros(self.keep.sum())
        for start in range(0, site.sizes["motion"], batch):
            part = site[names].isel(motion=slice(start, start + batch)).load()
            for motion in range(part.sizes["motion"]):
                wave = part.isel(motion=motion)
                if not (wave["input_Sa"] > 0).all():
                    continue
                results, usable = self.results(wave)
                count += usable
                for name, values in results.items():
                    sums[name] = sums[name] + np.where(usable, values.T, 0)
        return {name: (total / np.maximum(count, 1)).T for name, total in sums.items()}, count

    def results(self, wave: xr.Dataset) -> tuple[dict[str, Array], Array]:
        """Results over (building, …), and where all of them exist."""
        peaks = {name: wave[name].values[self.keep].astype(np.float64) for name in _PEAKS}
        results = {f"{name}_{COMPUTED}": values for name, values in peaks.items()}
        forces = peaks["Qe"], peaks["Qv"], peaks["Qh"]
        usable = np.ones(self.keep.sum(), bool)
        several = np.zeros(self.keep.sum(), bool)
        targeted = _has_target(wave, float(self.buildings.Tf.max()))
        for method, procedure in self.procedures.items():
            spectrum = _spectrum(wave, procedure, targeted)
            predicted = predict(procedure, self.buildings, self.carried, spectrum, self.margins)
            results |= {
                f"{name}_{method}": predicted[name] for name in (*_PEAKS, *_STATUTORY_CHECKS)
            }
            results[f"sum_{method}"] = procedure.layer_shear(*forces, self.margins.epsilon)
            usable &= predicted["converged"]
            several |= predicted["solutions"] > 1
            if targeted and _has(wave, "Gs_computed"):
                texts = amplification_warnings(procedure, wave, predicted["Ts"])
                self.unsafe_gs += Counter({text: int(at.sum()) for text, at in texts.items()})
        if not targeted:
            self.untargeted += 1
        self.unconverged += int((~usable).sum())
        self.ambiguous += int((several & usable).sum())
        return results, usable


def _has(wave: xr.Dataset, name: str) -> bool:
    return name in wave and bool(wave[name].notnull().any())


def _has_target(wave: xr.Dataset, longest: float) -> bool:
    """Whether there is a target up to this period (s). A table's can end sooner."""
    if not _has(wave, "bedrock_target"):
        return False
    period = wave["design_period"].values
    known = wave["bedrock_target"].notnull().values
    return bool(known[period <= longest][-1:].all())


def _spectrum(wave: xr.Dataset, procedure: Procedure, targeted: bool) -> Spectrum:
    """The target times the procedure's Gs, or else the wave's own spectrum at the site."""
    if not targeted:
        return tabulated(wave["input_period"].values, wave["input_Sa"].values)
    Gs = next((wave[name] for name in (procedure.gs, "Gs_simplified") if _has(wave, name)), 1)
    Sa = (wave["bedrock_target"] * Gs).dropna("design_period")
    return tabulated(Sa["design_period"].values, Sa.values)


def _tables(
    labels: pd.DataFrame, means: dict[str, Array], buildings: Buildings, carried: Array, kept: Array
) -> tuple[pd.DataFrame, pd.DataFrame]:
    sources = (COMPUTED, *PROCEDURES)
    shears = {source: means.pop(f"shear_coefficient_{source}") for source in sources}
    Qe, Qv, Qh = (means[f"{name}_{COMPUTED}"] for name in ("Qe", "Qv", "Qh"))
    computed = shears[COMPUTED]
    with np.errstate(all="ignore"):
        # Eq. 10 solved for β, with the computed forces.
        excess = computed[:, -1] / computed[:, 0] * (Qe + Qv + Qh) - Qe
        beta = excess / (ai(buildings.T0, carried)[:, -1] * (Qv + Qh))
        table = labels.assign(
            heq=buildings.equivalent(means[f"disp_{COMPUTED}"])[1],
            Ieq=buildings.isolation_ratio(Qh, Qv),
            beta_top=beta,
            **means,
            **{f"layer_{source}": values[:, 0] for source, values in shears.items()},
            **{f"middle_{s}": values[:, carried.size // 2] for s, values in shears.items()},
            **{f"top_{source}": values[:, -1] for source, values in shears.items()},
        )
    storeys = labels.loc[labels.index.repeat(carried.size)].assign(
        storey=np.tile(np.arange(carried.size), len(labels)),
        **{source: values.ravel() for source, values in shears.items()},
    )
    return table[kept], storeys[np.repeat(kept, carried.size)]
