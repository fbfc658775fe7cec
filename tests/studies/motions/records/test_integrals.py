"""Velocity and displacement without titles never join the acceleration above them."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.signal import lfilter

import quakecube as qc
from quakecube.studies.motions.records.plain_text.blocks import first_block

pytestmark = pytest.mark.usefixtures("drift_allowed")

DT = 0.01
TIME = np.arange(2003) * DT
NOISE = lfilter([1], [1, -1.8, 0.85], np.random.default_rng(1).normal(size=TIME.size))
GAL = 10 * np.gradient(NOISE * TIME**2 * np.exp(-TIME / 2))
VELOCITY = cumulative_trapezoid(GAL, dx=DT, initial=0)
DISPLACEMENT = cumulative_trapezoid(VELOCITY, dx=DT, initial=0)


def read(tmp_path, blocks, width=1):
    rows = [block[i : i + width] for block in blocks for i in range(0, block.size, width)]
    (tmp_path / "a.txt").write_text("\n".join(" ".join(f"{x:.5f}" for x in row) for row in rows))
    with pytest.warns(qc.QuakecubeWarning, match="only the first .* samples are read"):
        return qc.read_motion(tmp_path / "a.txt", units="gal", dt=DT).acc * 100


@pytest.mark.parametrize("width", [1, 8])
@pytest.mark.parametrize(
    ("velocity_step", "displacement_step"),
    [(1, 1), (1, 5), (2, 10), (3, 3), (4, 8), (5, None), (10, 10), (20, 20), (None, 2)],
)
def test_any_usual_ratio_of_steps(tmp_path, velocity_step, displacement_step, width):
    integrals = [(VELOCITY, velocity_step), (DISPLACEMENT, displacement_step)]
    blocks = [GAL, *(series[::step] for series, step in integrals if step)]
    assert read(tmp_path, blocks, width) == pytest.approx(GAL, abs=1e-5)


def test_a_velocity_in_other_units_that_starts_one_step_later(tmp_path):
    acc = read(tmp_path, [GAL, 10 * VELOCITY[3::4]])
    assert acc == pytest.approx(GAL, abs=1e-5)


def test_blocks_of_several_columns(tmp_path):
    series = np.append(GAL, VELOCITY[::4])
    np.savetxt(tmp_path / "a.txt", np.column_stack([series, -series]), header="NS EW")
    with pytest.warns(qc.QuakecubeWarning, match="only the first 2003 samples"):
        motions = qc.read_motions(tmp_path / "a.txt", units="gal", dt=DT)
    assert [motion.acc.size for motion in motions] == [GAL.size] * 2


@pytest.mark.parametrize("decay", [0, 0.3])
def test_a_sine_is_one_block(tmp_path, decay):
    time = TIME[:1000]
    for frequency in np.geomspace(0.1, 20, 60):
        sine = np.exp(-decay * time) * np.sin(2 * np.pi * frequency * time)
        assert first_block(tmp_path, sine, DT).size == sine.size


def test_real_records_are_one_block(tmp_path):
    for motion in qc.collection("p695-farfield"):
        assert first_block(tmp_path, motion.acc, motion.dt).size == motion.acc.size


@pytest.mark.parametrize("decimals", [2, 3])
def test_a_rounded_displacement_with_no_velocity(tmp_path, decimals):
    acc = read(tmp_path, [GAL, np.round(DISPLACEMENT, decimals)])
    assert acc == pytest.approx(GAL, abs=1e-5)


@pytest.mark.parametrize("omega", [10, 19.6, 31.3])
def test_two_beating_sines_are_one_block(tmp_path, omega):
    """At these frequencies, an integral in other units is as large as the wave itself."""
    time = np.arange(3000) * DT
    for ratio in np.linspace(0.97, 1.03, 60):
        wave = np.round(np.sin(omega * time) + np.sin(ratio * omega * time), 4)
        assert first_block(tmp_path, wave, DT).size == wave.size
