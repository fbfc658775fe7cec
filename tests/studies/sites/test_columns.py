"""Soil columns, against closed forms and SHAKE91."""

import copy
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import eigh
from support.reference import shaking

from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.motion import Motion
from quakecube.studies.parsing.yaml_file import Entry
from quakecube.studies.sites.amplification import Amplification, amplifications
from quakecube.studies.sites.column import _VERSION, read_column
from quakecube.studies.sites.response import transfer_functions
from quakecube.studies.sites.site import site_response

ROCK = {"vs": 800, "density": 2200, "damping": 0.01}
UNIFORM = {
    "layers": [{"thickness": 20, "vs": 200, "density": 1800, "damping": 0.04}],
    "bedrock": ROCK,
}
LAYERED = {
    "soils": {"sand": {"reference_strain": 0.001, "max_damping": 0.2}},
    "layers": [
        {"thickness": 4, "vs": 220, "density": 1900, "soil": "sand"},
        {"thickness": 8, "vs": 130, "density": 1500, "soil": "sand"},
        {"thickness": 6, "vs": 340, "density": 2000, "soil": "sand"},
    ],
    "bedrock": ROCK,
}
NOISE = Motion(shaking(1, 1000), 0.01)
MOTION = NOISE.scaled(2 / NOISE.pga)


def column_of(site):
    return read_column(Entry(copy.deepcopy(site), Path("site"), {}), "column")


def complex_vs(vs, h):
    return vs * np.sqrt(1 - 2 * h**2 + 2j * h * np.sqrt(1 - h**2))


def test_one_uniform_layer_follows_the_closed_form(backend):
    size = 1 << 16
    omega = np.maximum(2 * np.pi * np.fft.rfftfreq(size, MOTION.dt), 1e-9)
    soil, rock = complex_vs(200, 0.04), complex_vs(800, 0.01)
    k = omega / soil
    transfer = 1 / (np.cos(20 * k) + 1j * (1800 * soil) / (2200 * rock) * np.sin(20 * k))
    fourier = np.fft.rfft(MOTION.acc, size) * transfer
    surface = np.fft.irfft(fourier)

    computed = site_response(MOTION, UNIFORM, backend=backend)
    acc, peak = computed.motion.acc, np.abs(surface).max()
    assert acc == pytest.approx(surface[: acc.size], abs=2e-4 * peak)
    assert np.abs(surface[acc.size : size // 2]).max() < 2e-3 * peak
    depth = computed.facts.soil_top.values + computed.facts.soil_thickness.values / 2
    assert depth == pytest.approx(np.arange(1.25, 20, 2.5))
    strain = np.fft.irfft(fourier * k * np.sin(k * depth[:, None]) / omega**2)
    assert computed.facts.soil_peak_strain.values == pytest.approx(np.abs(strain).max(1), rel=1e-3)
    assert computed.facts.soil_iterations == 1
    assert (computed.facts.T1_modal, computed.facts.T2_modal) == pytest.approx((0.4, 0.4 / 3))
    assert computed.facts.T1_detailed == pytest.approx(0.4)
    assert computed.facts.Gs1 == pytest.approx(1 / (1.57 * 0.05 + 1800 * 200 / (2200 * 800)))


def test_ringing_after_a_record_is_kept_and_does_not_wrap_round():
    site = copy.deepcopy(UNIFORM) | {"bedrock": {"vs": 1e5, "density": 2200}}
    site["layers"][0]["damping"] = 0.01
    pulse = Motion(np.r_[np.zeros(200), np.hanning(21)], 0.01)
    surface = site_response(pulse, site).motion
    assert surface.time[-1] > 30
    assert np.abs(surface.acc[:180]).max() < 2e-3 * surface.pga
    site["layers"][0]["damping"], site["bedrock"]["vs"] = 0, 1e9
    with pytest.warns(QuakecubeWarning, match="rings for longer"):
        site_response(pulse.scaled(1e-6), site)


def test_shake91(shared, expected):
    lines = (shared / "records/text/DIAM.ACC").read_text().splitlines()[3:]
    record = Motion(np.array(" ".join(lines).split(), dtype=float), 0.02)
    computed = site_response(
        record.scaled(0.980665 / record.pga), shared / "expected/shake91_site.yaml"
    )
    table, facts = expected("shake91_layers.csv"), computed.facts
    assert computed.motion.pga / 9.80665 == pytest.approx(0.1904, rel=1e-3)
    assert facts.soil_effective_strain.values == pytest.approx(table.effective_strain, rel=3e-3)
    assert facts.soil_modulus_ratio.values == pytest.approx(table.modulus_ratio, rel=1e-3)
    assert facts.soil_damping.values == pytest.approx(table.damping, abs=0.0006)


def test_the_final_properties_lie_on_the_curves():
    computed = site_response(MOTION, LAYERED)
    facts = computed.facts
    ratio = 1 / (1 + 0.65 * facts.soil_peak_strain.values / 0.001)
    assert ratio.min() < 0.8
    assert facts.soil_modulus_ratio.values == pytest.approx(ratio, rel=1.1e-3)
    assert facts.soil_damping.values == pytest.approx(np.maximum(0.2 * (1 - ratio), 0.02), rel=2e-3)
    assert (facts.soil_converged, computed.flags) == (1, ())
    finer = site_response(MOTION, LAYERED | {"max_frequency": 80})
    assert finer.facts.sizes["sublayer"] > 3 * facts.sizes["sublayer"]
    assert finer.motion.pga == pytest.approx(computed.motion.pga, rel=0.01)


def test_a_deep_damped_column_does_not_overflow():
    layer = {"thickness": 3000, "vs": 100, "density": 1800, "damping": 0.3}
    column = column_of({"layers": [layer], "bedrock": ROCK, "max_frequency": 0})
    omega, soil = np.array([0, 1e-6, 3000.0]), (np.ones((1, 1)), np.full((1, 1), 0.3))
    surface, strain = (x[..., 0, :] for x in transfer_functions(np, column, *soil, omega))
    assert surface == pytest.approx([1, 1, 0], abs=1e-4)
    assert strain[0] == pytest.approx([strain[0, 1], strain[0, 0], 0], rel=1e-4)


@pytest.mark.parametrize(
    ("scale", "change", "message"),
    [
        (1, {"max_iterations": 2}, "did not converge in 2 iterations"),
        (12, {"tolerance": 0.1}, "strain reaches .* unreliable"),
        (
            1,
            {
                "soils": {
                    "sand": {
                        "strain": [1e-6, 1e-5],
                        "modulus_ratio": [1, 0.9],
                        "damping": [0.02, 0.03],
                    }
                }
            },
            "past the end of its soil's table",
        ),
    ],
)
def test_doubts_are_flagged(scale, change, message):
    with pytest.warns(QuakecubeWarning, match=message):
        computed = site_response(MOTION.scaled(scale), LAYERED | change)
    assert len(computed.flags) == 1
    assert computed.facts.soil_converged == ("max_iterations" not in change)


def test_the_detailed_gs():
    Gs = Amplification(T1=0.9, T2=0.3, impedance_ratio=0.309239, damping=0.097025, floor=0)
    assert (Gs.Gs1, Gs.Gs2) == pytest.approx((2.1665, 1.3051), abs=1e-4)
    falling = 2.1665 - 1.1665 * (1 / 1.08 - 1 / 2) / (1 / 1.08 - 0.1)
    values = [1.3051 / 2, 1.3051, (1.3051 + 2.1665) / 2, 2.1665, 2.1665, falling, 1]
    assert Gs([0.12, 0.24, 0.48, 0.72, 1.08, 2, 10]) == pytest.approx(values, abs=1e-4)


def test_modes_and_their_damping_agree_with_a_chain_of_masses():
    column = column_of(LAYERED | {"max_frequency": 0})
    ratio, damping = np.array([0.9, 0.4, 0.7]), np.array([0.03, 0.15, 0.07])
    ((detailed, modal),) = amplifications(column, ratio[:, None], damping[:, None])

    which = np.repeat(np.arange(3), 80)
    dz, density = column.thickness[which] / 80, column.density[which]
    spring = density * (column.vs**2 * ratio)[which] / dz
    stretch = np.eye(which.size) - np.eye(which.size, k=1)
    mass = np.convolve(density * dz, [0.5, 0.5])[:-1]
    squares, shapes = eigh(stretch.T * spring @ stretch, np.diag(mass))
    energy = spring * (stretch @ shapes[:, 0]) ** 2
    assert pytest.approx(2 * np.pi / np.sqrt(squares[:2]), rel=1e-3) == [modal.T1, modal.T2]
    assert modal.damping == pytest.approx(0.8 * energy @ damping[which] / energy.sum(), rel=1e-3)
    assert (detailed(10), modal(10)) == pytest.approx((1.23, 1))


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (("layers", 0, "density"), 1.8, "write 1800"),
        (("layers", 0, "vs"), 0.2, "m/s"),
        (("layers", 1, "soil"), "snad", "did you mean 'sand'"),
        (("layers", 1, "damping"), 0.02, "either"),
        (("layers", 1, "thickness"), 8000, "sublayers"),
        (("layers",), [], "none"),
        (("soils", "sand", "max_damping"), 20, "write 0.2"),
        (("soils", "sand"), {"strain": [1e-4], "modulus_ratio": [1, 1], "damping": [0]}, "same"),
        (
            ("soils", "sand"),
            {"strain": [1e-3, 1e-4], "modulus_ratio": [1, 1], "damping": [0, 0]},
            "rise",
        ),
        (
            ("soils", "sand"),
            {"strain": [0.1, 1], "modulus_ratio": [1, 1], "damping": [0, 0]},
            "fraction",
        ),
        (("bedrock",), None, "bedrock"),
    ],
)
def test_mistakes(keys, value, message):
    site = place = copy.deepcopy(LAYERED)
    for key in keys[:-1]:
        place = place[key]
    place[keys[-1]] = value
    with pytest.raises(InputError, match=message):
        site_response(MOTION, site)


def test_a_change_to_the_surface_motion_comes_with_a_new_version():
    """The version is in the digest, which keeps a resumed run from mixing old and new motions."""
    time = np.arange(600) * 0.01
    sweep = Motion(2 * np.sin(np.pi * time / 6) * np.sin(5 * time**2), 0.01)
    surface = site_response(sweep, LAYERED).motion
    computed = _VERSION, surface.acc.size, surface.pga, surface.pgv, surface.acc[300]
    assert computed == pytest.approx((2, 640, 2.26679509, 0.29320121, -0.07165210), rel=1e-6)
