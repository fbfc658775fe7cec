"""The tutorials' answers, computed again with SciPy. Only the motions come from quakecube."""

import re

import numpy as np
import pytest
from manual.pages import read_page
from scipy import linalg, optimize, signal

import quakecube as qc

pytestmark = pytest.mark.slow


def quoted(tutorial, pattern):
    """The number that stands for ``{}`` in the tutorial's text."""
    text = " ".join(read_page(f"docs/tutorials/{tutorial}.md").split())
    return float(re.search(re.escape(pattern).replace(r"\{\}", r"(\d+\.\d+)"), text)[1])


def ground(motion, substeps):
    """The acceleration at a finer step, with 10 s of rest after it; and that step."""
    acc = np.concatenate([motion.acc, np.zeros(round(10 / motion.dt))])
    samples = np.arange(acc.size)
    fine_samples = np.arange(acc.size * substeps) / substeps
    return np.interp(fine_samples, samples, acc), motion.dt / substeps


def respond(acc, dt, period, damping, absolute=False):
    """An oscillator's displacement, or its absolute acceleration."""
    omega = 2 * np.pi / period
    denominator = [1, 2 * damping * omega, omega**2]
    numerator = denominator[1:] if absolute else [-1]
    b, a, _ = signal.cont2discrete((numerator, denominator), dt, method="foh")
    return signal.lfilter(b.ravel(), a, acc)


def test_the_ceiling():
    stiffness = 2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1)
    stiffness[-1, -1] = 1
    squares, shapes = linalg.eigh(stiffness)
    periods = 0.6 * np.sqrt(squares[0] / squares)
    roof_shares = shapes.sum(axis=0) * shapes[-1]
    first, third = periods[[0, 2]]
    rayleigh = 0.03 * (periods + first * third / periods) / (first + third)
    assert round(periods[1], 1) == quoted("ceiling", "A stiffer ceiling, at {} s")

    target = qc.CodeSpectrum(level=1, soil_type=2)
    peaks = []
    for number in range(1, 11):
        wave = qc.design_wave(target, seed=1, number=number, damping=[0.03, 0.05])
        acc, dt = ground(wave.motion, 5)
        modes = zip(roof_shares, periods, rayleigh, strict=True)
        roof = sum(share * respond(acc, dt, T, h, absolute=True) for share, T, h in modes)
        peaks.append(np.abs(respond(roof, dt, 0.3, 0.05, absolute=True)).max())

    mean = np.mean(peaks)
    assert mean == pytest.approx(quoted("ceiling", "The waves give {} m/s²"), rel=0.005)
    assert max(peaks) == pytest.approx(quoted("ceiling", "worst wave gives {} m/s²"), rel=0.005)
    broadened = quoted("ceiling", "and its broadened {}.")
    assert quoted("ceiling", "between the formula's {} and") < mean < broadened
    assert round(20 * broadened / 1000, 3) == quoted("ceiling", "**{} kN")


def test_the_bridge_gap():
    ratios = []
    for motion in qc.collection("p695-farfield"):
        acc, dt = ground(motion, 2)
        decks = np.array([respond(acc, dt, period, 0.05) for period in (0.8, 1.0)])
        ratios.append(np.abs(decks[1] - decks[0]).max() / np.abs(decks).max(axis=1))
    design_rd = np.mean(ratios, axis=0) + np.std(ratios, axis=0, ddof=1)
    # Both periods lie on the plateau of motion 2-II on ground II, at 17.5 m/s².
    gaps = design_rd * 17.5 * (np.array([0.8, 1.0]) / (2 * np.pi)) ** 2
    assert round(gaps[0], 2) == quoted("bridge-gap", "but give {} m")
    assert round(gaps[1], 2) == quoted("bridge-gap", "**{} m**")


def test_the_campaign():
    dampings = np.array([0.05, 0.1, 0.15, 0.2, 0.3])
    ratios = []
    for motion in qc.collection("p695-farfield"):
        acc, dt = ground(motion, 2)
        for period in np.geomspace(0.5, 3, 10):
            peaks = np.array([np.abs(respond(acc, dt, period, h)).max() for h in dampings])
            ratios.append(peaks[1:] / peaks[0])

    def formula(damping, a):
        return np.sqrt((1 + 0.05 * a) / (1 + a * damping))

    (a,), _ = optimize.curve_fit(formula, dampings[1:], np.mean(ratios, axis=0), p0=[25])
    design_factor = np.quantile(ratios / formula(dampings[1:], a), 0.84)
    assert round(a, 1) == quoted("campaign", "The fitted value, {}.")
    assert round(formula(0.2, a), 2) == quoted("campaign", "displacement is **{} times**")
    assert round(design_factor * formula(0.2, a), 2) == quoted("campaign", "gives **{} times**")
