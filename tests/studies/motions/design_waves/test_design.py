"""Design waves, judged here on periods of the tests' own."""

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import cumulative_trapezoid

import gpukern
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum, TableSpectrum
from quakecube.studies.motions.design_waves.design import design_wave
from quakecube.studies.motions.design_waves.envelope import Envelope
from quakecube.studies.motions.design_waves.matching import VERSION
from quakecube.studies.motions.design_waves.peaks import Peaks, worst_of_neighbours
from quakecube.studies.motions.design_waves.recipe import Settings, write_recipe
from quakecube.studies.motions.design_waves.synthesis import synthesize
from quakecube.studies.motions.motion import Motion

PERIODS = np.geomspace(0.02, 5, 257)
HISADA = {"tb": 4, "tc": 35, "td": 60, "te": 80}
pytestmark = pytest.mark.filterwarnings("ignore:.*asks for 60 s")
SHORT = {"envelope": {"tb": 2, "tc": 10, "td": 30}, "dt": 0.02}


def judge(motion, target, damping=0.05, period=PERIODS):
    """Least ratio, SI ratio, scatter and mean ratio."""
    computed = gpukern.oscillator_peaks([motion.acc], motion.dt, period, damping)
    ratio, band = computed["Sa"][0] / target(period, damping), (period >= 0.1) & (period <= 2.5)
    pSv, wanted = (
        computed["Sd"][0] * 2 * np.pi / period,
        target(period, damping) * period / 2 / np.pi,
    )
    SI = pSv[band].sum() / wanted[band].sum()
    return ratio.min(), SI, np.sqrt(np.mean((ratio - 1) ** 2)), ratio.mean()


def assert_accepted(wave, target, period=PERIODS):
    least, SI, scatter, mean = judge(wave.motion, target, period=period)
    assert least >= 0.85
    assert 1 <= SI <= 1.03
    assert scatter <= 0.05
    assert 0.98 <= mean <= 1.03
    assert not [flag for flag in wave.flags if "misses" in flag]
    velocity = cumulative_trapezoid(np.append(wave.motion.acc, 0), dx=wave.motion.dt, initial=0)
    displacement = cumulative_trapezoid(velocity, dx=wave.motion.dt, initial=0)
    for history in (velocity, displacement):
        assert abs(history[-1]) < 1e-3 * np.abs(history).max()
    # No drift in between: the ground moves less than an oscillator of 10 s would.
    assert np.abs(displacement).max() < 0.3 * target(1)


@pytest.fixture(scope="module")
def four():
    return design_wave(CodeSpectrum(soil_type=2), damping=[0.02, 0.05, 0.1, 0.2])


@pytest.mark.parametrize(
    ("target", "how"),
    [
        (CodeSpectrum(), {}),
        (CodeSpectrum(level=1, Z=0.7), {"envelope": HISADA}),
        (CodeSpectrum(soil_type=1), {"dt": 0.02}),
        (CodeSpectrum(soil_type=3), {"envelope": {"tb": 4, "tc": 15, "td": 60}, "dt": 0.005}),
        (TableSpectrum([0, 0.1, 0.5, 2, 6], [4, 10, 10, 2.5, 0.28]), SHORT),
    ],
)
def test_random_waves_meet_the_criteria(target, how):
    for seed in range(2):
        assert_accepted(design_wave(target, seed=seed, **how), target)


def test_long_periods_are_matched_unasked_and_judged_when_asked():
    target = CodeSpectrum(soil_type=2)
    assert judge(design_wave(target).motion, target, period=np.geomspace(2, 10, 90))[2] < 0.05
    wave = design_wave(target, periods=[0.02, 10])
    assert_accepted(wave, target, np.geomspace(0.02, 10, 289))
    assert wave.facts.fit_longest == 10


def test_four_dampings(four):
    target = CodeSpectrum(soil_type=2)
    assert_accepted(four, target)
    for h in (0.02, 0.05, 0.1, 0.2):
        _, _, scatter, mean = judge(four.motion, target, h, np.geomspace(0.1, 5, 211))
        assert scatter <= 0.05
        assert abs(mean - 1) <= 0.03


def test_the_stored_criteria_are_true(four):
    stored = four.facts.sel(fit_damping=0.05)
    least, _, scatter, mean = judge(four.motion, CodeSpectrum(soil_type=2))
    assert stored.fit_min == pytest.approx(least, abs=0.03)
    assert (stored.fit_scatter, stored.fit_mean) == pytest.approx((scatter, mean), abs=0.003)
    assert stored.bedrock_target.sel(design_period=0.64) == pytest.approx(8)
    assert stored.fit_target.sel(design_period=0.64) == pytest.approx(12)


def test_the_envelope_is_kept(four):
    assert Envelope(**HISADA)(np.array([0, 2, 20, 47.5, 60, 70, 80])) == pytest.approx(
        [0, 0.25, 1, 0.1**0.5, 0.1, 0.025, 0]
    )
    motion = four.motion
    assert motion.time[-1] == pytest.approx(120)
    shape = Envelope(tb=5, tc=35, td=120)(motion.time)
    power = [(x[:-1].reshape(12, -1) ** 2).sum(axis=1) for x in (motion.acc, shape)]
    level = np.sqrt(power[0] / power[1])
    assert level / np.median(level) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("how", [{}, {"dt": 0.02}, {"envelope": HISADA}])
def test_the_kobe_phase_meets_the_criteria_and_stays_a_pulse(shared, how):
    record = Motion(np.loadtxt(shared / "records/classic/kob.ns")[:, 1] / 100, 0.02)
    wave = design_wave(CodeSpectrum(), phase=record, **how)
    assert_accepted(wave, CodeSpectrum())
    energy = np.cumsum(wave.motion.acc**2)
    start, end = np.interp([0.05, 0.95], energy / energy[-1], wave.motion.time)
    assert 3 < start < end < 16  # the record's are 3.5 and 11.9 s
    same_times = np.interp(record.time, wave.motion.time, wave.motion.acc)
    assert np.corrcoef(same_times, record.acc)[0, 1] > 0.8


def test_a_finer_record_keeps_its_timing():
    time = np.arange(8000) * 0.005
    burst = np.random.default_rng(1).normal(size=time.size) * np.exp(-(((time - 25) / 4) ** 2))
    wave = design_wave(CodeSpectrum(), phase=Motion(burst, 0.005))
    assert_accepted(wave, CodeSpectrum())
    assert np.average(wave.motion.time, weights=wave.motion.acc**2) == pytest.approx(25, abs=1)


def test_the_back_end_does_not_show(backend):
    how = {"envelope": {"tb": 1, "tc": 6, "td": 15}, "dt": 0.02, "periods": [0.1, 2.5]}
    wave, other = (design_wave(CodeSpectrum(), backend=b, **how) for b in (backend, "numba"))
    assert wave.motion.acc == pytest.approx(other.motion.acc, rel=0, abs=1e-9)


@pytest.mark.parametrize("towards", [0, 9])
def test_the_last_digit_of_a_devices_exp_does_not_choose_the_peaks(towards):
    steps = np.arange(1, 300)[:, None] * [0, 1, 0, -1, 0]
    ratio, place = np.exp(steps / 2048), np.broadcast_to(np.arange(5), steps.shape)
    exact, other = (
        worst_of_neighbours(np, Peaks(place, place, place, ratios, place)).period
        for ratios in (ratio, np.nextafter(ratio, towards))
    )
    assert set(exact[:, 1]) == {1, 3}
    np.testing.assert_array_equal(exact, other)


def test_a_change_to_the_waves_comes_with_a_new_version():
    """The version is in the digest, which keeps a resumed run from mixing old and new waves."""
    wave = design_wave(CodeSpectrum(), **SHORT).motion
    assert (VERSION, wave.pga, wave.pgv) == pytest.approx((3, 4.00951008, 0.64389216), rel=1e-6)


def test_a_wave_that_cannot_match_is_flagged():
    notch = TableSpectrum([0.1, 0.29, 0.3, 0.31, 1], [8, 8, 80, 8, 8])
    with pytest.warns(QuakecubeWarning, match="misses its target at damping 0.05 .*least ratio"):
        wave = design_wave(notch, envelope={"tb": 1, "tc": 3, "td": 6}, dt=0.02)
    assert wave.facts.fit_met.item() == 0
    assert wave.facts.fit_min.item() < 0.85


def test_a_wave_does_not_depend_on_its_batch_or_its_back_end(backend):
    """These waves need different numbers of rounds."""
    settings = Settings(
        envelope=Envelope(tb=2, tc=6, td=15), dt=0.02, periods=[0.3, 2], si_band=[0.3, 2]
    )
    recipes = [write_recipe(CodeSpectrum(), (3, number), settings) for number in range(1, 5)]
    together = synthesize(recipes, "abcd", backend)
    for recipe, wave in zip(recipes, together, strict=True):
        (alone,) = synthesize([recipe], "a", "numba")
        np.testing.assert_allclose(wave.motion.acc, alone.motion.acc, rtol=0, atol=1e-9)
        xr.testing.assert_allclose(wave.facts, alone.facts, rtol=1e-8)


def test_a_short_kokuji_wave_and_a_high_pga_are_flagged():
    with pytest.warns(QuakecubeWarning) as caught:
        wave = design_wave(CodeSpectrum(), **SHORT, periods=[0.2, 3], si_band=[0.2, 2])
    assert "lasts 30 s" in str(caught[0].message)
    assert design_wave(CodeSpectrum(), envelope={"tb": 4, "tc": 15, "td": 60}).flags == ()
    assert f"{wave.motion.pga / 3.2:.2f} times its target's 3.2" in str(caught[1].message)


def test_the_first_row_of_a_table_stands_for_its_pga():
    table = TableSpectrum([0.02, 0.16, 0.64, 10], [3.2, 8, 8, 0.512])
    with pytest.warns(QuakecubeWarning, match="times its target's 3.2"):
        design_wave(table, **SHORT, periods=[0.2, 3], si_band=[0.2, 2])


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"damping": 5}, "write 0.05"),
        ({"damping": [0.05, 0.05]}, "twice"),
        ({"damping": 0}, "jagged"),
        ({"dt": 1e-5}, "12,000,000 steps"),
        ({"envelope": {"tb": 5, "tc": 4, "td": 60}}, "order them"),
        ({"envelope": {"tb": 5, "tc": 35}}, "td"),
        ({"periods": [5, 1]}, "shortest, longest"),
        ({"periods": [3, 8]}, "si_band"),
        ({"periods": [0.1, 200]}, "cannot be matched"),
        ({"number": 0}, "from 1"),
        ({"phase": Motion(np.ones(999), 0.01)}, "no phases"),
        ({"phase": Motion(np.eye(1, 9000, 8500)[0], 0.01), "envelope": HISADA}, "peak at 85 s"),
    ],
)
def test_mistakes(how, message):
    with pytest.raises(InputError, match=message):
        design_wave(CodeSpectrum(), **how)
