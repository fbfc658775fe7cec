"""The largest difference from each file of outside results. It needs the reference data."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import quakecube as qc
from benchmarks.harness import print_table
from quakecube.studies.units import G

_SHARED = Path(os.environ.get("QUAKECUBE_SHARED", Path(__file__).parents[2] / "shared"))


def _table(name: str, *axes: str) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    table = pd.read_csv(_SHARED / "expected" / name)
    return table.set_index(list(axes)), {axis: table[axis].unique() for axis in axes}


def _worst(computed: xr.Dataset, table: pd.DataFrame) -> float:
    ours = computed[list(table.columns)].to_dataframe(list(table.index.names)).loc[table.index]
    return float(np.abs(ours[table.columns].to_numpy() / table.to_numpy() - 1).max())


def _differences(precision: str) -> Iterator[tuple[str, float]]:
    el_centro = qc.read_motion(_SHARED / "records/classic/El_centro_NS.csv", units="gal")
    for name, function, axes in (
        ("spectra", qc.response_spectrum, ("period", "damping")),
        ("floor", qc.floor_spectrum, ("Tb", "hb", "ha", "gamma")),
        ("relative", qc.relative_displacement, ("period", "alpha", "damping")),
        ("bilinear", qc.bilinear_response, ("period", "damping", "Cy", "k2")),
    ):
        table, grid = _table(f"elcentro_{name}.csv", *axes)
        yield f"El Centro, {name}", _worst(function(el_centro, **grid, precision=precision), table)

    kobe, errors = qc.read_motion(_SHARED / "records/classic/kob.ns", units="gal"), []
    table, _ = _table("kobe_isolation.csv", "masses", "T0", "Tf", "hv", "Cd", "dy")
    for (masses, *cell), rows in table.groupby(level=table.index.names):
        computed = qc.isolation_response(kobe, *cell, masses=int(masses), precision=precision)
        names = ("disp", "vel", "shear_coefficient")
        errors += [np.abs(computed[name].values.ravel() / rows[name] - 1).max() for name in names]
    yield "JMA Kobe, isolation", max(errors)

    table, grid = _table("peer_published_psa_g.csv", "period")
    motions = [qc.read_motion(_SHARED / "records/peer" / name) for name in table]
    pSa = qc.response_spectrum(motions, **grid, precision=precision).pSa.values[..., 0].T / G
    error = np.abs(pSa / table.to_numpy() - 1)
    yield "PEER pSa, T ≥ 0.2 s", error[table.index >= 0.2].max()
    yield "PEER pSa, T < 0.2 s", error[table.index < 0.2].max()

    with tempfile.TemporaryDirectory() as out:
        RD = qc.run("rd", out, precision=precision, progress=False).RD.squeeze(drop=True).load()
    computed = xr.Dataset({"RD_mean": RD.mean("motion"), "RD_std": RD.std("motion", ddof=1)})
    yield "P695, RD", _worst(computed, _table("p695_farfield_rd.csv", "period", "alpha")[0])


def measure(peers: Path) -> None:
    if not (_SHARED / "expected").is_dir():
        print(f"Skipped: the reference data is not at {_SHARED}; set QUAKECUBE_SHARED.")
        return
    pairs = zip(_differences("float64"), _differences("float32"), strict=True)
    rows = [(name, f"{double:.3%}", f"{single:.3%}") for (name, double), (_, single) in pairs]
    print_table(("largest difference", "float64", "float32"), rows)
