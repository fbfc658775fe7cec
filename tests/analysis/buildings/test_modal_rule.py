"""Kaneko's rule summed over modes: its limits, and its error against time histories."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import quakecube as qc
from quakecube.analysis.buildings.modal_rule import Shaking, modal_floor_spectra
from quakecube.studies.kinds.building_model import Modes, building_modes, building_of

CODE = qc.CodeSpectrum(soil_type=2)
HA = np.array([0.02, 0.05])
TA = np.array([0.1, 0.2, 0.45, 0.5, 0.6, 1, 3])


def by_rule(modes, Ta=TA, ha=HA, method="kaneko", source=CODE):
    return modal_floor_spectra(Shaking.of(source, "auto"), modes, ha, Ta, [method])[0]


def modes_of(period, damping, participation):
    return Modes(np.array(period), np.array(damping), np.array(participation, dtype=float))


@pytest.mark.parametrize("method", ["kaneko", "kaneko_phi", "yasui"])
def test_one_mode_is_the_one_mass_rule(method):
    one_mass = qc.direct_floor_spectrum(CODE, 0.5, 0.05, HA, Ta=TA, method=method)
    Saf = by_rule(modes_of([0.5], [0.05], [[1]]), method=method)
    assert_allclose(Saf[..., 0], one_mass.Saf[0, 0], rtol=1e-12)


def test_a_mode_that_is_split_in_two_gives_the_same():
    """A root of the sum of squares would give 1.58 times as much."""
    whole = by_rule(modes_of([0.5], [0.05], [[1]]))
    assert_allclose(by_rule(modes_of([0.5, 0.5], [0.05, 0.05], [[1.5], [-0.5]])), whole)


def test_what_no_mode_carries_moves_with_the_ground():
    """Floor 1 has only a rigid mode and an overdamped one. No damping changes the ground's peak."""
    modes = modes_of([0.5, 0.1, 0.01], [0.05, 1.5, 0.05], [[0, 1], [0.3, 0], [0.2, 0]])
    assert_allclose(by_rule(modes)[..., 0], CODE(TA, HA[:, None]))
    assert_allclose(by_rule(modes, np.zeros(1))[..., 0], CODE(0))


def test_a_stiff_and_heavily_damped_mode_keeps_the_grounds_peak():
    """Dh(0.6) alone would halve it."""
    assert_allclose(by_rule(modes_of([0.05], [0.6], [[1]]), np.zeros(1)), CODE(0))


def test_a_soft_secondary_system_feels_the_ground_at_every_floor():
    modes = building_modes(building_of({"storeys": 10}), 0.3, 0.05)
    Saf = by_rule(modes, np.array([6.0]))[:, 0]
    assert_allclose(Saf / CODE(6, HA[:, None]), 1, atol=0.015)


def test_a_design_spectrum_predicts_the_mean_of_its_waves():
    model = {"storeys": 6}
    modes = building_modes(building_of(model), 0.8, 0.03)
    Ta = np.unique([0, *np.geomspace(0.05, 4, 15), *modes.period[:3]])
    envelope = {"tb": 3, "tc": 25, "td": 60}
    waves = [
        qc.design_wave(CODE, number=n, envelope=envelope, damping=[0.02, 0.05]).motion
        for n in range(1, 7)
    ]
    exact = qc.floor_spectrum(waves, 0.8, 0.03, HA, Ta=Ta, model=model).Saf.mean("motion")
    ratio = by_rule(modes, Ta) / exact.values[0, 0]
    assert 0.85 < ratio.min() < ratio.max() < 1.23
    assert np.exp(np.log(ratio).mean()) == pytest.approx(1, abs=0.03)
