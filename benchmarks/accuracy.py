"""The largest difference from each file of outside results. It needs the reference data."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import quakecube as qc
from benchmarks.harness import print_table, worst_error
from quakecube.studies.units import G

_SHARED = Path(os.environ.get("QUAKECUBE_SHARED", Path(__file__).parents[2] / "shared"))
# Below this period (s), PEER's published values are further from the true peaks.
_SHORT_PERIOD = 0.2

# A name, and the largest relative difference.
Differences = Iterator[tuple[str, float]]


def _table(name: str, *axes: str) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    table = pd.read_csv(_SHARED / "expected" / name)
    return table.set_index(list(axes)), {axis: table[axis].unique() for axis in axes}


def _worst(computed: xr.Dataset, table: pd.DataFrame) -> float:
    ours = computed[list(table.columns)].to_dataframe(list(table.index.names)).loc[table.index]
    return worst_error(ours[table.columns].to_numpy(), table.to_numpy())


def _el_centro(precision: str) -> Differences:
    el_centro = qc.read_motion(_SHARED / "records/classic/El_centro_NS.csv", units="gal")
    for name, function, axes in (
        ("spectra", qc.response_spectrum, ("period", "damping")),
        ("floor", qc.floor_spectrum, ("Tb", "hb", "ha", "gamma")),
        ("relative", qc.relative_displacement, ("period", "alpha", "damping")),
        ("bilinear", qc.bilinear_response, ("period", "damping", "Cy", "k2")),
    ):
        table, grid = _table(f"elcentro_{name}.csv", *axes)
        yield f"El Centro, {name}", _worst(function(el_centro, **grid, precision=precision), table)


def _kobe(precision: str) -> Differences:
    kobe = qc.read_motion(_SHARED / "records/classic/kob.ns", units="gal")
    errors = []
    table, _ = _table("kobe_isolation.csv", "masses", "T0", "Tf", "hv", "Cd", "dy")
    for (masses, *cell), rows in table.groupby(level=table.index.names):
        computed = qc.isolation_response(kobe, *cell, masses=int(masses), precision=precision)
        for name in ("disp", "vel", "shear_coefficient"):
            errors.append(worst_error(computed[name].values.ravel(), rows[name]))
    yield "JMA Kobe, isolation", max(errors)


def _peer_database(precision: str) -> Differences:
    table, grid = _table("peer_published_psa_g.csv", "period")
    motions = [qc.read_motion(_SHARED / "records/peer" / name) for name in table]
    pSa = qc.response_spectrum(motions, **grid, precision=precision).pSa.values[..., 0].T / G
    error = np.abs(pSa / table.to_numpy() - 1)
    is_short = table.index < _SHORT_PERIOD
    yield f"PEER pSa, T ≥ {_SHORT_PERIOD} s", error[~is_short].max()
    yield f"PEER pSa, T < {_SHORT_PERIOD} s", error[is_short].max()


def _p695(precision: str) -> Differences:
    with tempfile.TemporaryDirectory() as out:
        cube = qc.run("rd", out, precision=precision, progress=False, report=False)
        RD = cube.RD.squeeze(drop=True).load()
    computed = xr.Dataset({"RD_mean": RD.mean("motion"), "RD_std": RD.std("motion", ddof=1)})
    table, _ = _table("p695_farfield_rd.csv", "period", "alpha")
    yield "P695, RD", _worst(computed, table)


def measure(peers: Path) -> None:
    if not (_SHARED / "expected").is_dir():
        print(f"Skipped: the reference data is not at {_SHARED}; set QUAKECUBE_SHARED.")
        return
    rows = []
    for differences in (_el_centro, _kobe, _peer_database, _p695):
        in_float32 = dict(differences("float32"))
        for name, in_float64 in differences("float64"):
            rows.append((name, f"{in_float64:.3%}", f"{in_float32[name]:.3%}"))
    print_table(("largest difference", "float64", "float32"), rows)
