"""What a run does with a results folder that already holds something."""

import json
import shutil
import socket
import threading

import pytest
from support.campaigns import (
    GRID,
    arguments,
    assert_same_cube,
    snapshot,
    write_record,
    write_study,
)

import quakecube as qc
from quakecube.analysis.declaration import Finding
from quakecube.progress import _Silent, show_progress
from quakecube.studies.cube import write
from quakecube.studies.cube.format import read_layout, read_metadata
from quakecube.studies.cube.read import load_cube
from quakecube.studies.run import lock, plan
from quakecube.studies.run.results_folder import claim
from quakecube.studies.run.run_log import RunLog


@pytest.fixture
def finished(study, out, undisturbed):
    return shutil.copytree(undisturbed, out)


@pytest.mark.parametrize("extend", [[], ["--extend"]])
@pytest.mark.parametrize(
    ("change", "flags", "said"),
    [
        (lambda at: write_record(at, "d", 9), [], "motions: the content of d.csv has changed"),
        (lambda at: (at / "f.csv").unlink(), [], "motions: gone f"),
        (lambda at: write_study(at, grid=GRID | {"Tb": [1, 2]}), [], "grid.Tb: new 2; gone 0.3"),
        (lambda at: write_study(at, grid=GRID | {"Tb": [1]}), [], "grid.Tb: gone 0.3"),
        (lambda at: write_study(at, peaks="samples"), [], "peaks: was continuous, is now samples"),
        (lambda at: write_study(at, sites=["stiff"]), [], "sites: gone bedrock"),
        (lambda at: None, ["--precision", "float32"], "precision: was float64, is now float32"),
    ],
)
def test_another_study_is_never_mixed_in(change, flags, said, extend, cli, study, finished):
    change(study.parent)
    before = snapshot(finished)
    code, _, log = cli(*arguments(study, finished, *flags, *extend))
    assert code == 2
    assert said in log
    assert snapshot(finished) == before


@pytest.mark.parametrize(
    ("name", "said"),
    [("out/thesis.tex", "thesis.tex"), ("out/cube.zarr/.zattrs", "no cube"), ("out", "is a file")],
)
def test_other_files_are_never_touched(name, said, cli, study, out, tmp_path):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("[1]")
    before = snapshot(tmp_path), set(tmp_path.rglob("*"))
    code, _, log = cli(*arguments(study, out))
    assert code == 2
    assert said in log
    assert (snapshot(tmp_path), set(tmp_path.rglob("*"))) == before


def test_changing_only_analyses_recomputes_nothing(cli, study, finished, computed):
    before = snapshot(finished)
    write_study(study.parent, analyses=["accuracy"], name="renamed")
    assert cli(*arguments(study, finished))[0] == 0
    assert not computed
    changed = {path.name for path, _ in snapshot(finished).items() - before.items()}
    assert changed == {".zattrs", ".zmetadata", "metadata.json", "quakecube.log"}
    cube = load_cube(finished)
    assert (list(cube.analyses), cube.data.attrs["name"]) == (["accuracy"], "renamed")


def test_a_corrected_header_is_noticed_and_costs_no_cell(cli, study, finished, computed):
    record = study.parent / "d.csv"
    record.write_text("magnitude: 7.1\n" + record.read_text())
    code, _, log = cli(*arguments(study, finished))
    assert (code, "the header of d.csv has changed" in log) == (2, True)
    assert cli(*arguments(study, finished, "--extend"))[0] == 0
    assert not computed
    assert qc.open_cube(finished).magnitude.sel(motion="d.csv") == 7.1


def test_a_newer_format_gets_a_clear_message(cli, study, finished):
    metadata = read_metadata(finished / "cube.zarr")
    metadata[".zattrs"]["format_version"] = 3
    write.publish(finished / "cube.zarr", metadata, finished)
    with pytest.raises(qc.InputError, match=r"has format 3.*upgrade"):
        qc.open_cube(finished, partial=True)
    code, _, log = cli(*arguments(study, finished))
    assert (code, "has format 3" in log) == (2, True)


def test_a_chunk_lost_in_copying_is_noticed_and_recomputed(
    cli, study, finished, undisturbed, computed
):
    (finished / "cube.zarr/Rb/0.1.1.0").unlink()
    with pytest.raises(
        qc.InputError, match=r"with 11 of 12 blocks, since it has lost .*0\.1\.1\.0"
    ):
        qc.open_cube(finished)
    assert cli(*arguments(study, finished))[0] == 0
    assert computed == ["d", "d"]
    assert_same_cube(finished, undisturbed)


@pytest.mark.parametrize("cells", [2, 13])
def test_extending_computes_only_the_new_cells(cells, cli, study, out, computed, monkeypatch):
    """With 13 cells a block, new and old motions share blocks."""
    monkeypatch.setattr(plan, "_MOST_CELLS", cells)
    assert cli(*arguments(study, out))[0] == 0
    write_record(study.parent, "c", 7)
    write_study(study.parent, sites=["stiff", "bedrock"] if cells == 13 else ["bedrock"])
    code, _, log = cli(*arguments(study, out))
    assert code == 2
    assert "motions: new c" in log
    assert "Add --extend" in log

    computed.clear()
    monkeypatch.setattr("quakecube.studies.run.tasks.socket.gethostname", lambda: "elsewhere")
    assert cli(*arguments(study, out, "--extend"))[0] == 0
    assert sorted(computed) == sorted("c" * 6 + ("bcdf" * 6 if cells == 13 else ""))
    layout = read_layout(out / "cube.zarr")
    at_bedrock = [
        n for n in range(layout.blocks.count) if layout.blocks.index(n)["site"] == (cells == 13)
    ]
    hosts = {at: p["host"] for n in at_bedrock for p in layout.record(n) for at in p["motions"]}
    assert [hosts[at] == "elsewhere" for at in range(4)] == [False, True, False, False]

    assert cli(*arguments(study, study.parent / "fresh"))[0] == 0
    assert_same_cube(out, study.parent / "fresh", rtol=1e-9)


def test_reordering_motions_computes_nothing(cli, study, finished, undisturbed, computed):
    write_study(study.parent, motions=[{"files": ["f.csv", "b.csv", "d.csv"]}])
    assert cli(*arguments(study, finished, "--extend"))[0] == 0
    assert not computed
    assert qc.open_cube(finished).equals(
        qc.open_cube(undisturbed).sel(motion=["f.csv", "b.csv", "d.csv"])
    )


def test_an_unfinished_cube_is_not_extended(cli, study, finished):
    metadata = read_metadata(finished / "cube.zarr")
    metadata[".zattrs"]["complete"] = 0
    write.publish(finished / "cube.zarr", metadata, finished)
    write_record(study.parent, "c", 7)
    code, _, log = cli(*arguments(study, finished, "--extend"))
    assert (code, "It is unfinished" in log) == (2, True)


def test_a_worker_that_outlives_its_run_can_write_nothing(out):
    with claim(out, _Silent()) as results:
        write.replace_files({results.scratch / "file": b""}, results.scratch)
    with claim(out, _Silent()), pytest.raises(FileNotFoundError):
        write.replace_files({out / "file": b""}, results.scratch)
    assert not out.exists()


@pytest.mark.parametrize("locks", [True, False], ids=["within a node", "none"])
def test_where_locks_do_not_cross_nodes_a_live_run_is_told_from_a_dead_one(
    locks, tmp_path, monkeypatch
):
    monkeypatch.setattr(lock, "_lock", lambda folder, stack: locks)
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.01)
    file = tmp_path / "heartbeat"
    with monkeypatch.context() as patch:
        patch.setattr(lock, "_BEATS_TO_WATCH", 10_000)
        here, mine = threading.current_thread(), socket.gethostname()
        patch.setattr(socket, "gethostname", lambda: "node7")
        with lock.lock_folder(tmp_path):
            patch.setattr(
                socket,
                "gethostname",
                lambda: mine if threading.current_thread() is here else "node7",
            )
            with pytest.raises(lock.LockHeld, match="on node7"), lock.lock_folder(tmp_path):
                pass
    file.write_text(json.dumps({"host": "node7", "pid": 1, "time": 5}))
    with lock.lock_folder(tmp_path):
        assert json.loads(file.read_text())["host"] == mine


def test_an_analysis_that_fails_makes_the_run_fail_and_keeps_the_cube(
    cli, study, finished, monkeypatch
):
    failed = Finding(warnings=["the analysis phi FAILED"], error="details")
    monkeypatch.setattr("quakecube.campaign._report", lambda *given, **more: [failed])
    code, _, log = cli(*arguments(study, finished))
    assert code == 1
    assert "phi FAILED" in log
    assert qc.open_cube(finished).attrs["complete"]


def test_a_message_is_no_longer_shown_for_a_live_run_once_a_task_finishes(tmp_path):
    with show_progress(False) as display:
        log = RunLog(tmp_path, display)
    log.start("cells", 10, 0)
    log.note("Waiting for workers.")
    assert log.last_note == "Waiting for workers."
    log.advance("cells", 4)
    assert (log.last_note, display.stages["cells"].done) == ("", 4)
