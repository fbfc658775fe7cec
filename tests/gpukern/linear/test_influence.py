import numpy as np
from numpy.testing import assert_allclose

from gpukern.arguments import as_records
from gpukern.backends import select_backend
from gpukern.linear.responses import acceleration_peaks


def test_influence_gives_the_kernels_peaks_and_is_its_own_transpose(backend):
    loops, rng = select_backend(backend), np.random.default_rng(0)
    xp, to_host = loops.array_module(), loops.to_host
    waves = np.pad(rng.normal(size=(2, 700)), [(0, 0), (1, 2000)])
    period, damping = np.geomspace(0.005, 8, 40), np.full(40, 0.03)
    peak, time = acceleration_peaks(loops, as_records(waves, 0.01), period, damping)
    used = rng.random((2, 40)) < 0.9
    oscillators = (xp.asarray(np.tile(values, (2, 1))) for values in (period, damping))
    influence = loops.make_influence(*oscillators, time, xp.asarray(used), 0.01)

    acc, amplitude = waves[:, : influence.size], rng.normal(size=(2, 40))
    responses = to_host(influence.responses(xp.asarray(acc)))
    assert_allclose(responses, to_host(peak) * used, rtol=5e-4)
    wavelets = to_host(influence.wavelets(xp.asarray(amplitude)))
    assert_allclose((wavelets * acc).sum(axis=1), (amplitude * responses).sum(axis=1))


def test_the_cpu_drops_only_terms_that_are_within_rounding():
    rng = np.random.default_rng(1)
    period = np.geomspace(0.005, 50, 120).reshape(2, -1)
    oscillators = period, rng.choice([0.005, 0.05, 0.7], (2, 60)), rng.uniform(0, 40, (2, 60))
    short, whole = (
        select_backend(name).make_influence(*oscillators, period > 0, 0.01)
        for name in ("numba", "numpy")
    )
    acc, amplitude = rng.normal(size=(2, whole.size)), rng.normal(size=(2, 60))
    assert_allclose(short.responses(acc), whole.responses(acc), rtol=0, atol=1e-12)
    assert_allclose(short.wavelets(amplitude), whole.wavelets(amplitude), rtol=0, atol=1e-12)
    assert_allclose(short.energies(acc[0] ** 2), whole.energies(acc[0] ** 2), rtol=1e-10)
