"""RotD against its definition, its limits and PEER's published values."""

import io

import numpy as np
import pandas as pd
import pytest
from support import records

import gpukern
import quakecube as qc
from gpukern.rotd import ANGLES, rotated_peaks

PERIODS = [0, 0.0007, 0.013, 0.05, 0.4, 3, 60]
DAMPINGS = [0, 0.05, 0.9]


def pair(case):
    first, second = np.random.default_rng(0).normal(size=(2, 300))
    fading = np.exp(-np.arange(300) / 30)
    return {
        "noise": (first, second[:250]),
        "fading": (first * fading, second * fading),
        "nearly on a line": (first, 2 * first + 0.001 * second),
        "alternating": ((-1.0) ** np.arange(300), np.ones(300)),
        "two samples": (first[:2], second[:2]),
    }[case]


@pytest.mark.parametrize("peaks", ["continuous", "samples"])
@pytest.mark.parametrize(
    "case", ["noise", "fading", "nearly on a line", "alternating", "two samples"]
)
def test_every_angle_is_the_peak_of_the_rotated_motion(case, peaks):
    h1, h2 = pair(case)
    fast = rotated_peaks(h1, h2, 0.01, PERIODS, DAMPINGS, peaks=peaks)
    h2 = np.pad(h2, (0, h1.size - h2.size))
    some = slice(None, None, 2)
    rotated = [h1 * np.cos(angle) + h2 * np.sin(angle) for angle in ANGLES[some]]
    plain = gpukern.oscillator_peaks(rotated, 0.01, PERIODS, DAMPINGS, peaks=peaks)
    for name in ("Sd", "Sa"):
        assert fast[name][some] == pytest.approx(plain[name], rel=1e-9, abs=1e-18)


def test_the_back_ends_agree_on_a_real_record():
    h1, h2 = qc.collection("p695-farfield")[:2]
    fast, plain = (
        qc.rotd_spectrum(h1, h2, [0.03, 4], percentile=[0, 50, 100], backend=backend)
        for backend in ("numba", "numpy")
    )
    for name in ("Sd", "Sa"):
        assert fast[name].values == pytest.approx(plain[name].values, rel=1e-9)


def test_motion_along_one_line():
    motion = qc.Motion(pair("fading")[0], 0.01)
    still = qc.Motion([0, 0], 0.01)
    Sd = qc.response_spectrum(motion, [0.1, 1]).Sd.values
    for backend in ("numba", "numpy"):
        rotd = qc.rotd_spectrum(still, motion, [0.1, 1], backend=backend).Sd
        assert rotd.sel(percentile=100).values == pytest.approx(Sd, rel=1e-9)
        assert rotd.sel(percentile=50).values == pytest.approx(Sd / np.sqrt(2), rel=1e-9)
    assert qc.rotd_spectrum(still, still, 1).Sa.max() < 1e-90


def test_published_rotd50(shared, expected):
    table = expected("peer_published_rotd50_g.csv")
    h1, h2 = qc.read_motions(shared / "records/agencies/RSN8884*")
    pSa = qc.rotd_spectrum(h1, h2, table.period.values, percentile=50).pSa.values.ravel()
    error = np.abs(pSa / 9.80665 / table.rotd50 - 1)
    assert error[table.period >= 0.2].max() < 0.0016
    assert error.max() < 0.0063


def test_bad_input():
    motion = qc.Motion([0, 1, 0], 0.01)
    for other, more, words in [
        (qc.Motion([0, 1], 0.02), {}, "different time steps"),
        (qc.Motion([0, 1], 0.01, meta={"direction": "vertical"}), {}, "is vertical"),
        ([0, 1], {}, "Motion"),
        (motion, {"percentile": 0.5}, "the median is 50"),
        (motion, {"percentile": 101}, "0 to 100"),
        (motion, {"damping": 5}, "damping"),
        (motion, {"backend": "gpu"}, "backend"),
    ]:
        with pytest.raises(qc.InputError, match=words):
            qc.rotd_spectrum(motion, other, 1, **more)


def test_the_command_writes_what_the_function_gives(cli, tmp_path):
    path = tmp_path / "three.csv"
    path.write_text(records.jma(records.quake(), 0.01), encoding="utf-8")
    wanted = qc.rotd_spectrum(*qc.read_motions(path, component="horizontal"), [0, 0.5])
    for more in (["--rotd", "50,100"], [path, "--component", "NS,EW"]):
        code, out, _ = cli("spectrum", path, *more, "--period", "0,0.5")
        table = pd.read_csv(io.StringIO(out))
        assert (code, table.percentile.tolist()) == (0, [50, 100, 50, 100])
        assert table.pSa.values == pytest.approx(wanted.pSa.values.ravel(), rel=1e-7)
