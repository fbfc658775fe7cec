"""The CPU leaps over quiet spans. ``numpy`` takes every step."""

import numpy as np
import pytest

from gpukern.cpu import secondary as tuned
from gpukern.nonlinear import secondary as rows
from gpukern.reference import secondary as plain

STEP, STEPS = 0.002, 1000


def floor_motions(chance):
    """Bursts of nearly equal size, so that many spans are close to the peak."""
    time = STEP * np.arange(STEPS)
    envelope = np.sin(chance.uniform(3, 20) * time) ** 8 * (1 + 0.02 * time)
    sine = np.sin(10 ** chance.uniform(0.5, 3) * time)
    spikes = np.where(chance.random(STEPS) < 0.01, 1 + 0.05 * time, 0)
    ramps = np.interp(time, np.linspace(0, 2, 9), chance.normal(size=9))
    return envelope * chance.normal(size=STEPS), envelope * sine, spikes, ramps


@pytest.mark.parametrize(("seed", "shortest"), list(enumerate([0.0012, 0.005, 0.02, 0.04, 0.2, 3])))
def test_a_leap_loses_no_peak(seed, shortest):
    chance = np.random.default_rng(seed)
    period = shortest * chance.uniform(1, 1.3, 4)
    (rule,) = rows.make_rules(np.array([STEP]), period, chance.choice([0, 0.02, 0.3, 0.9], 4))
    for motion in floor_motions(chance):
        # Alone, a signal leaps wherever its own bound allows.
        states = [rows.at_rest(rule, np.zeros((1, 1)))[0] for _ in range(2)]
        for loops, state in zip((tuned, plain), states, strict=True):
            for half in np.split(motion[None], 2, axis=1):
                loops.step_secondaries(rule, state, np.ascontiguousarray(half), 0)
        compared = [rows.X, rows.V, rows.LAST, rows.PEAK]
        np.testing.assert_allclose(*(state[:, compared] for state in states), 1e-10, 1e-12)
