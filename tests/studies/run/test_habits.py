"""Extending a grid, the order of tasks, the number of files, and what a run says of itself."""

import json
import os
import shutil
import subprocess
import sys
import threading
import types
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support.campaigns import CELLS, GRID, arguments, assert_same_cube, write_record, write_study
from support.reference import shaking

import quakecube as qc
from quakecube import progress
from quakecube.studies.run import plan, tasks
from quakecube.studies.study.definition import load_study

SYNTHETIC = {"target": {"kokuji": {"level": 2}}, "phases": {"random": 20}}


@pytest.mark.parametrize("cells", [2, 5, 100])
def test_new_values_on_axes_cost_only_the_new_cells(
    cells, cli, study, out, undisturbed, computed, monkeypatch
):
    shutil.copytree(undisturbed, out)
    monkeypatch.setattr(plan, "_MOST_CELLS", cells)
    write_record(study.parent, "c", 7)
    write_study(study.parent, grid=GRID | {"Tb": [0.1, 0.3, 1], "gamma": [0.5, 0.7, 1, 2]})
    code, _, log = cli(*arguments(study, out))
    assert (code, "grid.gamma: new 0.7" in log, "Add --extend" in log) == (2, True, True)
    assert cli(*arguments(study, out, "--extend"))[0] == 0
    assert len(computed) == 4 * 3 * 4 - CELLS
    old = qc.open_cube(undisturbed)
    assert qc.open_cube(out).sel(motion=old.motion, Tb=old.Tb, gamma=old.gamma).equals(old)
    assert cli(*arguments(study, study.parent / "fresh"))[0] == 0
    assert_same_cube(out, study.parent / "fresh", rtol=1e-9)


def test_an_extension_with_no_report_warns_of_the_old_fits(cli, study, out, undisturbed):
    def warns(gamma, *flags):
        write_study(study.parent, grid=GRID | {"gamma": [*GRID["gamma"], *gamma]})
        code, _, log = cli(*arguments(study, out, "--extend", *flags))
        assert code == 0, log
        return "before it was extended" in log

    shutil.copytree(undisturbed, out)
    assert not warns([3], "--no-report")
    (out / "fits.json").write_text("{}")
    assert not warns([3], "--no-report")
    assert warns([3, 4], "--no-report")
    assert not warns([3, 4, 5])


def test_a_grid_extends_where_results_have_an_inner_dimension(study, out, tmp_path):
    def run(Tf, folder):
        grid = {"T0": 0.5, "Tf": Tf, "hv": [0.1, 0.2], "Cd": 0.03, "dy": 0.03}
        write_study(
            tmp_path, kind="isolation", model={"masses": 3}, grid=grid, motions=[{"files": "b.csv"}]
        )
        return qc.run(study, folder, backend="numpy", extend=True, progress=False).compute()

    run(3, out)
    xr.testing.assert_allclose(run([2, 3], out), run([2, 3], tmp_path / "fresh"), rtol=1e-9)


def test_a_block_starts_while_other_waves_are_still_being_made(study, out, monkeypatch):
    began, excite_batch, compute = threading.Event(), tasks.excite_batch, tasks._compute

    def first_is_slow(sources, sites, backend):
        assert sources[0].name != "b.csv" or began.wait(60)
        return excite_batch(sources, sites, backend)

    monkeypatch.setattr(tasks, "excite_batch", first_is_slow)
    monkeypatch.setattr(tasks, "_compute", lambda *given: began.set() or compute(*given))
    assert qc.run(study, out, backend="numpy", workers=2, progress=False).attrs["complete"]


def test_a_file_system_that_remembers_missing_files_loses_no_wave(
    cli, study, out, undisturbed, monkeypatch
):
    """As on NFS: to the run's own thread, a file that it once missed stays missing."""
    shutil.copytree(undisturbed, out)
    for name in ("waves/1", "blocks/record/4"):
        (out / "cube.zarr" / name).unlink()
    missed, listdir = set(), os.listdir

    def remembering(call):
        def ask(path, *more, **options):
            if threading.current_thread() is not threading.main_thread():
                return call(path, *more, **options)
            if path in missed:
                raise FileNotFoundError(2, "cached", str(path))
            try:
                return call(path, *more, **options)
            except FileNotFoundError:
                if path.parent.name in ("waves", "record"):
                    missed.add(path)
                raise

        return ask

    def forgetting(folder):
        missed.difference_update({path for path in missed if path.parent == Path(folder)})
        return listdir(folder)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", remembering(Path.open))
        patch.setattr(Path, "stat", remembering(Path.stat))
        patch.setattr(os, "listdir", forgetting)
        code, _, log = cli(*arguments(study, out))
    assert code == 0, log
    assert_same_cube(out, undisturbed)


@pytest.mark.slow
def test_a_thousand_motions_take_few_files_and_plan_counts_them(cli, tmp_path, excited):
    for seed in range(1000):
        np.savetxt(tmp_path / f"{seed}.txt", shaking(seed, 40))
    motions = [{"files": "*.txt", "units": "m/s2", "dt": 0.02}]
    study = write_study(
        tmp_path, kind="response_spectrum", motions=motions, grid={"period": 1, "damping": 0.05}
    )
    assert cli("run", study, "--out", tmp_path / "out", "--no-report")[0] == 0
    count = len(list(tmp_path.glob("out/**/*")))
    assert count <= 400
    assert f"about {count} files and folders" in cli("plan", study)[1]
    assert len(excited) == len(os.listdir(tmp_path / "out/cube.zarr/waves")) - 1
    assert not (tmp_path / "out/report.html").exists()


def test_packs_keep_cores_busy_and_give_a_gpu_many_waves(tmp_path):
    def planned(waves, grid=GRID, **workers):
        motions = [{"synthetic": SYNTHETIC | {"phases": {"random": waves}}}]
        return plan.plan_study(
            load_study(write_study(tmp_path, motions=motions, grid=grid)), **workers
        )

    assert planned(20, threads=16).pack_motions == 1
    assert planned(20, gpus=1).pack_motions == 20
    assert planned(1000, gpus=1).pack_motions == 256
    assert (
        planned(1000, GRID | {"gamma": {"log": [0.1, 10], "count": 1000}}, threads=8).files <= 400
    )


def test_plan_counts_the_files_of_a_study_of_records(study, undisturbed):
    planned = plan.plan_study(load_study(study))
    stored = list(undisturbed.glob("cube.zarr/**/*"))
    # The others are cube.zarr itself, the folder of logs, and the log.
    assert planned.files == len(stored) + 3


def test_a_cube_of_several_versions_says_so(cli, study, out, undisturbed, monkeypatch):
    shutil.copytree(undisturbed, out)
    assert " versions (" not in cli("info", out)[1]
    (out / "cube.zarr/blocks/record/4").unlink()
    before = tasks.RELEASE
    monkeypatch.setattr(tasks, "RELEASE", "9.9+new")
    assert cli(*arguments(study, out))[0] == 0
    words = f"in 2 versions ({before} for 11 of the blocks; 9.9+new for 1 of the blocks)"
    assert words in cli("info", out)[1]
    monkeypatch.setattr("quakecube.analysis.report.write.all_analyses", dict)
    qc.report(out)
    assert words in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("url", ["x3://bucket/run", "xs://bucket", "cache::x3://bucket/run"])
def test_a_url_is_refused(url, cli, study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = set(tmp_path.iterdir())
    for command in ("run", "waves"):
        code, _, log = cli(command, study, "--out", url)
        assert (code, f"{url}: is a URL" in log) == (2, True)
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize("wrong", [{"backend": "gpu"}, {"precision": np.float32}, {"cluster": 4}])
def test_a_wrong_argument_is_an_input_error(wrong, study, out):
    with pytest.raises(qc.InputError, match=next(iter(wrong))):
        qc.run(study, out, **wrong)


def test_short_local_work_starts_no_scheduler(study, out):
    command = [sys.executable, "-X", "importtime", "-m", "quakecube"]
    done = subprocess.run(
        [*command, *arguments(study, out, "--no-report")],
        capture_output=True,
        text=True,
        check=True,
    )
    assert not {"distributed", "zarr", "matplotlib"} & set(done.stderr.split())
    assert json.loads((out / "cube.zarr/.zattrs").read_text())["complete"]


def test_compilation_stays_out_of_the_time_left(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=lambda: clock[0]))
    lines = progress._Lines()
    lines.start("cells", 100, 0)
    clock[0] = 500
    lines.restart_estimate()
    clock[0] = 510
    lines.advance("cells", 10)
    assert capsys.readouterr().err.endswith("(10%), 90 s left\n")
