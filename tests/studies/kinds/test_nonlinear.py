"""The kinds bilinear and isolation, through their Python functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh
from support.reference import G, shaking

import quakecube as qc
from quakecube.campaign import validate
from quakecube.nonlinear import (
    bilinear_history,
    bilinear_response,
    isolation_history,
    isolation_response,
)
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.buildings import isolated_chain
from quakecube.studies.motions.motion import Motion

MOTION = Motion(3 * shaking(0, 300), 0.02)
PRECISIONS = pytest.mark.parametrize("precision", ["float64", "float32"])


@PRECISIONS
def test_bilinear_meets_opensees(expected, el_centro, precision):
    for row in expected("elcentro_bilinear.csv").itertuples():
        ours = bilinear_response(
            Motion(el_centro, 0.02), row.period, row.damping, row.Cy, row.k2, precision=precision
        ).squeeze()
        assert_allclose([ours.Sd, ours.Sa, ours.VE], [row.Sd, row.Sa, row.VE], rtol=1e-3)
        assert_allclose(ours.E_input, ours.E_viscous + ours.E_hysteretic, rtol=1e-3)
        dy = row.Cy * G * (row.period / 2 / np.pi) ** 2
        assert_allclose(ours.ductility, row.Sd / dy, rtol=1e-3)


@PRECISIONS
def test_isolation_meets_opensees(expected, shared, precision):
    kobe = Motion(np.loadtxt(shared / "records/classic/kob.ns")[:, 1] / 100, 0.02)
    cases = expected("kobe_isolation.csv").groupby(["masses", "T0", "Tf", "hv", "Cd", "dy"])
    for (masses, *cell), rows in cases:
        ours = isolation_response(kobe, *cell, masses=masses, precision=precision)
        for name in ("disp", "vel", "shear_coefficient"):
            assert_allclose(rows[name] / ours[name].values.ravel(), 1, rtol=1e-3)


def test_the_lectures_energy_is_that_after_eight_seconds(el_centro):
    history = bilinear_history(Motion(el_centro, 0.02), 0.5792, 0.02, 0.25, 0.2)
    VE = np.sqrt(2 * history.E_input.interp(time=[8, history.time[-1]]))
    assert_allclose(VE, [1.0, 1.279], atol=0.03)


def test_the_superstructure_has_its_period_shape_and_damping():
    chain = isolated_chain(10, 0.8, 4, 0.1, 0.02, 0.03)
    k, c = chain.stiffness[0, 1:], chain.viscosity[0, 1:]
    drifts = np.eye(9) - np.eye(9, k=-1)
    squares, shapes = eigh(drifts.T * k @ drifts, np.eye(9) / 10)
    omega, first = np.sqrt(squares[0]), drifts @ shapes[:, 0]
    assert_allclose([2 * np.pi / omega, k[-1] / k[0]], [0.8, 0.5])
    assert_allclose(first * c @ first / (2 * omega), 0.02)


def test_axes_are_crossed_and_a_rigid_building_is_one_mass():
    axes = {"Tf": [2, 4], "hv": [0, 0.2], "Cd": [0, 0.03], "dy": 0.01}
    ours = isolation_response([MOTION, MOTION.scaled(2)], [0, 0.5], **axes, masses=4)
    assert ours.floor_acc.dims == ("motion", "T0", "Tf", "hv", "Cd", "dy", "storey")
    one = isolation_response(MOTION, 0.5, **axes, masses=1).squeeze(["T0", "storey"], drop=True)
    rigid = ours.isel(motion=0).sel(T0=0, drop=True)
    assert abs(rigid.shear_coefficient - one.shear_coefficient).max() == 0
    assert abs(rigid.floor_acc / rigid.shear_coefficient / G - 1).max() < 1e-12
    alone = isolation_response(MOTION, 0.5, 2, 0.2, 0.03, 0.01, masses=4)
    assert alone.disp.item() == ours.disp[0].sel(T0=0.5, Tf=2, hv=0.2, Cd=0.03).item()


def test_device_forces_are_the_peaks_of_their_histories():
    for Cd, dy in ((0.01, 0.005), (0.01, 0.2)):
        cell = 0.6, 3, 0.1, Cd, dy
        peaks = isolation_response(MOTION, *cell, masses=5).squeeze(drop=True)
        history = isolation_history(MOTION, *cell, masses=5)
        for name in ("disp", "vel", "Qe", "Qv", "Qh", "shear_coefficient", "floor_acc"):
            assert_allclose(abs(history[name]).max("time"), peaks[name], rtol=5e-3, err_msg=name)
        assert_allclose(history.force, history.Qe + history.Qv + history.Qh, atol=1e-14)


@pytest.mark.parametrize(
    ("response", "history", "cell"),
    [
        (bilinear_response, bilinear_history, (1, 0.05, 0.05, 0)),
        (bilinear_response, bilinear_history, (0.5, 0.05, 0.1, 0.1)),
        (isolation_response, isolation_history, (0, 3, 0.2, 0.05, 0.01)),
    ],
)
def test_the_residual_is_where_a_long_silence_leaves_the_structure(response, history, cell):
    short = history(MOTION, *cell)
    rest = history(Motion(np.pad(MOTION.acc, (0, 2500)), 0.02), *cell).isel(time=-1)
    assert abs(short.disp[-1] / rest.disp - 1) > 1e-3
    assert_allclose(short.disp_at_rest, rest.disp, rtol=1e-4)
    assert_allclose(response(MOTION, *cell).residual.item(), abs(rest.disp), rtol=1e-4)


def test_locked_energy_is_what_the_bearings_and_the_damper_hold_at_rest():
    Tf, Cd, dy = 3, 0.05, 0.01
    ours = isolation_response(MOTION, 0, Tf, 0.2, Cd, dy).squeeze()
    bearings, damper = (2 * np.pi / Tf) ** 2, Cd * G / dy
    force = bearings * ours.residual
    assert ours.E_locked > 0
    assert_allclose(ours.E_locked, force**2 / 2 * (1 / bearings + 1 / damper))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bilinear_response(MOTION, 1, 0.05, [0.2, 25]), "Cy: 25 .*write 0.25"),
        (lambda: bilinear_history(MOTION, 1, 0.05, 25), "Cy: 25 "),
        (lambda: qc.floor_spectrum(MOTION, 1, 0.2, 0.2, 1, model={"storeys": 1}, Cy=25), "Cy: 25 "),
        (lambda: isolation_response(MOTION, 0, 4, 0.2, 0.02, 3), "dy: 3 .*write 0.03"),
        (lambda: isolation_history(MOTION, 0, 4, 0.2, 2), "Cd: 2 .*write 0.02"),
    ],
)
def test_a_value_in_the_wrong_unit_warns(call, message):
    with pytest.warns(qc.QuakecubeWarning, match=message):
        call()


def test_a_study_file_warns_too(write_study):
    grid = "grid: {T0: 1, Tf: 4, hv: 0.1, Cd: 0.02, dy: 3}"
    with pytest.warns(qc.QuakecubeWarning, match="dy: 3 "):
        validate(write_study(f"kind: isolation\nmotions: [{{files: r0.csv}}]\n{grid}"))


def test_a_loop_stays_between_the_hardening_lines():
    history = bilinear_history(MOTION, 0.5, 0.02, 0.05, 0.2)
    beyond = history.force - 0.2 * (2 * np.pi / 0.5) ** 2 * history.disp / G
    assert_allclose([beyond.min(), beyond.max()], [-0.8 * 0.05, 0.8 * 0.05])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bilinear_response(MOTION, 0, 0.05, 0.2), "period: .*above 0"),
        (lambda: bilinear_response(MOTION, 1e-5, 0.05, 0.2), "longer periods"),
        (
            lambda: bilinear_response(MOTION, 1, 0.05, 0),
            "Cy: the yield force .* must be",
        ),
        (lambda: bilinear_response(MOTION, 1, 0.05, 0.2, -0.1), "k2: the ratio must be"),
        (lambda: isolation_response(MOTION, 1, 0), "Tf: the period of the bearings must be"),
        (lambda: isolation_response(MOTION, 1, 1e9), "Tf: .*no stiffness"),
        (lambda: isolation_response(MOTION, 1, np.inf), "Tf: .*infinity"),
        (lambda: isolation_response(MOTION, 1, 4, dy=-0.01), "dy: the yield displacement must be"),
        (lambda: isolation_response(MOTION, 1, 4, Cd=0.1, dy=1e-12), "larger dy"),
        (lambda: isolation_response(MOTION, 1e-4, 4), "0 for a rigid"),
        (lambda: isolation_response(MOTION, 1, 4, masses=0), "masses: give a whole number"),
        (lambda: isolation_history(MOTION, 1, [3, 4]), "Tf: .*one number"),
        (lambda: bilinear_history([MOTION], 1, 0.05, 0.2), "one Motion"),
    ],
)
def test_impossible_structures_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("history", [bilinear_history, isolation_history])
def test_a_wrong_back_end_of_a_history_is_an_input_error(history):
    with pytest.raises(InputError, match="backend must be one of"):
        history(MOTION, 0.5, 0.9, 0.1, backend="gpu")
