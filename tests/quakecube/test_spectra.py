"""The Python functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.reference import G, shaking

import quakecube as qc

MOTION = qc.Motion(shaking(0), 0.01)


def test_peer_published_spectra(shared, expected):
    table = expected("peer_published_psa_g.csv").set_index("period")
    for name in table:
        motion = qc.read_motion(shared / "records/peer" / name)
        ratio = qc.response_spectrum(motion, table.index).pSa.values[:, 0] / G / table[name]
        assert_allclose(ratio[table.index >= 0.2], 1, atol=0.01)
        assert_allclose(ratio, 1, atol=0.03)


def test_el_centro_from_its_file(shared, expected):
    motion = qc.read_motion(shared / "records/classic/El_centro_NS.csv", units="gal")
    table = expected("elcentro_floor.csv")
    axes = {name: table[name].unique() for name in ("Tb", "hb", "ha", "gamma")}
    computed = qc.floor_spectrum(motion, **axes).Saf.to_series()
    assert_allclose(computed[table.set_index(list(axes)).index], table.Saf, rtol=5e-3)


def test_ground_spectra_lie_on_the_right_axes():
    floor = qc.floor_spectrum(MOTION, [0.4, 1], [0.02, 0.1], [0.01, 0.05, 0.2], [0.5, 2])
    Sa = qc.response_spectrum(MOTION, [0.4, 0.8], [0.1, 0.2]).Sa
    assert_allclose(floor.Rb.sel(Tb=0.4, hb=0.1), Sa.sel(period=0.4, damping=0.1))
    assert_allclose(floor.Ra.sel(Tb=0.4, gamma=0.5, ha=0.2), Sa.sel(period=0.8, damping=0.2))


def test_rd_at_its_limits():
    smooth = qc.Motion(np.append(0, shaking(0)), 0.01)
    RD = qc.relative_displacement(smooth, [0, 1e-3, 1], [0, 1, 2]).RD.squeeze()
    assert_allclose(RD[:, :2], [[1, 0]] * 3, atol=1e-6)
    assert_allclose(RD[1, 2], RD[0, 2], rtol=0.01)


def test_a_list_adds_a_motion_dimension():
    spectra = qc.response_spectrum([MOTION, MOTION.scaled(2)], 0, precision="float32")
    assert spectra.Sa.dims == ("motion", "period", "damping")
    assert spectra.motion.values.tolist() == ["motion", "motion (2)"]
    assert_allclose(spectra.pSa.squeeze(), [MOTION.pga, 2 * MOTION.pga], rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qc.response_spectrum(MOTION, 1, 5), "damping: .* write 0.05"),
        (lambda: qc.response_spectrum(MOTION.acc, 1), "must be a Motion"),
        (lambda: qc.floor_spectrum(MOTION, 1, 0.05, 0.05), "either 'gamma'"),
        (lambda: qc.Motion([0, np.nan], 0.01), r"acc\[1\] is nan"),
        (lambda: qc.Motion([0, 1], -1), "positive time step"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(qc.InputError, match=message):
        call()


def test_every_public_name_is_there_and_documented():
    assert all(getattr(qc, name).__doc__ for name in qc.__all__)


@pytest.mark.parametrize("name", ["backend", "precision", "peaks"])
def test_a_wrong_choice_is_an_input_error(name):
    motion = qc.Motion([0, 1, 0], 0.01)
    with pytest.raises(qc.InputError, match=f"{name} must be one of"):
        qc.response_spectrum(motion, 1, **{name: "fast"})


def test_results_on_the_same_grid_share_nothing():
    def spectrum(size, period=(0.5, 1)):
        return qc.response_spectrum(qc.Motion([0, size, 0], 0.01), period)

    first, second = spectrum(1), spectrum(1)
    expected = first.copy(deep=True)
    for changed in (first, second):
        changed.Sa.values[:] = 0
        changed.Sa.attrs["units"] = changed.period.attrs["units"] = changed.attrs["kind"] = "?"
    assert spectrum(1).identical(expected)
    assert np.allclose(spectrum(2).Sa, 2 * expected.Sa)
    assert spectrum(1, [0.5, 2]).period.values.tolist() == [0.5, 2]
