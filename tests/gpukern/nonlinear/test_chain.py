"""The chain kernel against closed forms, the linear kernel and a plain integration."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support.reference import G, awkward_motions, shaking

import gpukern
from gpukern import Chain, chain_histories, chain_peaks
from gpukern.nonlinear import steps
from quakecube.studies.kinds.buildings import bilinear_chain, isolated_chain

MOTIONS, STEPS = [2 * shaking(0, 30), 2 * shaking(1, 19), 2 * shaking(2, 24)], [0.01, 0.01, 0.02]
# CUDA keeps different rows in registers at these heights. Strong damping soon settles the chains.
CHAINS = {
    1: bilinear_chain([0.5, 0.5, 0.2], [0.05, 0, 0.2], [0.05, 0.2, 0.1], [0.2, 0, 0]),
    3: Chain([2, 1, 1.5], [150, 900, 700], [[25, 2, 1], [30, 0, 3]], [200, 250], [1e-3, 2e-3]),
    2: Chain([2, 1], [100, 50], 2, [[600, 400]], [[2e-3, 1e-3]], mass_damping=9),
    12: Chain([5] + [0.05] * 11, np.linspace(700, 1000, 12), [100] + [3] * 11, 300, 2e-3),
}


def dissipated(ours):
    return ours["viscous"] + ours["hysteretic"] + ours["vibration"]


def fast(motions, dt, chain, **how):
    return chain_peaks(motions, dt, chain, backend="numba", **how)


@cache
def by_numpy(storeys):
    return chain_peaks(MOTIONS, STEPS, CHAINS[storeys], backend="numpy")


def plainly(acc, dt, chain, substeps, tail):
    """Leapfrog in displacements, with a tiny step: no code or idea of the kernel's."""
    h, m = dt / substeps, chain.mass
    at = np.arange(int((acc.size + tail / dt) * substeps)) / substeps
    u, v, a = np.zeros((3, *m.shape))
    plastic, seen = np.zeros_like(u), []
    kh, dy = np.zeros_like(u), np.ones_like(u)
    yielding = slice(None) if chain.kh.ndim == 2 else 0
    kh[:, yielding], dy[:, yielding] = chain.kh, chain.dy
    for ground in np.interp(at, np.arange(acc.size + 1), np.append(acc, 0)):
        drift, rate = np.diff(u, prepend=0), np.diff(v + a * h / 2, prepend=0)
        plastic = np.clip(plastic, drift - dy, drift + dy)
        shear = chain.stiffness * drift + chain.viscosity * rate + kh * (drift - plastic)
        absolute = np.diff(shear, append=0) / m - chain.mass_damping[:, None] * (v + a * h / 2)
        a = absolute - ground
        v = v + a * (h if seen else h / 2)
        u = u + v * h
        seen.append((drift, rate, shear, absolute))
    drift, rate, shear, absolute = np.abs(seen).max(axis=0)
    return {"drift": drift[:, 0], "rate": rate[:, 0], "shear": shear, "acc": absolute}


@pytest.mark.parametrize("storeys", CHAINS)
def test_back_ends_agree(how, storeys):
    if how == {"backend": "numpy", "precision": "float64"}:
        ours = by_numpy(storeys)
    else:
        ours = chain_peaks(MOTIONS, STEPS, CHAINS[storeys], **how)
    assert (ours["hysteretic"][0] > 0).all()
    assert_allclose(ours["input"], dissipated(ours), rtol=1e-3)
    limit = 1e-11 if how["precision"] == "float64" else 1e-3
    for name, values in by_numpy(storeys).items():
        assert_allclose(ours[name], values, rtol=limit, atol=limit * 1e-3, err_msg=name)


@pytest.mark.parametrize("storeys", CHAINS)
def test_peaks_are_those_of_a_plain_integration(storeys):
    for name, values in plainly(MOTIONS[0], 0.01, CHAINS[storeys], 50, 0.9).items():
        assert_allclose(by_numpy(storeys)[name][0], values, rtol=3e-3, err_msg=name)


def test_every_chain_of_a_wide_batch_has_its_own_place(backend):
    """More cells than a vector, a tile or a CUDA block holds, and in a second order."""
    for storeys in (1,) if backend == "numpy" else (1, 12):
        chain = replace(CHAINS[storeys].take([0]), dy=np.geomspace(2e-3, 2e-2, 131))
        whole = chain_peaks(MOTIONS[:2], 0.005, chain, backend=backend)
        few = np.array([130, 33, 2])
        part = chain_peaks(MOTIONS[1::-1], 0.005, chain.take(few), backend=backend)
        for name, values in part.items():
            assert_allclose(values[::-1], whole[name][:, few], rtol=1e-13)


def test_a_cell_does_not_depend_on_its_companions():
    chain = isolated_chain(4, [0.1, 0.4, 1.6], [4, 2, 3], [0, 0.3, 0.1], [0.05, 0, 0.01], 0.005)
    together = fast(MOTIONS, STEPS, chain)
    for motion, cell in np.ndindex(3, 3):
        alone = fast([MOTIONS[motion]], STEPS[motion], chain.take(np.array([cell])))
        for name, values in alone.items():
            assert_array_equal(values[0, 0], together[name][motion, cell])


@pytest.mark.parametrize("peaks", ["continuous", "samples"])
def test_without_yield_it_is_the_linear_kernel(peaks):
    acc, T, h = shaking(4), np.array([0.02, 0.11, 0.7, 6]), np.array([0, 0.05, 0.5])
    linear = gpukern.oscillator_peaks([acc], 0.01, T, h, peaks=peaks, backend="numpy")
    ours = fast([acc], 0.01, bilinear_chain(T[:, None], h, 100, 0.1), peaks=peaks)
    for name, theirs in (("drift", "Sd"), ("rate", "Sv"), ("acc", "Sa")):
        assert_allclose(ours[name].ravel(), linear[theirs].ravel(), rtol=1.5e-3)
    VE = gpukern.energy_velocity([acc], 0.01, T, h, backend="numpy")
    assert_allclose(np.sqrt(2 * dissipated(ours)).ravel(), VE.ravel(), rtol=3e-3)
    assert not ours["hysteretic"].any()


def test_an_impulse_slides_a_plastic_mass_long_after_the_record(how):
    """½v² = ½·Fy·dy + Fy·(peak − dy), and the slide takes four periods."""
    chain = bilinear_chain(0.5, 0, 0.05, 0)
    ours = chain_peaks([[0, 1000, 0]], 0.001, chain, **how)
    force, dy = 0.05 * G, chain.dy[0]
    assert_allclose(ours["drift"], 0.5 / force + dy / 2, rtol=1e-3)
    assert_allclose(ours["acc"], force, rtol=1e-5)
    assert_allclose(ours["vibration"], force * dy / 2, rtol=5e-3)
    assert_allclose(ours["hysteretic"], 0.5 - force * dy / 2, rtol=1e-3)


@pytest.mark.parametrize(
    "chain",
    [
        bilinear_chain(
            [0.0352, 0.105, 0.25, 0.9, 8],
            [0.005, 0.05, 0.9, 0, 0.02],
            [0.09, 0.2, 0.1, 0.01, 0.01],
            0,
        ),
        isolated_chain(1, 0, [6.26, 2.5], [0.8, 0], [0.2, 0.06], [0.00055, 0.0007]),
        isolated_chain(10, [0.9, 1.6], [1.75, 4], [0.3, 0.05], [0.01, 0.06], [0.0124, 0.01]),
        Chain(1, np.linspace(900, 400, 6), [30, 0, 0, 0, 0, 0], 300, 0.002),
    ],
    ids=["bilinear", "rigid", "ten masses", "undamped storeys"],
)
def test_the_contract_holds_on_awkward_motions(chain, monkeypatch):
    motions = [3 * acc for acc in awkward_motions().values()]
    results = [fast(motions, 0.02, chain, precision=p) for p in ("float64", "float32")]
    step_and_period = steps.step_and_period

    def finer(chain):
        step, period = step_and_period(chain)
        return step.clip(max=0.02 / 6) / 5, period

    monkeypatch.setattr(steps, "step_and_period", finer)
    true = fast(motions, 0.02, chain)
    for ours in results:
        for name in ("drift", "rate", "shear", "acc"):
            assert_allclose(ours[name], true[name], rtol=0.01, err_msg=name)
        assert_allclose(ours["input"], dissipated(ours), rtol=0.005)


@pytest.mark.parametrize(("masses", "T0"), [(10, 0.02), (60, 0.1)])
def test_a_stiff_superstructure_is_stable_and_moves_as_one_mass(masses, T0):
    acc, layer = 3 * shaking(5, 100), (1.5, 0.4, 0.01, 0.01)
    rigid = fast([acc], 0.02, isolated_chain(1, 0, *layer))
    stiff = fast([acc], 0.02, isolated_chain(masses, T0, *layer), precision="float32")
    assert_allclose(stiff["drift"], rigid["drift"], rtol=T0 / 4)
    assert_allclose(stiff["shear"][..., :1], rigid["shear"], rtol=T0 / 4)
    assert_allclose(stiff["input"], dissipated(stiff), rtol=0.005)


@given(
    T=st.floats(0.05, 5),
    h=st.sampled_from([0, 0.02, 0.3]),
    Cy=st.floats(0.01, 0.5),
    k2=st.sampled_from([0, 0.1, 1]),
    scale=st.sampled_from([-1, 0.5, 4]),
)
def test_scaling_and_trailing_silence(T, h, Cy, k2, scale):
    acc = 3 * shaking(6, 150)
    base = fast([acc], 0.02, bilinear_chain(T, h, Cy, k2))
    longer = np.append(scale * acc, np.zeros(200))
    scaled = fast([longer], 0.02, bilinear_chain(T, h, abs(scale) * Cy, k2))
    assert_allclose(scaled["drift"], abs(scale) * base["drift"], rtol=2e-3)
    assert_allclose(dissipated(scaled), scale**2 * base["input"], rtol=5e-3)


def test_a_soft_spring_has_dragged_the_mass_back_before_the_energy_is_shared_out():
    """The impulse leaves most of its energy in the spring, which is nearly still at the turn."""
    chain = bilinear_chain(0.02, 0.01, 0.001, 1e-4)
    impulse = np.array([0, 2000.0, 0])
    short, long = (fast([np.pad(impulse, (0, n))], 0.01, chain) for n in (0, 2000))
    assert_allclose(short["hysteretic"], long["hysteretic"], rtol=1e-3)


def test_histories_hold_the_peaks_the_balance_and_the_loop(backend):
    chain = CHAINS[3].take(np.array([0]))
    history = chain_histories(MOTIONS[0], 0.01, chain, backend=backend)
    peaks = {name: values[0, 0] for name, values in by_numpy(3).items()}
    assert_allclose(np.abs(history["drift"][:, 0]).max(), peaks["drift"], rtol=1e-3)
    assert_allclose(np.abs(history["shear"]).max(axis=0), peaks["shear"], rtol=1e-3)
    stored = sum(history[name] for name in ("kinetic", "strain", "viscous", "hysteretic"))
    assert_allclose(stored, history["input"], atol=1e-4 * peaks["input"])
    drift = history["drift"][:, 0]
    force = chain.stiffness[0, 0] * drift + history["hysteretic_force"]
    unloading = force[-1] ** 2 / 2 / (chain.stiffness[0, 0] + chain.kh[0])
    assert_allclose(np.trapezoid(force, drift) - unloading, peaks["hysteretic"], rtol=5e-3)


def test_silence_gives_zeros(how):
    ours = chain_peaks([np.zeros(3)], 0.01, CHAINS[1], **how)
    assert not any(values.any() for values in ours.values())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 0, 1), "needs some stiffness"),
        ((1, [1, 0], 1, 5), "needs some stiffness"),
        ((0, 1, 1), "must be positive"),
        ((1, 1, 1, 1, -0.01), "negative"),
        ((1, np.nan, 1), "NaN"),
        ((1, 1e14, 0), "as good as rigid"),
        ((1, 1e-9, 0), "next to no stiffness"),
    ],
)
def test_impossible_chains_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        chain_peaks(MOTIONS, STEPS, Chain(*arguments))


@pytest.mark.parametrize("peaks", ["continuous", "samples"])
def test_the_elastic_shortcut_changes_only_the_rounding(peaks):
    """From always yielding to never. Alone, a cell takes the shortcut far more often."""
    dy = np.geomspace(1e-4, 0.05, 6)
    chain = Chain(2.0, [[100.0]], 6.0, kh=np.full(6, 900.0), dy=dy, mass_damping=2.0)
    motions = [2 * shaking(0, 40)]
    plain = chain_peaks(motions, 0.01, chain, backend="numpy", peaks=peaks)
    assert plain["drift"][0, 0] > 5 * dy[0]
    assert plain["drift"][0, -1] < dy[-1]
    for cell in range(dy.size):
        alone = fast(motions, 0.01, chain.take(np.array([cell])), peaks=peaks)
        for name, values in alone.items():
            assert_allclose(values[0, 0], plain[name][0, cell], rtol=1e-9, atol=1e-15, err_msg=name)
