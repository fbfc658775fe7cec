"""Both predictions beside the time histories of a cube, as means over its motions."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.isolation.procedures import (
    PROCEDURES,
    Buildings,
    Margins,
    Procedure,
    Spectrum,
    ai,
    predict,
    tabulated,
)
from quakecube.studies.kinds.buildings import carried_share
from quakecube.studies.kinds.isolation import AXES

COMPUTED = "computed"
FAMILIES = ("viscous", "hysteretic", "both")
_PEAKS = ("disp", "vel", "Qe", "Qv", "Qh", "shear_coefficient")
_SPECTRA = ("bedrock_target", "Gs_simplified", "input_Sa", *(p.gs for p in PROCEDURES.values()))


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


def compare(data: xr.Dataset, margins: Margins) -> Comparison:
    """Buildings with no damper are left out, and those with no hysteretic one are taken once."""
    cells = dict(
        zip(AXES, np.meshgrid(*(data[a].values for a in AXES), indexing="ij"), strict=True)
    )
    keep = (cells["Cd"] > 0) | ((cells["hv"] > 0) & (cells["dy"] == cells["dy"].max()))
    axes = {name: values[keep] for name, values in cells.items()}
    carried = carried_share(data.sizes["storey"])
    # One mass is a rigid building, whatever T0 says.
    buildings = Buildings(**axes | {"T0": axes["T0"] * (carried.size > 1)})
    names = [*_PEAKS, *(name for name in _SPECTRA if name in data)]
    batch = data["disp"].variable.chunksizes.get("motion", [data.sizes["motion"]])[0]

    tallies: dict[str, int] = defaultdict(int)
    by_building, by_storey = [], []
    for site in range(data.sizes["site"]):
        sums: dict[str, Array] = defaultdict(lambda: np.zeros(()))
        count = np.zeros(keep.sum())
        for start in range(0, data.sizes["motion"], batch):
            part = data[names].isel(site=site, motion=slice(start, start + batch)).load()
            for motion in range(part.sizes["motion"]):
                wave = part.isel(motion=motion)
                if not (wave["input_Sa"] > 0).all():
                    continue
                found, usable = _one_wave(wave, keep, buildings, carried, margins, tallies)
                count += usable
                for name, values in found.items():
                    sums[name] = sums[name] + np.where(usable, values.T, 0)
        if not count.any():
            continue
        means = {name: (total / np.maximum(count, 1)).T for name, total in sums.items()}
        labels = pd.DataFrame({"site": str(data["site"].values[site]), **axes})
        labels["dampers"] = np.array(FAMILIES)[(axes["hv"] > 0) + 2 * (axes["Cd"] > 0) - 1]
        one, each = _tables(labels, means, buildings, carried, count > 0)
        by_building.append(one)
        by_storey.append(each)
    return Comparison(
        *(
            pd.concat(t, ignore_index=True) if t else pd.DataFrame()
            for t in (by_building, by_storey)
        ),
        *(tallies[name] for name in ("untargeted", "unconverged", "ambiguous")),
    )


def _one_wave(
    wave: xr.Dataset,
    keep: Array,
    buildings: Buildings,
    carried: Array,
    margins: Margins,
    tallies: dict[str, int],
) -> tuple[dict[str, Array], Array]:
    """Results over (building, …), and where all of them exist."""
    found = {f"{name}_{COMPUTED}": wave[name].values[keep].astype(np.float64) for name in _PEAKS}
    Qe, Qv, Qh = (found[f"{name}_{COMPUTED}"] for name in ("Qe", "Qv", "Qh"))
    usable, several = np.ones(keep.sum(), bool), np.zeros(keep.sum(), bool)
    targeted = _has_target(wave, float(buildings.Tf.max()))
    for method, procedure in PROCEDURES.items():
        spectrum = _spectrum(wave, procedure, targeted)
        predicted = predict(procedure, buildings, carried, spectrum, margins)
        found |= {f"{name}_{method}": predicted[name] for name in _PEAKS}
        found[f"sum_{method}"] = procedure.layer_shear(Qe, Qv, Qh, margins.epsilon)
        usable &= predicted["converged"]
        several |= predicted["solutions"] > 1
    tallies["untargeted"] += not targeted
    tallies["unconverged"] += int((~usable).sum())
    tallies["ambiguous"] += int((several & usable).sum())
    return found, usable


def _has(wave: xr.Dataset, name: str) -> bool:
    return name in wave and bool(wave[name].notnull().any())


def _has_target(wave: xr.Dataset, longest: float) -> bool:
    """Whether there is a target up to this period (s). A table's can end sooner."""
    if not _has(wave, "bedrock_target"):
        return False
    period, known = wave["design_period"].values, wave["bedrock_target"].notnull().values
    return bool(known[period <= longest][-1:].all())


def _spectrum(wave: xr.Dataset, procedure: Procedure, targeted: bool) -> Spectrum:
    """The target times the procedure's Gs, or else the wave's own spectrum at the site."""
    if not targeted:
        return tabulated(wave["input_period"].values, wave["input_Sa"].values)
    Gs = next((wave[name] for name in (procedure.gs, "Gs_simplified") if _has(wave, name)), 1)
    Sa = (wave["bedrock_target"] * Gs).dropna("design_period")
    return tabulated(Sa["design_period"].values, Sa.values)


def _tables(
    labels: pd.DataFrame, means: dict[str, Array], buildings: Buildings, carried: Array, ok: Array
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
    return table[ok], storeys[np.repeat(ok, carried.size)]
