"""Floor spectra against matrix exponentials, the linear kernel and finer steps."""

import tracemalloc
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.exact_building import exact_peaks, shear_matrices
from support.reference import awkward_motions, shaking

import gpukern
from gpukern.nonlinear import steps
from gpukern.nonlinear.floors import chain_floor_peaks, modal_floor_peaks
from quakecube.studies.kinds.building_model import building_modes, building_of, yielding_chain

AWKWARD = awkward_motions()
MOTIONS, STEPS = [2 * shaking(0, 14), np.cos(np.arange(9.0))], [0.01, 0.02]
# Rigid, stiffer than a step, and slow. They are well damped, so that the tail is short.
TA, HA = np.array([0, 0.005, 0.04, 0.1]), np.array([0.05, 0.02, 0.3, 0.6])


def elastic(motions, dt, model, Tb, hb, Ta, ha, **how):
    modes = building_modes(building_of(model), [Tb], hb)
    building = modes.period, modes.damping, modes.participation
    how = {"backend": "numba", **how}
    return modal_floor_peaks(motions, dt, *building, Ta, np.full(Ta.size, ha), **how)


@cache
def short_case(name, backend, precision, peaks):
    how = {"backend": backend, "precision": precision, "peaks": peaks}
    if name == "modes":
        period, damping = np.array([[0.12, 0.05], [0.2, 0.11]]), np.array([[0.7, 1.5], [0.8, 0.5]])
        participation = np.array([[0.3, 0.8, 1.3], [0.3, 0.2, -0.4]])
        return modal_floor_peaks(MOTIONS, STEPS, period, damping, participation, TA, HA, **how)
    chain = yielding_chain(building_of({"storeys": 2}), 0.15, 0.6, [0.02, 0.03, 0.05], 0.5)
    results = chain_floor_peaks(MOTIONS, STEPS, chain, TA, HA, **how)
    assert (results["drifts"] > chain.dy)[0, 0].all()
    return {name: results[name] for name in ("Saf", "acc", "drifts", "shear", "input")}


@pytest.mark.parametrize("peaks", [pytest.param("continuous", marks=pytest.mark.slow), "samples"])
@pytest.mark.parametrize("name", ["modes", "yielding"])
def test_back_ends_agree(how, name, peaks):
    results = short_case.__wrapped__ if how["backend"] == "cupy" else short_case
    ours = results(name, *how.values(), peaks)
    limit = 1e-11 if how["precision"] == "float64" else 1e-4
    for variable, values in short_case(name, "numpy", "float64", peaks).items():
        assert_allclose(ours[variable], values, rtol=limit, err_msg=variable)


@pytest.mark.parametrize(
    ("storeys", "Tb", "hb", "damping", "ha", "motions"),
    [
        (2, 0.3, 0.02, "rayleigh", 0.01, ["half sine pulse", "white noise"]),
        (3, 4, 0.1, "rayleigh", 0.005, ["alternating"]),
        (7, 0.8, 0.2, "stiffness", 0.02, ["alternating", "two samples"]),
        (4, 0.2, 0.01, "modal", 0, ["rectangle", "late burst"]),
    ],
    ids=["peak after the record", "slow", "overdamped modes", "undamped secondary"],
)
def test_elastic_floors_meet_the_linear_contract(storeys, Tb, hb, damping, ha, motions):
    """With a secondary system tuned to every mode, and to the Nyquist frequency."""
    model = {"storeys": storeys, "damping": damping}
    modes = building_modes(building_of(model), Tb, hb)
    assert (modes.damping.max() > 1) == (damping == "stiffness")
    Ta = np.append(modes.period, [0.01, 0.04, 8])
    matrices = shear_matrices([1] * storeys, [1] * storeys, Tb, hb, damping)
    for acc in (AWKWARD[name] for name in motions):
        Saf, PFA, drift = exact_peaks(acc, 0.02, matrices, Ta, ha, substeps=100, tail=25)
        for precision in ("float64", "float32"):
            ours = elastic([acc], 0.02, model, Tb, hb, Ta, ha, precision=precision)
            assert_allclose(ours["Saf"][0, 0].T, Saf, rtol=3e-3)
            assert_allclose(ours["acc"][0, 0], PFA, rtol=3e-3)
            assert_allclose(ours["drifts"][0, 0], drift, rtol=1e-3)


@pytest.mark.parametrize("name", ["alternating", "white noise"])
def test_dashpots_pass_a_rough_motion_to_oscillators_above_the_nyquist_frequency(name):
    acc, Ta = AWKWARD[name], 0.04 / np.array([3, 5, 7, 12])
    matrices = shear_matrices([1] * 6, [1] * 6, 3, 0.2, "stiffness")
    Saf, PFA, _ = exact_peaks(acc, 0.02, matrices, Ta, 0.005, substeps=200, tail=2)
    ours = elastic([acc], 0.02, {"storeys": 6, "damping": "stiffness"}, 3, 0.2, Ta, 0.005)
    assert_allclose(ours["Saf"][0, 0].T, Saf, rtol=3e-3)
    assert_allclose(ours["acc"][0, 0], PFA, rtol=1e-3)


def test_a_heavily_overdamped_mode_runs_at_the_step_that_was_checked():
    model = {"stiffnesses": [1, 1e4], "damping": "stiffness"}
    acc, Ta = shaking(0, 20), np.array([0.5])
    two = elastic([acc], 0.02, model, 0.5, 0.05, Ta, 0.3)["Saf"].ravel()
    one = gpukern.series_peaks([acc], 0.02, 0.5, Ta, 0.05, 0.3, backend="numpy").item()
    assert_allclose(two, one, rtol=2e-3)


def test_peaks_at_the_samples_are_the_exact_values_there():
    acc, Ta = shaking(1, 80), np.array([0.03, 0.1, 0.4])
    matrices = shear_matrices([1] * 3, [1] * 3, 0.3, 0.05, "rayleigh")
    exact = exact_peaks(acc, 0.02, matrices, Ta, 0.02, substeps=1, tail=0, samples_only=True)
    ours = elastic([acc], 0.02, {"storeys": 3}, 0.3, 0.05, Ta, 0.02, peaks="samples")
    for name, values in zip(("Saf", "acc", "drifts"), exact, strict=True):
        assert_allclose(ours[name][0, 0].T, values, rtol=2e-3)


@pytest.mark.parametrize("share", [1, 0])
def test_one_mode_is_the_linear_kernel_and_what_it_leaves_moves_with_the_ground(share):
    motions, Ta = list(AWKWARD.values()), np.array([0, 0.004, 0.04, 0.5, 6])
    building = np.array([[0.5]]), np.array([[0.03]]), np.array([[share]])
    ours = modal_floor_peaks(motions, 0.02, *building, Ta, np.full(5, 0.02), backend="numba")
    linear = gpukern.series_peaks(motions, 0.02, 0.5 * share, Ta, 0.03, 0.02, backend="numpy")
    assert_allclose(ours["Saf"][:, 0, 0], linear, rtol=3e-3)


@pytest.mark.parametrize("damping", ["rayleigh", "stiffness"])
def test_a_chain_that_never_yields_is_the_sum_of_its_modes(damping):
    model = {"masses": [3, 1, 2], "stiffnesses": [5, 4, 1], "damping": damping}
    chain, Ta = yielding_chain(building_of(model), 0.5, 0.05, 100, 0), np.geomspace(0.03, 2, 20)
    motions = [shaking(2, 150)]
    ours = chain_floor_peaks(motions, 0.02, chain, Ta, np.full(20, 0.02), backend="numba")
    for name, values in elastic(motions, 0.02, model, 0.5, 0.05, Ta, 0.02).items():
        assert_allclose(ours[name], values, rtol=1e-3, err_msg=name)


def test_yielding_floors_meet_the_contract_on_awkward_motions(monkeypatch):
    chain = yielding_chain(building_of({"storeys": 4}), 0.7, 0.05, [0.04, 0.15], [0, 0.05])
    motions, Ta = [3 * acc for acc in AWKWARD.values()], np.geomspace(0.02, 2, 12)

    def run():
        return chain_floor_peaks(motions, 0.02, chain, Ta, np.full(12, 0.02), backend="numba")

    ours, substeps = run(), steps.substeps
    monkeypatch.setattr(steps, "substeps", lambda *given: 4 * substeps(*given))
    finer = run()
    for name in ("Saf", "acc", "drifts"):
        assert_allclose(ours[name], finer[name], rtol=3e-3, err_msg=name)
    assert_allclose(ours["input"], ours["viscous"] + ours["hysteretic"], rtol=2e-3)


def test_a_floor_spectrum_does_not_depend_on_its_companions():
    chain = yielding_chain(building_of({"storeys": 3}), [[0.2], [0.9]], 0.05, [0.05, 0.1, 0.2], 0.1)
    motions, Ta, ha = (
        [3 * shaking(3, 90), shaking(4, 50)],
        np.geomspace(0.01, 3, 40),
        np.full(40, 0.02),
    )
    together = chain_floor_peaks(motions, STEPS, chain, Ta, ha, backend="numba")["Saf"]
    one = chain.take(np.array([4]))
    alone = chain_floor_peaks(motions[1:], STEPS[1], one, Ta[::7], ha[::7], backend="numba")["Saf"]
    assert_allclose(alone[0, 0], together[1, 4, :, ::7], rtol=1e-11)


def test_memory_does_not_grow_with_the_length_of_the_record():
    def most_bytes(samples):
        acc = shaking(5, samples)
        tracemalloc.start()
        elastic([acc], 0.01, {"storeys": 10}, 1, 0.2, np.geomspace(0.1, 1, 16), 0.2)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    most_bytes(10)
    # A few copies of the record itself; the floors' motion would take 640 bytes a sample.
    assert most_bytes(30_000) - most_bytes(10_000) < 20_000 * 40


def test_a_pair_that_rings_for_ever_is_refused():
    with pytest.raises(ValueError, match="more damping"):
        elastic(MOTIONS, STEPS, {"storeys": 2}, 1, 0, TA, 0.02)
