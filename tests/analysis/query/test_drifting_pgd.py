"""Drift that changes PGD but not PGV is told where PGD is used, and nowhere else."""

import numpy as np
import pytest
from support import records

import quakecube as qc

pytestmark = pytest.mark.filterwarnings("error::quakecube.QuakecubeWarning")


def test_only_a_use_of_pgd_is_warned_of(tmp_path):
    time = np.arange(3000) * 0.01
    clean = 100 * np.sin(2 * np.pi * time) * np.sin(np.pi * time / 30) ** 2
    for name, gal in {"clean": clean, "tilted": clean + 0.05}.items():
        (tmp_path / f"{name}.csv").write_text(records.csv(gal, 0.01))
    (tmp_path / "s.yaml").write_text(
        "kind: response_spectrum\nmotions: [{files: '*.csv'}]\ngrid: {period: 1, damping: 0.05}\n"
    )
    cube = tmp_path / "out"
    qc.run(tmp_path / "s.yaml", out=cube, backend="numpy", workers=1, report=False)
    steady = qc.query(cube, "PGD_without_drift").PGD_without_drift
    assert steady.values.ravel() == pytest.approx([1 / (2 * np.pi) ** 2] * 2, rel=0.02)
    qc.query(cube, "Sa")
    with pytest.warns(qc.QuakecubeWarning, match="PGD of 1 of the cube's 2 waves.*highpass"):
        qc.query(cube, "PGD")
    with pytest.warns(qc.QuakecubeWarning, match="PGD_without_drift"):
        qc.query(cube, "Sa", PGD="0:0.1")
    with pytest.warns(qc.QuakecubeWarning, match="PGD_without_drift"):
        qc.plot(cube, "Sd / PGD")
