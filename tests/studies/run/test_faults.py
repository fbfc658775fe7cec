"""Each fault is really inflicted, and the same command then gives the undisturbed cube."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from support.campaigns import (
    BLOCKS,
    CELLS,
    Run,
    arguments,
    assert_same_cube,
    snapshot,
    write_record,
)
from support.faults import CHUNK, RECORD, wait_for

import quakecube as qc
from quakecube.studies.cube.activity import live_run
from quakecube.studies.cube.read import load_cube
from quakecube.studies.cube.verify import inspect_cube
from quakecube.studies.kinds import all_kinds
from quakecube.studies.run import tasks


@pytest.fixture
def resume(cli, study, out, undisturbed, computed):
    """Runs the command again, and checks that it computes just what is missing."""

    def check():
        before = load_cube(out, partial=True).progress if (out / "cube.zarr").exists() else None
        records = snapshot(out / "cube.zarr/blocks/record")
        computed.clear()
        code, _, log = cli(*arguments(study, out))
        assert code == 0, log
        assert len(computed) == CELLS - (before.finished_cells if before else 0)
        assert records.items() <= snapshot(out / "cube.zarr/blocks/record").items()
        assert_same_cube(out, undisturbed)

    return check


@pytest.mark.parametrize(
    ("pattern", "nth", "blocks"),
    [
        pytest.param("*/worker-*/probe", 1, None, id="checking workers"),
        pytest.param("*/Rb/.zarray", 1, None, id="creating the store"),
        pytest.param("*/cube.zarr", 1, None, id="publishing the store"),
        pytest.param("*/waves/[0-9]*", 2, 0, id="among the waves"),
        pytest.param("*/cube.zarr/PGV/0.0", 1, ..., id="among the facts"),
        pytest.param("*/cube.zarr/.zmetadata", 1, ..., id="publishing the facts"),
        pytest.param("*/Ra/[0-9]*", 4, 3, id="between variables"),
        pytest.param(RECORD, 8, 7, id="before a record"),
        pytest.param("*/cube.zarr/.zattrs", 2, BLOCKS, id="finishing"),
    ],
)
def test_kill_9(pattern, nth, blocks, study, out, resume):
    code, log = Run(arguments(study, out, "--workers", 1), ("kill_at", pattern, nth)).result()
    assert code == -9, log
    assert (out / ".quakecube/lock").exists()
    assert live_run(out) is None
    with pytest.raises(qc.InputError, match="no cube" if blocks is None else "unfinished"):
        qc.open_cube(out)
    if blocks is not None:
        # Blocks go on while the facts are written, so their number is open there.
        assert blocks in (..., load_cube(out, partial=True).progress.finished_blocks)
        assert not inspect_cube(out / "cube.zarr").damage
        assert xr.open_zarr(out / "cube.zarr").attrs["complete"] == 0
    resume()


def test_ctrl_c_ends_at_once_and_leaves_a_cube_that_says_how_far_it_is(study, out, resume):
    code, log = Run(arguments(study, out, "--workers", 1), ("interrupt_at", CHUNK, 5)).result()
    assert code == 130
    assert log.splitlines()[-1].startswith("Interrupted.")
    assert "Traceback" not in log
    assert sorted(os.listdir(out)) == ["cube.zarr", "logs"]
    assert "The run stops: KeyboardInterrupt" in (out / "logs/quakecube.log").read_text()
    cube = load_cube(out, partial=True)
    assert tuple(vars(cube.progress).values()) == (4, BLOCKS, 6, CELLS)
    assert np.isfinite(cube.data.Saf).sum() == 6
    assert (cube.data.attrs["name"], cube.analyses) == ("study", {})
    assert np.isfinite(cube.data.PGA).all()
    assert "input_hash" in cube.data.coords
    resume()


def test_a_second_run_is_refused_and_the_first_goes_on(cli, study, out, undisturbed, tmp_path):
    first = Run(arguments(study, out, "--workers", 1), ("pause_at", RECORD, 3, tmp_path))
    try:
        wait_for((tmp_path / "paused").exists)
        code, _, log = cli(*arguments(study, out))
        wait_for(lambda: "flags" in load_cube(out, partial=True).data)
        about = cli("info", out)[1]
    finally:
        (tmp_path / "go").touch()
    assert code == 2
    assert f"another run is writing here (process {first.process.pid} on " in log
    assert "RUNNING, 3 of 18 cells (16 %), in 2 of 12 blocks, from 3 of 3 waves" in about
    assert f"A run is alive (process {first.process.pid} on " in about
    code, log = first.result()
    assert code == 0
    assert all(
        line.startswith(("study", "Back", "motions", "cells", "Rep", "Wait"))
        for line in log.split("\n")[:-1]
    )
    assert_same_cube(out, undisturbed)


def test_a_limit_on_file_size(study, out, resume):
    code, log = Run(arguments(study, out), ("limit_files_at", RECORD, 4)).result()
    assert code == 1
    assert "no room to write" in log
    assert "Traceback" not in log
    assert 0 < load_cube(out, partial=True).progress.finished_blocks < BLOCKS
    resume()


def test_a_full_disk(study, out, resume, tmp_path, in_new_processes):
    """On a small file system that only the run sees, and that is filled under it."""
    disk = tmp_path / "disk"
    disk.mkdir()
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = f"mount -t tmpfs -o size=4m tmpfs '{disk}'"
    if not shutil.which("unshare") or subprocess.run([*private, mount], check=False).returncode:
        pytest.skip("this system lets no user mount a private tmpfs")
    in_new_processes(("fill_disk_at", RECORD, 4, str(disk / "ballast")))
    script = (
        "from support import campaigns as c; c.simplify(setattr); "
        f"c.main(c.arguments({str(study)!r}, {str(disk / 'out')!r}))"
    )
    steps = f"""{mount}; "$0" -c "$1"; code=$?; cp -r '{disk}/out' '{out}'; exit $code"""
    done = subprocess.run(
        [*private, steps, sys.executable, script], capture_output=True, text=True, check=False
    )
    assert done.returncode == 1
    assert "no room to write (No space left on device)" in done.stderr
    assert "Traceback" not in done.stderr
    assert 0 < load_cube(out, partial=True).progress.finished_blocks < BLOCKS
    resume()


@pytest.mark.parametrize("fault", ["raises", "not finite"])
def test_a_block_that_fails_is_named_and_the_others_finish(fault, cli, study, out, resume):
    kind = all_kinds()["floor_spectrum"]

    def compute(block):
        results = kind.compute(block)
        names = [motion.name for motion in block.motions]
        if "d.csv" in names and block.grid["Tb"][0] == 1 and block.grid["gamma"][0] == 0.5:
            if fault == "raises":
                raise ZeroDivisionError("no luck")
            results["Saf"][names.index("d.csv"), ..., 1] = np.nan
        return results

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(all_kinds(), kind.name, replace(kind, compute=compute))
        code, _, log = cli(*arguments(study, out))
    assert code == 1
    assert (
        "block 6 (site bedrock, motion d.csv, Tb 1, hb 0.05, ha 0.02, gamma 0.5 to 1): with d"
        in log
    )
    assert (
        "no luck" if fault == "raises" else "not finite at Tb 1, hb 0.05, ha 0.02, gamma 1"
    ) in log
    assert "Traceback" not in log
    assert load_cube(out, partial=True).progress.finished_blocks == BLOCKS - 1
    resume()


def test_the_motion_to_blame_is_before_in_a_block_of_several():
    kind = all_kinds()["floor_spectrum"]

    def compute(block):
        if "bad" in [motion.name for motion in block.motions]:
            raise ZeroDivisionError
        return kind.compute(block)

    motions = [qc.Motion([0, 1, 0], 0.01, name) for name in ("good", "bad")]
    grid = {name: np.array([0.5]) for name in ("Tb", "hb", "ha", "gamma")}
    faulty = replace(kind, compute=compute)
    with pytest.raises(tasks.MotionFailed, match="with bad, ZeroDivisionError"):
        tasks._compute(faulty, tasks.Block(motions, grid, "numpy"))


@pytest.mark.parametrize("one_pack", [False, True])
def test_a_wave_that_fails_holds_up_only_its_own_blocks(one_pack, cli, study, out, resume):
    excite_batch = tasks.excite_batch

    def faulty(sources, sites, backend):
        if "f.csv" in [source.name for source in sources]:
            raise ZeroDivisionError
        return excite_batch(sources, sites, backend)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tasks, "excite_batch", faulty)
        if one_pack:
            patch.setattr("quakecube.studies.run.plan._pack_motions", lambda *given: 3)
        code, _, log = cli(*arguments(study, out))
    assert code == 1
    assert "motion f.csv at bedrock: ZeroDivisionError" in log
    assert load_cube(out, partial=True).progress.finished_blocks == BLOCKS * 2 // 3
    resume()


def test_a_killed_worker_is_replaced(cli, study, out, undisturbed, tmp_path, in_new_processes):
    in_new_processes(("kill_one_worker_at", CHUNK, 3, str(tmp_path / "killed")))
    (tmp_path / "cluster.yaml").write_text(json.dumps({"kind": "local", "workers": 1}))
    code, _, log = cli(*arguments(study, out, "--cluster", tmp_path / "cluster.yaml"))
    assert (tmp_path / "killed").exists()
    assert code == 0
    assert "is gone; its tasks will be done again" in log
    assert_same_cube(out, undisturbed)


def test_a_kill_while_extending_loses_nothing(cli, study, out, undisturbed, computed, tmp_path):
    shutil.copytree(undisturbed, out)
    write_record(tmp_path, "c", 7)
    assert cli(*arguments(study, tmp_path / "fresh"))[0] == 0
    command = arguments(study, out, "--extend", "--workers", 1)
    before = snapshot(out / "cube.zarr")
    for pattern, nth in [("*/extension.zarr", 1), (RECORD, 7), ("*/replaced", 1)]:
        assert Run(command, ("kill_at", pattern, nth)).result()[0] == -9
        assert before.items() <= snapshot(out).items()
        assert qc.open_cube(out).sizes["motion"] == 3
    # The last moment: the old cube has been moved away, and the new is not yet in its place.
    assert Run(command, ("kill_at", "*/cube.zarr", 1)).result()[0] == -9
    assert qc.open_cube(out).sizes["motion"] == 4
    computed.clear()
    assert cli(*command)[0] == 0
    assert not computed
    assert_same_cube(out, tmp_path / "fresh")
