"""Floor spectra with a model, and on isolated buildings, through Python and through a study."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.exact_building import exact_peaks, shear_matrices
from support.reference import G, shaking

import quakecube as qc
from quakecube.studies.kinds.building_model import building_modes, building_of
from quakecube.studies.kinds.buildings import isolated_chain

MOTION = qc.Motion(3 * shaking(0, 150), 0.02)
FIVE = {"masses": [1.2, 1, 1, 1, 0.8], "stiffnesses": [2, 1.8, 1.5, 1.2, 0.8]}
TABLE = "period,damping,floor 1,floor 2\n0.5,0.03,0.72,1.17\n0.19,0.05,0.28,-0.17\n"


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "modes.csv").write_text(text, encoding="utf-8")
        return {"modes": tmp_path / "modes.csv"}

    return write


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_five_storeys_meet_matrix_exponentials_and_opensees(expected, el_centro, precision):
    cases = expected("elcentro_building.csv").fillna(0).groupby(["damping", "Cy", "k2"])
    assert len(cases) == 5
    for (damping, Cy, k2), rows in cases:
        options = {"model": FIVE | {"damping": damping}, "precision": precision}
        options |= {"Cy": Cy, "k2": k2} if Cy else {}
        motion, Ta = qc.Motion(el_centro, 0.02), rows.Ta.unique()
        ours = qc.floor_spectrum(motion, 0.6, 0.03, 0.02, Ta=Ta, **options).squeeze()
        assert_allclose(ours.Saf.T.values.ravel(), rows.Saf, rtol=5e-4)
        assert_allclose(ours.drift, rows.drift[rows.Ta == 0], rtol=3e-4)
        assert_allclose(ours.PFA, rows.Saf[rows.Ta == 0], rtol=5e-4)


def test_one_storey_is_the_one_mass_kind_and_the_bilinear_kind():
    axes = [0, 0.5], [0, 0.05], 0.02, [0.5, 1]
    one = qc.floor_spectrum(MOTION, *axes, model={"storeys": 1}).squeeze("floor", drop=True)
    assert one.drop_vars(["PFA", "drift"]).equals(qc.floor_spectrum(MOTION, *axes))
    assert_allclose(one.drift, qc.response_spectrum(MOTION, *axes[:2]).Sd)
    ours = qc.floor_spectrum(MOTION, 0.5, 0.05, 0.02, 1, model={"storeys": 1}, Cy=0.1, k2=0.1)
    mass = qc.bilinear_response(MOTION, 0.5, 0.05, 0.1, 0.1)
    for name, same in (("PFA", "Sa"), ("ductility", "ductility"), ("residual", "residual")):
        assert_allclose(ours[name].item(), mass[same].item(), rtol=1e-4)


def test_axes_are_crossed_and_gamma_follows_each_period():
    grid = [0.3, 0.6], [0.05, 0.1], [0.02, 0.1], [1, 2, 3]
    every = qc.floor_spectrum([MOTION, MOTION.scaled(2)], *grid, model=FIVE, Cy=[0.1, 0.2])
    assert every.Saf.dims == ("motion", "Tb", "hb", "Cy", "ha", "gamma", "floor")
    assert every.floor.values.tolist() == [1, 2, 3, 4, 5]
    one = qc.floor_spectrum(MOTION.scaled(2), 0.6, 0.05, 0.1, Ta=0.2, model=FIVE, Cy=0.2)
    cell = every.isel(motion=1).sel(Tb=0.6, hb=0.05, ha=0.1, gamma=3, Cy=0.2)
    assert_allclose(cell.Saf, one.Saf.squeeze(), rtol=1e-10)


def test_each_storey_yields_at_its_share_of_the_ai_distribution():
    ours = qc.floor_spectrum(MOTION, 0.5, 0.05, 0.05, 1, model={"storeys": 4}, Cy=0.1).squeeze()
    weight = np.array([1, 0.75, 0.5, 0.25])
    stiffness = shear_matrices([0.25] * 4, [1] * 4, 0.5, 0, "modal")[2][-1, -1]
    Ai = 1 + (weight**-0.5 - weight) * 0.4
    assert_allclose(ours.drift / ours.ductility, 0.1 * Ai * weight * G / stiffness)


def test_the_table_of_a_shear_building_gives_its_spectra(table):
    modes = building_modes(building_of(FIVE), 0.6, 0.03)
    rows = np.column_stack([modes.participation[:, ::-1], modes.damping, modes.period])[::-1]
    text = "5F;4F;3F;2F;1F;h;T (s)\n" + "\n".join(";".join(map(str, row)) for row in rows)
    axes = {"ha": 0.02, "gamma": [0.5, 1, 3]}
    ours = qc.floor_spectrum(MOTION, **axes, model=table(text.replace(".", ",")))
    assert ours.Saf.dims == ("ha", "gamma", "floor")
    shear = qc.floor_spectrum(MOTION, 0.6, 0.03, **axes, model=FIVE)
    for name in ("Saf", "PFA", "drift", "Rb"):
        assert_allclose(ours[name].squeeze(), shear[name].squeeze(), rtol=1e-9)


def test_a_table_is_scaled_to_tb_and_takes_hb_where_it_has_no_damping(table):
    modes = building_modes(building_of(table(TABLE.replace("0.05", ""))), 1.0, 0.1)
    assert_allclose([modes.period, modes.damping], [[1, 0.38], [0.03, 0.1]])


@pytest.mark.parametrize(
    ("text", "axes", "message"),
    [
        (TABLE.replace("1.17", "2.5"), {}, "not the mode shape"),
        (TABLE.replace("floor 1,floor 2", "floor 2,floor 1"), {}, "from the ground up"),
        (TABLE, {"Tb": 1}, "scaled to Tb"),
        (TABLE, {"hb": 0.1}, "hb changes no floor"),
        (TABLE.replace("0.05", "5"), {}, "fraction"),
    ],
)
def test_a_doubtful_table_warns(table, text, axes, message):
    with pytest.warns(qc.QuakecubeWarning, match=message):
        qc.floor_spectrum(MOTION, ha=0.05, Ta=0.5, model=table(text), **axes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("damping", "mass ratio"), "line 1: the column 'mass ratio' is unknown"),
        (TABLE.replace("floor 2", "floor 3"), "number the floors"),
        (TABLE.replace("floor 2", "1F"), "occurs twice"),
        (TABLE.replace("0.28", "x"), "line 3: 'x' is not a number"),
        (TABLE.replace(",-0.17", ""), "line 3: has 3 values"),
        (TABLE.replace("0.19", "0"), "above 0"),
        (TABLE.replace("0.03", "3"), "write 0.03"),
        (TABLE.replace("0.05", ""), "'hb' .* is missing"),
        (TABLE.replace("0.19", "1e-5"), "leave the shortest modes out"),
        ("period,1\n", "has no modes"),
    ],
)
def test_a_bad_table_is_refused(table, text, message):
    with pytest.raises(qc.InputError, match=message):
        qc.floor_spectrum(MOTION, ha=0.05, Ta=0.5, model=table(text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": None, "Cy": 0.2}, "need a model"),
        ({"model": 5}, "give a dict"),
        ({"model": {}}, "give either 'storeys'"),
        ({"model": {"stories": 5}}, "^model.stories: .*did you mean 'storeys'"),
        ({"model": {"storeys": 0}}, "^model.storeys: "),
        ({"model": {"masses": (1, 2), "stiffnesses": np.ones(3)}}, "not 2 and 3"),
        ({"model": FIVE | {"damping": "modal"}, "Cy": 0.2}, "for elastic buildings"),
        ({"k2": 0.1}, "add the strength Cy"),
        ({"Tb": None}, "'Tb' .* is missing"),
        ({"Tb": 0}, "above 0"),
        ({"hb": 0}, "more damping"),
    ],
)
def test_an_impossible_building_is_refused(options, message):
    with pytest.raises(qc.InputError, match=message):
        qc.floor_spectrum(
            MOTION, **{"Tb": 1, "hb": 0.05, "ha": 0.05, "Ta": 1, "model": FIVE} | options
        )


def test_spectra_on_an_elastic_isolated_building_meet_matrix_exponentials():
    """Its damping couples the modes."""
    Ta, chain = np.array([0.1, 0.25, 3]), isolated_chain(3, 0.4, 3, 0.2, 0, 0.03)
    drifts = np.eye(3) - np.eye(3, k=-1)
    C, K = (drifts.T * values[0] @ drifts for values in (chain.viscosity, chain.stiffness))
    Saf, PFA, _ = exact_peaks(MOTION.acc, 0.02, (np.eye(3) / 3, C, K), Ta, 0.02, 30, 20)
    ours = qc.isolation_response(MOTION, [0, 0.4], 3, 0.2, ha=[0.05, 0.02], Ta=Ta, masses=3)
    ours = ours.sel(ha=0.02).squeeze()
    assert_allclose(ours.Saf[1], Saf, rtol=5e-4)
    assert_allclose(ours.floor_acc[1], PFA, rtol=5e-4)
    rigid = qc.floor_spectrum(MOTION, 3, 0.2, 0.02, Ta=Ta).Saf.squeeze()
    assert_allclose(ours.Saf[0] / rigid, 1, rtol=5e-4)
    with pytest.raises(qc.InputError, match="both 'ha' and 'Ta'"):
        qc.isolation_response(MOTION, 0.4, 3, Ta=1)


def test_a_study_holds_the_content_of_its_table(write_study, table, tmp_path, monkeypatch):
    monkeypatch.setattr("quakecube.campaign._report", lambda *given, **more: [])
    model = table(TABLE)
    study = write_study(
        """
        kind: floor_spectrum
        motions: [{files: r1.csv}]
        model: {modes: modes.csv}
        grid: {ha: 0.05, Ta: [0.2, 0.5]}
        """
    )
    cube = qc.run(study, tmp_path / "out", progress=False)
    alone = qc.floor_spectrum(
        qc.read_motion(tmp_path / "r1.csv"), ha=0.05, Ta=[0.2, 0.5], model=model
    )
    assert_allclose(cube.Saf[0, 0], alone.Saf, rtol=1e-10)
    table(TABLE.replace("0.72", "0.73"))
    with pytest.raises(qc.InputError, match="model"):
        qc.run(study, tmp_path / "out", progress=False)
