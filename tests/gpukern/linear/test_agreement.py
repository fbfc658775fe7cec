"""A result depends on neither the back end, nor its companions in a batch, nor any shortcut."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import reference

import gpukern
from gpukern.linear.pairs import floor_peaks
from gpukern.reference import linear as plain


def motion(rng):
    n = int(rng.choice([2, 47, 48, 49, 97, 300, 1500]))
    t = np.arange(n)
    return [
        reference.shaking(rng.integers(1000), n),
        rng.normal(size=n) + rng.normal(),
        np.sin(2 * np.pi * t / rng.uniform(2, 200)),
        np.exp(-(((t - rng.uniform(0, n)) / rng.uniform(1, 30)) ** 2)) + 1e-3,
        rng.normal(size=n) * np.exp(-t / 40) + (t == n - 2) * rng.uniform(0, 20),
    ][rng.integers(5)]


def campaign(seed, motions=None, **how):
    """Periods lie in a narrow band, so that whole vectors of lanes are stiff, or slow."""
    rng = np.random.default_rng(seed)
    motions = motions or [motion(rng) for _ in range(3)]
    dt = rng.choice([0.005, 0.01, 0.02], size=len(motions))
    T = 0.02 * 1.5 ** (seed % 16) * rng.uniform(1, 1.5, 19)
    other = T * rng.choice([1, 1, 1.00001, 1.02, 0.9, 3, 20], T.size)
    h1, h2 = np.array([0.02, 0.02, 0.3, 0.0]), np.array([0.02, 0.05, 0.7, 0.01])
    results = [
        *gpukern.oscillator_peaks(motions, dt, T, h2 - 0.01, **how).values(),
        gpukern.series_peaks(motions, dt, T, other, h1, h2, **how),
        gpukern.relative_peaks(motions, dt, other, T, h1, h2, **how),
    ]
    return np.array(results)


@pytest.fixture(scope="module")
def unpruned():
    """The numpy back end with its bounds switched off, so that it refines every step."""
    known = {}

    def results(key, *args, **kwargs):
        if key not in known:
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(plain, "BOUND_MARGIN", 1e30)
                known[key] = campaign(*args, backend="numpy", **kwargs)
        return known[key]

    return results


@pytest.mark.parametrize("seed", range(16))
def test_shortcuts_change_no_peak(seed, backend, unpruned):
    assert_allclose(campaign(seed, backend=backend), unpruned(seed, seed), rtol=1e-9)


@pytest.mark.parametrize("seed", [1, 5, 8, 11, 14])
def test_shortcuts_change_no_peak_of_a_real_record(seed, backend, el_centro, unpruned):
    exact = unpruned(("real", seed), seed, [el_centro])
    assert_allclose(campaign(seed, [el_centro], backend=backend), exact, rtol=1e-9)


def test_a_cell_does_not_depend_on_its_companions(backend):
    motions, dt = [reference.shaking(i, 150 + 70 * i) for i in range(3)], [0.02, 0.005, 0.02]
    T, h = np.geomspace(0.03, 8, 35), np.linspace(0.01, 0.3, 50)
    whole = gpukern.series_peaks(motions, dt, 0.4, T, 0.01, h, backend=backend)
    part = gpukern.series_peaks(motions[::-1], dt[::-1], 0.4, T[::9], 0.01, h[::7], backend=backend)
    assert_allclose(part, whole[::-1, ::9, ::7], rtol=1e-10)


def test_energy_agrees_with_numpy(backend):
    grid = (
        [reference.shaking(1), reference.shaking(2, 99)],
        0.01,
        np.geomspace(0.01, 20, 21),
        [0, 0.05],
    )
    exact = gpukern.energy_velocity(*grid, backend="numpy")
    assert_allclose(gpukern.energy_velocity(*grid, backend=backend), exact, rtol=1e-9)


def test_appending_zeros_changes_nothing(backend):
    acc = np.ones(5)
    computed = gpukern.series_peaks(
        [acc, np.pad(acc, (0, 3000))], 0.02, 1, [0.2, 1], 0.02, 0.02, backend=backend
    )
    assert_allclose(computed[0], computed[1], rtol=1e-5)


@pytest.mark.parametrize("Tb", [[0.3, 1], [0.01, 0.3], [0, 0.3]])
def test_a_floor_grid_equals_its_parts(Tb, backend):
    """The first shares the secondary system's modes with its Sa on the ground."""
    Tb, hb, ha = np.array(Tb), np.array([0.02, 0.1]), np.array([0.1, 0.01, 0.02])
    Ta, record = Tb[:, None] / [0.2, 0.9, 1, 2, 5], ([reference.shaking(4, 90)], 0.01)
    how = {"backend": backend, "precision": "float64", "peaks": "continuous"}
    Saf, Ra = floor_peaks(*record, Tb, Ta, hb, ha, **how)
    series = gpukern.series_peaks(*record, Tb[:, None], Ta, hb[:, None], ha, backend="numpy")
    assert_allclose(Saf, np.moveaxis(series, 2, -1), rtol=1e-9)
    assert (Ra is not None) == (Tb[0] == 0.3)
    if Ra is not None:
        alone = gpukern.oscillator_peaks(*record, Ta, ha, backend="numpy")["Sa"]
        assert_allclose(Ra, alone.swapaxes(-1, -2), rtol=1e-9)
