"""Velocity and displacement without titles never join the acceleration above them."""

import re
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.signal import lfilter

import quakecube as qc
from quakecube.studies.motions.records.plain_text.bursts import matching_bursts
from quakecube.studies.motions.records.plain_text.integrals import integral_block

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
        assert integral_block(sine, DT) is None


def test_real_records_are_one_block(tmp_path):
    for motion in qc.collection("p695-farfield"):
        assert integral_block(motion.acc, motion.dt) is None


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
        assert integral_block(wave, DT) is None


def read_doubtful(tmp_path, values, header=""):
    """The motion, and the line that the warning names."""
    np.savetxt(tmp_path / "a.txt", values, header=header)
    with pytest.warns(qc.QuakecubeWarning, match="look like velocity or displacement") as caught:
        motion = qc.read_motion(tmp_path / "a.txt", units="gal", dt=DT)
    return motion, int(re.search(r"line (\d+)", str(caught[0].message))[1])


def two_digits(series):
    unit = np.abs(series).max() / 100
    return np.round(series / unit) * unit


def test_real_displacements_of_two_digits_are_noticed():
    for motion in qc.collection("p695-farfield")[::4]:
        velocity = cumulative_trapezoid(motion.acc, dx=motion.dt, initial=0)
        displacement = cumulative_trapezoid(velocity, dx=motion.dt, initial=0)
        block = integral_block(np.append(motion.acc, two_digits(displacement)), motion.dt)
        assert block.start == pytest.approx(motion.acc.size, abs=3)


@pytest.mark.parametrize("has_times", [False, True])
def test_a_displacement_that_is_only_drift_gives_a_warning_whose_cure_works(tmp_path, has_times):
    values = np.append(GAL, two_digits(DISPLACEMENT + 5 * TIME**2))
    table = np.column_stack([np.arange(values.size) * DT, values]) if has_times else values
    motion, line = read_doubtful(tmp_path, table, "a title")
    assert (motion.acc.size, line) == (values.size, pytest.approx(GAL.size, abs=20))
    np.savetxt(tmp_path / "a.txt", table, header=f"npts = {values.size}")
    assert qc.read_motion(tmp_path / "a.txt", units="gal", dt=DT).acc.size == values.size


@pytest.mark.parametrize("length_from", ["nothing", "times", "count"])
@pytest.mark.parametrize(
    ("integral", "step", "is_above"),
    [
        (VELOCITY, 7, False),
        (VELOCITY / 2.54, 1.5, False),
        (DISPLACEMENT, 13, False),
        (VELOCITY[:1500] * 981, 3, True),
        (VELOCITY, 4, True),
        (DISPLACEMENT, 0.7, True),
    ],
)
def test_any_step_order_and_units_give_a_warning_that_names_one_moment_in_both_blocks(
    tmp_path, integral, step, is_above, length_from
):
    block = np.interp(np.arange(0, integral.size, step), np.arange(integral.size), integral)
    values = np.append(block, GAL) if is_above else np.append(GAL, block)
    times = [np.arange(values.size) * DT] if length_from == "times" else []
    header = f"npts = {values.size}" if length_from == "count" else "a title"
    np.savetxt(tmp_path / "a.txt", np.column_stack([*times, values]), "%.5f", header=header)
    with pytest.warns(qc.QuakecubeWarning) as caught:
        qc.read_motion(tmp_path / "a.txt", units="gal", dt=DT)
    lines = re.search(r"line (\d+): .* integral of those around line (\d+)", str(caught[0].message))
    in_block = int(lines[1]) - 2 - (0 if is_above else GAL.size)
    in_acceleration = int(lines[2]) - 2 - (block.size if is_above else 0)
    assert in_block * step * DT == pytest.approx(in_acceleration * DT, abs=0.8)


def test_an_aftershock_is_no_integral():
    motions = qc.collection("p695-farfield")[::4]
    for main, other in pairwise(motions):
        for aftershock in (main, other):
            assert matching_bursts(np.append(main.acc, aftershock.acc / 3), main.dt) is None


@pytest.mark.parametrize("cycles", [5, 10])
def test_a_row_of_sine_beats_holds_no_integral(cycles):
    beats = []
    for frequency in 2 ** np.arange(0, 4, 0.5):
        phase = 2 * np.pi * np.arange(0, cycles, frequency * DT)
        beats += [np.sin(phase) * np.sin(phase / (2 * cycles)), np.zeros(200)]
    assert matching_bursts(np.concatenate(beats), DT) is None


@pytest.mark.parametrize("level", [0, 3])
def test_padding_is_no_block(level):
    assert integral_block(np.append(GAL, np.full(3000, level)), DT) is None


@pytest.mark.parametrize("frequency", [0.5, 1, 2, 3.3])
@pytest.mark.parametrize("envelope", [1, np.sin(np.pi * TIME / TIME[-1]) ** 2])
def test_the_velocity_of_a_sine_is_noticed(frequency, envelope):
    acc = envelope * np.sin(2 * np.pi * frequency * TIME)
    velocity = cumulative_trapezoid(acc, dx=DT, initial=0)
    assert integral_block(np.append(acc, velocity), DT) is not None


def test_a_displacement_can_be_the_same_numbers_as_a_longer_sine():
    """The displacement of sin(t) is -sin(t). After 5.5 cycles, so is the rest of the sine."""
    time, dt = np.linspace(0, 11 * np.pi, 2000, endpoint=False, retstep=True)
    velocity = cumulative_trapezoid(np.sin(time), dx=dt, initial=0) - 1
    blocks = np.append(np.sin(time), cumulative_trapezoid(velocity, dx=dt, initial=0))
    assert blocks == pytest.approx(np.sin(np.arange(4000) * dt), abs=1e-3)
    assert integral_block(blocks, dt) is None


def test_a_displacement_above_the_acceleration_is_refused(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.append(DISPLACEMENT, GAL), "%.3f")
    with pytest.raises(qc.InputError, match="starts with velocity or displacement"):
        qc.read_motion(tmp_path / "a.txt", units="gal", dt=DT)


@pytest.mark.parametrize("components", [2, 3])
@pytest.mark.parametrize("step", [1, 4])
def test_several_components_each_with_its_integrals(tmp_path, components, step):
    own = [GAL, VELOCITY[::step], DISPLACEMENT[::step]]
    blocks = [factor * block for factor in (1, -0.7, 0.4)[:components] for block in own]
    assert read(tmp_path, blocks) == pytest.approx(GAL, abs=1e-5)


def test_a_count_above_each_block_is_no_sample(tmp_path):
    rows = [row for block in (GAL, VELOCITY) for row in [f"{block.size}", *map(str, block)]]
    (tmp_path / "a.txt").write_text("\n".join(rows))
    with pytest.warns(qc.QuakecubeWarning, match="only the first 2003 samples"):
        motion = qc.read_motion(tmp_path / "a.txt", units="gal", dt=DT)
    assert motion.acc * 100 == pytest.approx(GAL)


def test_times_that_run_on_through_the_velocity_give_a_warning(tmp_path):
    values = np.append(GAL, VELOCITY)
    np.savetxt(tmp_path / "a.txt", np.column_stack([np.arange(values.size) * DT, values]))
    with pytest.warns(qc.QuakecubeWarning, match="line 2004: from here on"):
        assert qc.read_motion(tmp_path / "a.txt", units="gal").acc.size == values.size


def test_times_that_start_again_are_named_as_another_series(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.column_stack([np.tile(TIME, 2), np.append(GAL, VELOCITY)]))
    with pytest.raises(qc.InputError, match=r"line 2004: .* another series starts here"):
        qc.read_motion(tmp_path / "a.txt", units="gal")


@pytest.mark.parametrize("integral", [DISPLACEMENT, VELOCITY / 100])
def test_an_unnamed_column_of_an_integral_is_no_component(tmp_path, integral):
    np.savetxt(tmp_path / "a.txt", np.column_stack([TIME, GAL, integral]))
    (motion,) = qc.read_motions(tmp_path / "a.txt", units="gal")
    assert motion.acc * 100 == pytest.approx(GAL)


@pytest.mark.parametrize("corner", [0.05, 0.1, 0.5])
def test_the_slow_wave_before_a_filtered_record_is_no_block(corner):
    padded = qc.highpass(qc.Motion(GAL / 100, DT), corner).acc
    for parts in (1, 2, 3, 4):
        assert integral_block(padded[: padded.size // parts], DT) is None


def test_the_quiet_part_of_a_rounded_record_holds_no_integral(shared):
    path = shared / "records/agencies/20180212_211557_WPWS_20.V2A"
    for motion in qc.read_motions(path):
        assert matching_bursts(np.round(200 * motion.acc / motion.pga), motion.dt) is None
