"""Few files for many cores: blocks and packs that several tasks compute."""

import heapq
import json
from dataclasses import replace
from itertools import count
from unittest import mock

import pytest
from support.campaigns import GRID, arguments, assert_same_cube, write_record, write_study

import quakecube as qc
from quakecube.studies.cube import write
from quakecube.studies.cube.format import Layout, read_layout
from quakecube.studies.cube.verify import Inspection
from quakecube.studies.run import file_count, parts, plan, tasks
from quakecube.studies.run.schedule import Schedule
from quakecube.studies.shipped import find_study
from quakecube.studies.study.definition import load_study

SHIPPED = sorted(file.stem for file in find_study("rd").parent.glob("*.yaml"))
RANDOM = {"target": {"kokuji": {"level": 2}}, "phases": {"random": 1000}}


def with_a_thousand_motions(name):
    study = load_study(name)
    return replace(study, sources=(study.sources * 1000)[:1000])


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_study_of_a_thousand_motions_takes_at_most_400_files(name):
    study = with_a_thousand_motions(name)
    machines = [{"threads": threads} for threads in (1, 2, 3, 4, 8, 12, 16, 24, 32, 48, 64)]
    for machine in [*machines, {"gpus": 1}, {"gpus": 8}]:
        planned = plan.plan_study(study, **machine)
        assert planned.files <= 400, machine
        if "threads" in machine:
            assert planned.memory < 400e6, machine
            assert planned.cell_seconds * planned.blocks.cells(0) <= 360, machine


@pytest.mark.parametrize("sites", [["bedrock"], ["bedrock", "soft"]])
def test_each_of_8_gpus_gets_4_tasks_on_kanekos_grid(sites, tmp_path):
    grid = {name: values.tolist() for name, values in load_study("a0max").grid.items()}
    study = write_study(tmp_path, motions=[{"synthetic": RANDOM}], sites=sites, grid=grid)
    planned = plan.plan_study(load_study(study), gpus=8)
    assert planned.tasks >= 4 * 8
    assert planned.files <= 400


def busy_share(study, threads, folder):
    """Follow the real schedule, with tasks that take their nominal time and compute nothing."""
    planned = plan.plan_study(study, threads=threads)
    layout = Layout(folder, 2, planned.blocks, {}, planned.pack_motions)
    job = tasks.Job(layout, None, folder, None, "continuous", "numpy", "float64")
    stored = Inspection(layout, complete=False)
    schedule = Schedule(job, study, stored, planned, planned.pack_motions, mock.Mock(), None)
    # A task that only stores has no nominal time. Allow it 50 MB/s.
    storing = planned.disk / 50e6 / (planned.blocks.count + planned.file_count.packs)
    now, running, serial = 0, [], count()
    while True:
        while len(running) < threads and (task := schedule.next_task()):
            heapq.heappush(running, (now + (task.seconds or storing), next(serial), task))
        if not running:
            return planned.seconds / (threads * now)
        now, _, task = heapq.heappop(running)
        is_part = task.call.func is parts._save_part
        task.on_done(parts.SavedPart(folder / "none", b"") if is_part else {})


@pytest.mark.parametrize(
    ("name", "threads"), [("a0max", 8), ("buildings", 16), ("isolation", 16), ("isolation", 64)]
)
def test_few_blocks_keep_many_threads_busy(name, threads, tmp_path, monkeypatch):
    monkeypatch.setattr(write, "write_facts", lambda layout, drafts: None)
    assert 0.9 <= busy_share(with_a_thousand_motions(name), threads, tmp_path) <= 1


def test_a_plan_allows_for_the_fixed_cost_of_matching_a_short_wave(tmp_path):
    def planned(duration):
        envelope = {"envelope": {"tb": 1, "tc": 3, "td": duration}, "dt": 0.02}
        study = write_study(tmp_path, motions=[{"synthetic": RANDOM | envelope}])
        return plan.plan_study(load_study(study))

    short, long = planned(6), planned(120)
    assert short.wave_seconds > long.wave_seconds / 2
    assert short.files <= 400


def test_plan_says_why_a_study_needs_more_files(cli, tmp_path):
    assert "cannot keep to 400" not in cli("plan", "isolation")[1]
    grid = GRID | {"gamma": {"log": [0.1, 10], "count": 100_000}}
    printed = cli("plan", write_study(tmp_path, motions=[{"synthetic": RANDOM}], grid=grid))[1]
    assert "grows only to 67.1 MB or 6.0 min" in printed
    assert "cannot keep to 400" in printed


@pytest.fixture
def joined(study, monkeypatch):
    """Each motion has tasks of its own, and blocks and packs have all motions."""
    monkeypatch.setattr(file_count, "_WANTED_FILES", 0)
    monkeypatch.setattr(plan, "_MOST_PACK_SAMPLES", 10**6)
    monkeypatch.setattr(plan, "_pack_motions", lambda *given: 1)


@pytest.mark.parametrize("on_dask", [False, True])
def test_parts_give_the_same_cube(on_dask, joined, cli, study, out, undisturbed, tmp_path):
    cluster = tmp_path / "cluster.yaml"
    cluster.write_text(json.dumps({"kind": "local", "workers": 2, "threads": 1}))
    code, _, log = cli(*arguments(study, out, *(["--cluster", cluster] if on_dask else [])))
    assert code == 0, log
    layout = read_layout(out / "cube.zarr")
    assert (layout.blocks.count, layout.pack_motions) == (4, 3)
    assert [entry["motions"] for entry in layout.record(0)] == [[0, 1, 2]]
    assert_same_cube(out, undisturbed)


def test_parts_extend_a_cube_and_compute_only_new_cells(joined, cli, study, out, computed):
    assert cli(*arguments(study, out))[0] == 0
    write_record(study.parent, "c", 7)
    write_study(study.parent, grid=GRID | {"gamma": [0.5, 1, 1.5, 2]})
    computed.clear()
    assert cli(*arguments(study, out, "--extend"))[0] == 0
    assert sorted(computed) == sorted("bdf" * 2 + "c" * 8)
    assert read_layout(out / "cube.zarr").record(0)[0]["motions"] == [0, 1, 2, 3]
    assert cli(*arguments(study, study.parent / "fresh"))[0] == 0
    assert_same_cube(out, study.parent / "fresh")


def test_parts_extend_a_cube_with_a_new_first_motion(joined, cli, study, out):
    """The first part is then all new, and also has the variables that other blocks store."""
    write_study(study.parent, grid=GRID | {"gamma": [0.5, 1, 1.5, 2]})
    assert cli(*arguments(study, out))[0] == 0
    write_record(study.parent, "a", 7)
    code, _, log = cli(*arguments(study, out, "--extend"))
    assert code == 0, log
    assert cli(*arguments(study, study.parent / "fresh"))[0] == 0
    assert_same_cube(out, study.parent / "fresh")


@pytest.mark.parametrize("step", ["excite_batch", "_compute"])
def test_a_run_resumes_after_a_part_has_failed(step, joined, cli, study, out, undisturbed):
    real, calls = getattr(tasks, step), count()

    def failing(*given):
        return 1 / 0 if next(calls) == 1 else real(*given)

    with mock.patch.object(tasks, step, failing):
        code, _, log = cli(*arguments(study, out))
    assert (code, "1 task failed" in log) == (1, True), log
    with pytest.raises(qc.InputError, match="unfinished"):
        qc.open_cube(out)
    assert cli(*arguments(study, out))[0] == 0
    assert_same_cube(out, undisturbed)


def test_a_damaged_part_is_never_stored(joined, cli, study, out, undisturbed):
    save = parts._save_part

    def cutting(*given):
        part = save(*given)
        part.file.write_bytes(part.file.read_bytes()[:-1])
        return part

    with mock.patch.object(parts, "_save_part", cutting):
        code, _, log = cli(*arguments(study, out))
    assert (code, ".part: the file is damaged" in log) == (1, True), log
    assert cli(*arguments(study, out))[0] == 0
    assert_same_cube(out, undisturbed)


@pytest.mark.filterwarnings("ignore:.*the wave lasts 6 s")
def test_a_plan_for_64_threads_counts_the_files_of_a_real_run(tmp_path, monkeypatch):
    """A design wave and a soil column bring all the facts that there are."""
    monkeypatch.setattr("quakecube.studies.cluster.node._processes_for", lambda *given: 1)
    monkeypatch.setattr(plan, "_MOST_CELLS", 1)
    short = {"phases": {"random": 6}, "envelope": {"tb": 1, "tc": 3, "td": 6}, "dt": 0.02}
    study = write_study(
        tmp_path,
        kind="isolation",
        model={"masses": 2},
        motions=[{"synthetic": RANDOM | short}],
        sites=["bedrock", "stiff", "soft"],
        grid={"T0": 0.4, "Tf": 4, "hv": 0.1, "Cd": 0.03, "dy": 0.01},
    )
    qc.run(study, tmp_path / "out", workers=64, progress=False, report=False)
    planned = plan.plan_study(load_study(study), threads=64)
    assert planned.tasks > planned.blocks.count
    assert len(list(tmp_path.glob("out/**/*"))) <= planned.files <= 400
