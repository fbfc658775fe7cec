"""Constant-ductility spectra, against a closed form and a dense scan of strengths."""

from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.reference import G, shaking

import quakecube as qc
from gpukern import chain_peaks
from gpukern.cpu import bilinear_scan, ductility
from quakecube.studies.kinds.buildings import bilinear_chain

MOTION = qc.Motion(shaking(8, 250), 0.02)


@pytest.mark.filterwarnings("ignore:.*implausible")
def test_an_impulse_follows_the_equal_energy_rule(how):
    """R = √(2μ − 1) with no damping and no hardening."""
    mu = np.array([1, 1.1] if how["backend"] == "numpy" else [1, 1.5, 4])
    ours = qc.bilinear_response(qc.Motion([0, 1000, 0], 0.001), 0.5, 0, mu=mu, **how).squeeze()
    assert_allclose(ours.R, np.sqrt(2 * mu - 1), rtol=3e-3)
    assert_allclose(ours.Cy * ours.R * G, 2 * np.pi / 0.5, rtol=1e-4)


def test_the_strength_reaches_its_ductility_and_no_higher_one_does():
    mu, several = np.array([1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8]), 0
    spectra = qc.bilinear_response(MOTION, [0.06, 0.2, 0.5, 1.5], 0.05, mu=mu).squeeze()
    assert_allclose(spectra.ductility / spectra.mu, 1, rtol=5.1e-3)
    for period in spectra.period.values:
        ours = spectra.sel(period=period)
        elastic = float(ours.Cy[0] * ours.R[0])
        strengths = np.geomspace(elastic, 0.7 * float(ours.Cy.min()), 300)
        scan = qc.bilinear_response(MOTION, period, 0.05, strengths).ductility.values.ravel()
        for Cy, target in zip(ours.Cy.values, mu, strict=True):
            assert scan[strengths > Cy].max() < 1.01 * target
            several += (scan[strengths < Cy] < 0.98 * target).any()
        again = qc.bilinear_response(MOTION, period, 0.05, ours.Cy.values).squeeze()
        for name in ("ductility", "Sa", "E_hysteretic"):
            assert_allclose(again[name], ours[name], rtol=1.5e-3)
    assert several, "no ductility here has several strengths"


@pytest.mark.parametrize("peaks", ["continuous", "samples"])
@pytest.mark.usefixtures("host_cupy")
def test_the_search_of_the_cpu_gives_what_the_search_in_rounds_gives(peaks):
    axes = {"period": [0.1, 0.3, 2], "damping": [0, 0.05], "k2": [0, 0.1], "mu": [1.5, 5]}
    short = qc.Motion(MOTION.acc[:100], 0.02)
    cpu, gpu = (
        qc.bilinear_response(short, **axes, peaks=peaks, backend=b) for b in ("numba", "cupy")
    )
    assert_allclose(cpu.Cy, gpu.Cy, rtol=5e-3)


@pytest.mark.parametrize(
    ("acc", "peaks"),
    [
        (shaking(8, 400), "continuous"),
        (shaking(8, 400), "samples"),
        (np.sin(0.4 * np.arange(150)), "continuous"),
        (np.ones(20), "continuous"),
        ((-1.0) ** np.arange(100), "continuous"),
        ((-1.0) ** np.arange(100), "samples"),
    ],
)
def test_exact_steps_agree_with_runge_kutta_at_the_same_strength(acc, peaks, monkeypatch):
    """The search takes exact steps and skips spans. A given strength takes every small step."""
    motion, how = qc.Motion(acc, 0.02), {"peaks": peaks, "backend": "numba"}
    axes = {"period": [0.03, 0.3, 4], "damping": [0, 0.05, 0.7], "mu": [1.3, 8], "k2": [0, 0.1, 1]}
    ours = qc.bilinear_response(motion, **axes, **how)
    T, h, _, k2 = np.meshgrid(*axes.values(), indexing="ij")
    chain = bilinear_chain(T.ravel(), h.ravel(), ours.Cy.values.ravel(), k2.ravel())
    monkeypatch.setattr("gpukern.nonlinear.steps.LEAST_SUBSTEPS", 96)
    plain = {name: x.ravel() for name, x in chain_peaks([acc], 0.02, chain, **how).items()}
    for name, theirs in {"Sd": "drift", "Sv": "rate", "Sa": "acc"}.items():
        assert_allclose(ours[name].values.ravel(), plain[theirs], rtol=2e-3)
    for name in ("input", "viscous", "hysteretic"):
        gap = ours[f"E_{name}"].values.ravel() - plain[name]
        assert_allclose(gap / plain["input"], 0, atol=5e-3)


@pytest.mark.parametrize("acc", [MOTION.acc, MOTION.acc[:60], 1e-25 * MOTION.acc])
@pytest.mark.parametrize(
    ("period", "damping", "k2"), [(0.05, 0.05, 0), (0.3, 0, 0.1), (0.5, 0.7, 0), (3, 0.02, 0.02)]
)
def test_the_scan_agrees_with_runge_kutta(acc, period, damping, k2):
    """The exact check would hide a wrong scan, but the search would then miss strengths."""
    motion = qc.Motion(acc, 0.02)
    with mock.patch.object(ductility, "_search_cells", wraps=ductility._search_cells) as search:
        found = qc.bilinear_response(motion, period, damping, mu=6, k2=k2, backend="numba")
    curve = search.call_args.args[1].curve
    curve = curve[~np.isnan(curve)]
    Cy = (found.Cy * found.R).item() / np.exp(bilinear_scan.SPACING * np.arange(curve.size))
    chain = bilinear_chain(period, damping, Cy, k2)
    plain = chain_peaks([acc], 0.02, chain, backend="numba")["drift"].ravel() / chain.dy.ravel()
    assert curve.max() > np.log(6)
    assert_allclose(np.exp(curve), plain, rtol=6e-3)


def test_a_very_weak_undamped_mass_slides_to_its_end():
    """The samples end long before the peak, so Cy is tiny. An impulse v slides v²/(2·Cy·g)."""
    how = {"peaks": "samples", "backend": "numba"}
    ours = qc.bilinear_response(qc.Motion([0, 1, 0], 0.001), 50, 0, k2=[0, 0.5], mu=500, **how)
    sliding, swinging = (ours.sel(k2=k2).squeeze() for k2 in (0, 0.5))
    assert_allclose(sliding.residual, 0.001**2 / (2 * sliding.Cy * G), rtol=1e-5)
    assert_allclose(swinging.E_hysteretic, 0.001**2 / 2, rtol=1e-5)


@pytest.mark.parametrize("samples", [12, 17, 23, 40])
def test_whole_swings_of_an_undamped_mass_agree_with_runge_kutta(samples):
    acc, how = MOTION.acc[60 : 60 + samples], {"peaks": "samples", "backend": "numba"}
    axes = {"period": [0.3, 1, 3], "damping": 0, "mu": [1.2, 3, 12], "k2": [0, 0.02, 0.3, 0.9]}
    ours = qc.bilinear_response(qc.Motion(acc, 0.02), **axes, **how)
    T, h, _, k2 = np.meshgrid(*axes.values(), indexing="ij")
    chain = bilinear_chain(T.ravel(), h.ravel(), ours.Cy.values.ravel(), k2.ravel())
    plain = {name: x.ravel() for name, x in chain_peaks([acc], 0.02, chain, **how).items()}
    gap = ours.residual.values.ravel() - abs(plain["residual"])
    assert_allclose(gap / (plain["drift"] + abs(plain["residual"])), 0, atol=5e-3)
    for name in ("input", "hysteretic", "vibration", "locked"):
        gap = ours[f"E_{name}"].values.ravel() - plain[name]
        assert_allclose(gap / plain["input"], 0, atol=5e-3)


def test_a_cell_does_not_depend_on_the_cells_beside_it():
    motions = [qc.Motion(shaking(9, 100), 0.01), MOTION]
    together = qc.bilinear_response(motions, [0.2, 0.5], 0.05, k2=[0, 0.1], mu=[2, 4])
    alone = qc.bilinear_response(MOTION, 0.5, 0.05, k2=0.1, mu=4)
    for name in ("Cy", "Sa", "E_viscous"):
        assert_allclose(together[name].values.ravel()[-1], alone[name].item(), rtol=1e-9)


def test_a_cell_with_no_solution_is_flagged_and_changes_no_other(
    write_study, tmp_path, monkeypatch
):
    monkeypatch.setattr("quakecube.campaign._report", lambda *given, **more: [])
    study = write_study(
        "kind: bilinear\nmotions: [{files: r1.csv}]\n"
        "grid: {period: 1, damping: 0.05, mu: [2, 1e4], k2: 1}"
    )
    motions = [qc.read_motion(tmp_path / "r1.csv"), qc.Motion(np.zeros(5), 0.01)]
    with pytest.warns(qc.QuakecubeWarning, match="no strength"):
        ours = qc.bilinear_response(motions, 1, 0.05, k2=1, mu=[2, 1e4]).squeeze()
    assert ours.unsolved.values.tolist() == [[0, 1], [1, 1]]
    assert (ours.drop_vars("unsolved").to_array().isnull() == ours.unsolved).all()
    assert_allclose(ours.R[0, 0], 2, rtol=3e-3)
    with pytest.warns(qc.QuakecubeWarning, match="no strength"):
        cube = qc.run(study, tmp_path / "out", progress=False)
    assert_allclose(cube.Cy.squeeze(), ours.Cy[0], rtol=1e-10)


@pytest.mark.parametrize(
    ("axes", "message"),
    [({}, "either"), ({"Cy": 0.1, "mu": 2}, "either"), ({"mu": 0.5}, "must be 1 or more")],
)
def test_impossible_requests_are_refused(axes, message):
    with pytest.raises(qc.InputError, match=message):
        qc.bilinear_response(MOTION, 1, 0.05, **axes)


def test_the_warning_names_the_cure_if_the_samples_miss_the_elastic_peak():
    asked = {"period": np.geomspace(0.02, 0.05, 6), "damping": 0.05, "mu": 1, "backend": "numba"}
    with pytest.warns(qc.QuakecubeWarning, match="yield between the samples.*try 'continuous'"):
        assert qc.bilinear_response(MOTION, **asked, peaks="samples").unsolved.any()
    assert not qc.bilinear_response(MOTION, **asked).unsolved.any()


@pytest.mark.parametrize(
    ("name", "period", "damping"),
    [("LANDERS/CLW-LN", 0.1646, 0.02), ("FRIULI/A-TMZ270", 2.5, 0.05)],
)
def test_a_narrow_peak_of_the_ductility_is_not_passed_over(name, period, damping):
    motion = next(one for one in qc.collection("p695-farfield") if one.name == name)
    Cy = qc.bilinear_response(motion, period, damping, mu=1.5).Cy.item()
    stronger = qc.bilinear_response(motion, period, damping, Cy * np.geomspace(1.03, 1.5, 60))
    assert stronger.ductility.max() < 1.5


def test_the_scan_finds_a_peak_that_the_rule_alone_passes_over():
    motion = next(one for one in qc.collection("p695-nearfield") if one.name == "CHICHI/TCU065_002")
    Cy = qc.bilinear_response(motion, 0.34345, 0, mu=8, backend="numba").Cy.item()
    stronger = qc.bilinear_response(motion, 0.34345, 0, Cy * np.geomspace(1.01, 1.2, 48))
    assert stronger.ductility.max() < 8
