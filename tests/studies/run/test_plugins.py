"""Kinds and analyses from a user's file, or from an installed package."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import campaigns
from support.reference import shaking

import quakecube as qc
from quakecube.studies import plugins
from quakecube.studies.cube.format import read_layout
from quakecube.studies.run import tasks
from quakecube.studies.units import G

EXAMPLE = Path(__file__).parents[3] / "examples/sliding_block.py"
SCALED = """
import quakecube as qc

class Model(qc.Section):
    offset: float = 0

def compute(block):
    factor = block.cells()["factor"]
    return {"peak": [factor * motion.pga + block.model.offset for motion in block.motions]}

KIND = qc.Kind(
    "scaled", "", (qc.Axis("factor", "1", "factor"),),
    [qc.Variable("peak", ("factor",), "m/s2", "scaled peak")], compute, model=Model,
)
"""
INNER = "model=Model, inner=lambda model: [(qc.Axis('part', '1', 'part'), {})]"
LARGEST = """
import quakecube as qc

class Options(qc.Section):
    times: float = 1

def run(cube, options):
    return qc.Finding(fit={"peak": options.times * float(cube.data.peak.max())})

ANALYSIS = qc.Analysis("largest", "The largest", run, ("scaled",), Options)
"""


@pytest.fixture
def scaled(study):
    """A study of the kind 'scaled', and its plugin."""
    (study.parent / "scaled.py").write_text(SCALED)
    changes = {"kind": "scaled", "grid": {"factor": [1, 2, 3]}, "model": {"offset": 10}}
    return campaigns.write_study(study.parent, **changes), study.parent / "scaled.py"


@pytest.fixture(scope="module")
def slip():
    with plugins.using_plugins(EXAMPLE):
        kind, _ = plugins.plugin_declarations("KIND", qc.Kind, ())["sliding_block"]

    def compute(acc, dt, friction, slope):
        grid = {"friction": np.array([friction]), "slope": np.array([slope])}
        return kind.compute(qc.Block([qc.Motion(acc, dt)], grid))["slip"][0].item()

    return compute


@pytest.mark.parametrize(("pulse", "slope"), [(-5, 0), (5, 0), (-5, 0.1), (5, 0.1)])
def test_the_example_slides_as_the_closed_form_for_a_rectangular_pulse(pulse, slope, slip):
    """The block gains speed at A − N for t seconds, and loses it at N."""
    friction, seconds, downhill = 0.2, 0.5, -np.sign(pulse)
    resistance = G * (friction - downhill * slope) / np.hypot(1, slope)
    exact = downhill * abs(pulse) * (abs(pulse) - resistance) * seconds**2 / (2 * resistance)
    assert slip([pulse] * 501, 0.001, friction, slope) == pytest.approx(exact, rel=1e-9)
    # The same, with the stop inside the record.
    assert slip([pulse] * 501 + [0] * 4000, 0.001, friction, slope) == pytest.approx(
        exact, rel=3e-3
    )


def test_the_example_sticks_below_its_friction_and_is_symmetric(slip):
    acc = shaking(0, 400) / np.abs(shaking(0, 400)).max() * 0.3 * G
    assert slip(acc, 0.01, 0.301, 0) == 0
    assert slip(acc, 0.01, 0.15, 0.05) == -slip(-acc, 0.01, 0.15, -0.05) != 0


def test_the_example_runs_on_processes_that_cannot_see_its_file(study, out, tmp_path, monkeypatch):
    cases = [{"friction": 0.01, "slope": 0}, {"friction": 0.03, "slope": 0.02}]
    campaigns.write_study(tmp_path, kind="sliding_block", grid={"cases": cases})
    here = qc.run(study, tmp_path / "here", plugins=EXAMPLE, progress=False).slip.compute()
    assert (here != 0).all()

    file = Path(shutil.copy(EXAMPLE, tmp_path))
    (tmp_path / "local.yaml").write_text("{kind: local, workers: 2, threads: 1}")
    # The file is gone once it has been read, and this process cannot compute.
    with plugins.using_plugins(file):
        file.unlink()
        monkeypatch.setattr(tasks, "_compute", None)
        there = qc.run(study, out, cluster=tmp_path / "local.yaml", progress=False)
    xr.testing.assert_equal(there.slip.compute(), here)


def test_the_shipped_study_of_the_example_is_valid(cli):
    code, text, _ = cli("plan", EXAMPLE.with_suffix(".yaml"), "--plugin", EXAMPLE)
    assert (code, "64 case" in text) == (0, True)


def test_a_plugin_resumes_extends_and_is_part_of_the_identity(scaled, out, cli, computed):
    study, plugin = scaled
    cube = qc.run(study, out, plugins=[plugin], progress=False)
    np.testing.assert_allclose(cube.peak, cube.PGA * cube.factor + 10)

    read_layout(out / "cube.zarr").files_of(0)[0].unlink()
    computed.clear()
    moved = plugin.with_name("moved.py")
    moved.write_bytes(SCALED.replace("\n", "\r\n").encode())
    assert cli("run", study, "--out", out, "--plugin", moved)[0] == 0
    assert len(computed) == 2

    study.write_text(study.read_text().replace("[1, 2, 3]", "[1, 2, 3, 4]"))
    assert cli("run", study, "--out", out, "--plugin", plugin, "--extend")[0] == 0
    assert len(computed) == 2 + 3

    plugin.write_text(SCALED.replace("* motion.pga", "* motion.pgv"))
    code, _, log = cli("run", study, "--out", out, "--plugin", plugin, "--extend")
    assert (code, "the source of scaled.py has changed" in log) == (2, True)


def test_the_cube_needs_no_plugin_and_the_study_cannot_load_one(scaled, out, cli, tmp_path):
    study, plugin = scaled
    qc.run(study, out, plugins=plugin, progress=False)
    plugin.write_text("raise SystemExit('the plugin ran')")
    fit = "--y", "(peak - 10) / PGA", "--formula", "c * factor", "--parameters", "c=2"
    for command, *more in (
        ["info"], ["verify"], ["report"], ["fit", *fit], ["query", "peak", "factor=2"],
        ["export", tmp_path / "c.nc"], ["plot", "--out", tmp_path / "p.png"],
    ):  # fmt: skip
        assert cli(command, out, *more)[0] == 0, command
    assert (out / "charts/overview_peak.png").exists()

    code, _, log = cli("plan", study)
    assert (code, "'scaled' is unknown" in log, "--plugin" in log) == (2, True, True)
    campaigns.write_study(tmp_path, plugin="scaled.py")
    assert "plugin: unknown key" in cli("plan", study)[2]


def test_an_analysis_comes_from_a_file_and_changes_no_cell(scaled, out, cli, tmp_path, computed):
    study, plugin = scaled
    largest = tmp_path / "largest.py"
    largest.write_text(LARGEST)
    peak = float(qc.run(study, out, plugins=plugin, progress=False).peak.max())
    computed.clear()
    asked = json.loads(study.read_text()) | {"analyses": [{"largest": {"times": 2}}]}
    study.write_text(json.dumps(asked))
    assert "'largest' is unknown" in cli("plan", study, "--plugin", plugin)[2]
    qc.run(study, out, plugins=[plugin, largest], progress=False)
    assert not computed
    assert qc.report(out, plugins=largest) == {"largest": {"peak": 2 * peak}}
    code, _, log = cli("report", out)
    assert (code, "--plugin" in log) == (1, True)


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        ("KIND =", "OTHER =", 2, "is not a plugin"),
        ("KIND =", "KIND = 1\nOTHER =", 2, "must be a quakecube.Kind"),
        ("class Model", "import absent_module\nclass Model", 2, "line 4: the plugin cannot be"),
        ("def compute(block):", "def compute(block)", 2, "SyntaxError"),
        ('"scaled", ""', '"Bilinear", ""', 2, "is built into quakecube"),
        ('Variable("peak"', 'Variable("pga"', 2, "use for the name 'pga' (as 'PGA'"),
        ("model=Model", "model=dict", 2, "a subclass of quakecube.Section"),
        ('"1", "factor"', '"1", "factor", lambda v: v > 0', 2, "None or a message, not True"),
        ("model=Model", "model=Model, check=lambda *_: 1 / 0", 2, "line 13: 'check' failed (Zero"),
        ("model=Model", "model=Model, cost=lambda *_: None", 2, "a number of seconds, not None"),
        ("model=Model", INNER.format("['a', 'b']"), 2, "must be a list of different numbers"),
        ("model=Model", INNER.format("[1, 1]"), 2, "must be a list of different numbers"),
        ('Variable("peak"', 'Variable("../peak"', 2, "must be one word"),
        ('("factor",), "m/s2"', '("factor"), "m/s2"', 2, "give a tuple of axes"),
        ('{"peak":', '{"peek":', 1, "a dict that has 'peak'"),
        ("factor * motion.pga", "motion.pga", 1, "peak has the shape (1,), not (1, 2)"),
        ("factor * motion.pga", "factor * float('nan')", 1, "peak is not finite at factor 1"),
        ("motion.pga", "motion.pgaa", 1, "(scaled.py, line 9)"),
    ],
)
def test_a_mistake_in_a_plugin_is_named(old, new, code, message, scaled, out, cli):
    study, plugin = scaled
    plugin.write_text(SCALED.replace(old, new))
    answer = cli("run", study, "--out", out, "--plugin", plugin)
    assert answer[0] == code
    assert message in answer[2]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs the package 'my_models' for this process alone, with entry points for modules."""

    def call(**modules):
        site = tmp_path / "site"
        (site / "my_models").mkdir(parents=True)
        for name, source in {"__init__": "", **modules}.items():
            (site / f"my_models/{name}.py").write_text(source)
        about = site / "my_models-1.dist-info"
        about.mkdir()
        (about / "METADATA").write_text("Metadata-Version: 2.1\nName: my_models\nVersion: 1\n")
        points = "".join(f"{name} = my_models.{name}\n" for name in modules)
        (about / "entry_points.txt").write_text(f"[quakecube.plugins]\n{points}")
        monkeypatch.syspath_prepend(site)
        forget()
        return site

    def forget():
        plugins.installed_plugins.cache_clear()
        plugins._import_installed.cache_clear()
        for name in [name for name in sys.modules if name.startswith("my_models")]:
            del sys.modules[name]

    yield call
    forget()


def test_an_installed_plugin_needs_no_flag_and_a_broken_one_stops_nothing(install, scaled, out):
    install(scaled=SCALED, broken="raise ValueError('no licence')")
    with pytest.warns(qc.QuakecubeWarning, match="left out: my_models.broken.*no licence"):
        cube = qc.run(scaled[0], out, progress=False)
    np.testing.assert_allclose(cube.peak, cube.PGA * cube.factor + 10)


@pytest.mark.slow
def test_an_installed_plugin_and_its_model_reach_processes(install, scaled, out, monkeypatch):
    site = install(scaled=SCALED)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(site), *sys.path]))
    monkeypatch.setattr(tasks, "_compute", None)
    (site / "local.yaml").write_text("{kind: local, workers: 1, threads: 1}")
    cube = qc.run(scaled[0], out, cluster=site / "local.yaml", progress=False)
    np.testing.assert_allclose(cube.peak, cube.PGA * cube.factor + 10)


def test_any_file_of_an_installed_package_is_part_of_the_identity(install, scaled, out):
    site = install(scaled=SCALED)
    qc.run(scaled[0], out, progress=False)
    (site / "my_models/__init__.py").write_text("CONSTANT = 2")
    command = [sys.executable, "-m", "quakecube", "run", scaled[0], "--out", out]
    paths = os.pathsep.join([str(site), *sys.path])
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": paths}, capture_output=True)
    assert done.returncode == 2
    assert b"the source of my_models.scaled has changed" in done.stderr


def test_a_worker_with_other_code_or_none_is_refused(install, tmp_path):
    install(scaled=SCALED)
    for name, problem in (("my_models.scaled", "has other code"), ("absent", "cannot be loaded")):
        plugin = plugins.Plugin(name, "the digest of another version")
        assert problem in tasks.check_worker(tasks.RELEASE, tmp_path, "numpy", plugin)["problem"]


def test_an_inner_dimension_may_be_a_plain_list(scaled, out):
    study, plugin = scaled
    source = SCALED.replace("model=Model", INNER.format("[1, 2]"))
    source = source.replace('("factor",), "m/s2"', '("factor", "part"), "m/s2"')
    plugin.write_text(source.replace('["factor"]', '["factor"][:, None] * [1, 2]'))
    peak = qc.run(study, out, plugins=plugin, progress=False, report=False).peak - 10
    np.testing.assert_allclose(peak.sel(factor=1, part=2), peak.sel(factor=2, part=1))


def test_a_single_text_is_not_taken_letter_by_letter():
    assert qc.Finding(headlines="one line").headlines == ("one line",)
    analysis = qc.Analysis("largest", "The largest", print, kinds="scaled_twice")
    assert analysis.suits("scaled_twice")
    assert not analysis.suits("scaled")


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        ("qc.Finding(", "dict(", 1, "must return a quakecube.Finding, not a dict"),
        (", Options)", ", dict)", 2, "must be a subclass of quakecube.Section"),
        (", Options)", ", check=lambda *_: 1 / 0)", 2, "line 10: 'check' failed (Zero"),
    ],
)
def test_a_mistake_in_an_analysis_is_named(old, new, code, message, scaled, out, cli):
    study, plugin = scaled
    largest = plugin.with_name("largest.py")
    largest.write_text(LARGEST.replace(old, new))
    study.write_text(json.dumps(json.loads(study.read_text()) | {"analyses": ["largest"]}))
    answer = cli("run", study, "--out", out, "--plugin", plugin, "--plugin", largest, "--no-report")
    if answer[0] == 0:
        answer = cli("report", out, "--plugin", largest)
    assert answer[0] == code
    assert message in answer[2]
