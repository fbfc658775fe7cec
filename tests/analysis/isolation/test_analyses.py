"""Small campaigns, whose findings are worked out again from the Python functions."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import gpukern
from quakecube import campaign
from quakecube.analysis.charts.style import chart_style
from quakecube.analysis.energy.input_energy import MODEL
from quakecube.analysis.isolation.comparison import compare
from quakecube.analysis.isolation.prediction import isolation_prediction
from quakecube.analysis.isolation.procedures import Margins
from quakecube.analysis.regression.fitting import observe, regress
from quakecube.analysis.report.registry import all_analyses
from quakecube.analysis.report.requests import read_analyses
from quakecube.studies.cube.read import load_cube
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.study.definition import load_study

RECORDS = "motions: [{files: r*.csv, scale: 3}]\n"
BILINEAR = "kind: bilinear\n" + RECORDS
ISOLATION = "kind: isolation\n" + RECORDS
GRID = "grid: {T0: [0, 0.8], Tf: 3, hv: [0, 0.1, 0.2, 0.3], Cd: [0, 0.02], dy: [0.01, 0.03]}\n"

pytestmark = pytest.mark.filterwarnings("ignore::studies.errors.QuakecubeWarning")


@pytest.fixture
def cube_of(write_study, tmp_path, monkeypatch):
    monkeypatch.setattr("quakecube.analysis.report.write.write_report", lambda *args, **kwargs: {})

    def run(text):
        campaign.run(write_study(text), out=tmp_path / "out", workers=1)
        return load_cube(tmp_path / "out")

    return run


def analyse(name, cube, **options):
    """The finding and its charts' tables, once every chart has been drawn."""
    analysis = all_analyses()[name]
    finding = analysis.run(cube, analysis.options.model_validate(options))
    with chart_style():
        for chart in finding.charts:
            chart.draw(chart.table).savefig(io.BytesIO(), dpi=30)
    return finding, {chart.name: chart.table for chart in finding.charts}


def test_energy(cube_of):
    cube = cube_of(BILINEAR + "grid: {period: [0.2, 1], damping: 0.02, Cy: [0.01, 0.03, 9], k2: 0}")
    second = cube.data.motion.values[1]
    finding, tables = analyse("energy", cube, cell={"motion": second, "period": 1.0, "Cy": 0.03})
    waves = [cube.wave(0, i) for i in range(3)]
    elastic = gpukern.energy_velocity([w.acc for w in waves], [w.dt for w in waves], [0.2, 1], 0.1)
    ratio = cube.data.VE.values[0, :, :, 0, :2, 0] / elastic[..., None]
    every = finding.fit["yielding"][0]
    assert every["cases"] == 12
    assert_allclose(np.log(every["ratio"]), np.log(ratio).mean())
    assert_allclose(every["scatter"], np.log(ratio).std())
    assert_allclose(np.log(every["spread over Cy"]), np.ptp(np.log(ratio), axis=-1).mean())
    VE = cube.data.VE.sel(motion=second, period=1, Cy=0.03).values.item()
    assert_allclose(tables["energy_history"].E_input.iloc[-1], VE**2 / 2, rtol=1e-3)
    names = {"spectra", "ratio", "design", "residuals", "history"}
    assert set(tables) == {f"energy_{name}" for name in names}

    design = tables["energy_design"]
    assert (design.largest <= design.envelope * (1 + 1e-12)).all()
    # It touches the motions on both of its branches, so no lower curve of its form holds them.
    touches = design.period[np.isclose(design.largest, design.envelope)]
    corner = finding.fit["envelope"]["corner"]
    assert touches.min() <= corner * (1 + 1e-9)
    assert touches.max() >= corner * (1 - 1e-9)
    assert finding.headlines[0].startswith("Mean VE")


def test_the_design_spectrum_is_recovered():
    T = np.geomspace(0.1, 5, 50)
    VE = np.array([0.9, 1.1])[None, :, None] * 1.4 * np.minimum(T / 0.7, 1)
    assert_allclose(regress(MODEL, observe(VE, T=T)).pooled.theta, [1.4, 0.7], rtol=3e-3)
    assert not regress(MODEL, observe(np.ones((1, 2, 1)) * T, T=T)).pooled.converged


def test_isolation_and_lambda_on_design_waves(cube_of):
    cube = cube_of(
        "kind: isolation\nmodel: {masses: 4}\nsites: [{soil_type: 2}, soft]\nmotions:\n"
        "- synthetic: {target: {kokuji: {level: 2, Z: 0.5}}, phases: {random: 2}, dt: 0.02,\n"
        "              envelope: {tb: 2, tc: 8, td: 15}}\n" + GRID
    )
    finding, tables = analyse("isolation", cube)
    assert len(tables) == 5
    assert finding.fit["buildings"] == 2 * 2 * (3 + 4 * 2)
    cell = {"T0": 0.8, "Tf": 3, "hv": 0.1, "Cd": 0.02, "dy": 0.03}
    rows = {
        name: table[(table[list(cell)] == list(cell.values())).all(axis=1)].set_index("site")
        for name, table in tables.items()
    }
    data = cube.data.sel(cell, drop=True).load()
    ratios = rows["isolation_ratios"]
    assert list(ratios.dampers) == ["both"] * 2
    assert_allclose(ratios.disp_computed, data.disp.mean("motion"))
    summed = np.hypot(data.Qe, data.Qv) + data.Qh
    assert_allclose(rows["isolation_layer_shear"].sum_komachi, summed.mean("motion"))
    for method, name in (("notification", "Gs_detailed"), ("komachi", "Gs_modal")):
        result = isolation_prediction(**cell, method=method, masses=4, Gs=0.5 * 2.025)
        assert_allclose(ratios[f"vel_{method}"].iloc[0], result.vel.item())
        top = result.shear_coefficient.values.ravel()[-1]
        assert_allclose(rows["isolation_storeys"][f"top_{method}"].iloc[0], top)
        each = [
            isolation_prediction(
                **cell, method=method, Gs=lambda T, Gs=Gs: np.interp(T, Gs.design_period, Gs / 2)
            ).disp.item()
            for Gs in data[name].sel(site="soft")
        ]
        assert_allclose(ratios[f"disp_{method}"]["soft"], np.mean(each), rtol=1e-3)

    for method in ("notification", "komachi"):
        each = [
            isolation_prediction(
                **cell, method=method, Gs=lambda T, Gs=Gs: np.interp(T, Gs.design_period, Gs / 2)
            ).disp.item()
            for Gs in data.Gs_computed.sel(site="soft")
        ]
        table = compare(cube.data.isel(site=[1]), Margins(), "computed").buildings
        row = table[(table[list(cell)] == list(cell.values())).all(axis=1)]
        assert_allclose(row[f"disp_{method}"], np.mean(each), rtol=1e-3)
        ratio = table[f"disp_{method}"] / table.disp_computed
        assert_allclose(finding.fit["computed_Gs"][method]["disp"]["mean"], ratio.mean())

    # A target from a table is unknown beyond the table's end, and is not extrapolated.
    wave = cube.data.isel(site=[0], motion=[0]).load()
    own = compare(wave.drop_vars("bedrock_target"), Margins()).buildings.disp_komachi
    for end, short in ((2, True), (3, False)):
        target = wave.bedrock_target.where(wave.design_period <= end)
        result = compare(wave.assign(bedrock_target=target), Margins())
        assert result.untargeted == short
        assert result.buildings.disp_komachi.equals(own) == short

    finding, _ = analyse("lambda_velocity", cube)
    viscous = cube.data.sel(T0=0, Tf=3, Cd=0, dy=0.01, site="soft")
    ratio = (viscous.vel / (2 * np.pi / 3 * viscous.disp)).mean("motion")
    (a, b), _ = curve_fit(lambda h, a, b: (1 + a * h) / (1 + b * h), ratio.hv, ratio, (11, 5))
    ours = finding.fit["sites"]["soft"]["parameters"]
    assert_allclose([ours["a"]["value"], ours["b"]["value"]], [a, b], rtol=2e-3)


def test_records_are_predicted_from_their_own_spectra(cube_of):
    cube = cube_of(ISOLATION + "model: {masses: 1}\ngrid: {T0: 0, Tf: 2, hv: 0.05, Cd: 0, dy: 1}")
    finding, tables = analyse("isolation", cube)
    # At 5 % the prediction is Sa/ω², which is Sd but for the damping force.
    assert 1 <= finding.fit["komachi"]["disp"]["mean"] < 1.03
    assert any("no target" in note for note in finding.notes)
    assert list(tables) == ["isolation_ratios"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ISOLATION + GRID.replace("Cd: [0, ", "Cd: [") + "analyses: [lambda_velocity]",
            "add 0 to Cd",
        ),
        (
            ISOLATION + GRID.replace("T0: [0, ", "T0: [") + "analyses: [lambda_velocity]",
            "masses: 1",
        ),
        (ISOLATION + GRID.replace("Tf: 3", "Tf: 12") + "analyses: [isolation]", "end at 10 s"),
        (
            ISOLATION + GRID.replace("0.01,", "-0.01,"),
            r"study.yaml.*3.*yield displacement must be above 0",
        ),
        (ISOLATION + GRID + "model: {masses: 0}", "masses"),
        (
            BILINEAR + "grid: {period: 1, damping: 0, Cy: 1, k2: 0}\n"
            "analyses: [{energy: {cell: {motion: r7}}}]",
            "no motion 'r7'",
        ),
    ],
)
def test_mistakes_are_found_before_the_run(write_study, text, message):
    with pytest.raises(InputError, match=message):
        read_analyses(load_study(write_study(text)))


def test_a_strength_in_per_cent_for_the_drawn_cell_is_warned_of(write_study):
    study = BILINEAR + "grid: {period: 1, damping: 0, Cy: 1, k2: 0}\n"
    with pytest.warns(QuakecubeWarning, match="Cy: 25 is unusually large"):
        read_analyses(load_study(write_study(study + "analyses: [{energy: {cell: {Cy: 25}}}]")))


@pytest.mark.parametrize("name", ["energy", "lambda", "isolation"])
def test_shipped_studies_are_valid(name):
    assert len(read_analyses(load_study(name)).keys() - {"waves"}) == 1
