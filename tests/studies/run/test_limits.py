"""Studies that are too large are refused, and very large ones cost little to start."""

import subprocess
import sys
from dataclasses import replace

import pytest
from support.campaigns import GRID, arguments, write_study

import quakecube as qc
from quakecube.studies import limits
from quakecube.studies.cluster import work
from quakecube.studies.cube.read import load_cube
from quakecube.studies.run import plan
from quakecube.studies.study.definition import load_study


def span(count, first=0.1, last=0.9):
    return {"linear": [first, last], "count": count}


HUGE = {"Tb": span(1000), "hb": span(100), "ha": span(34), "gamma": span(1000)}


@pytest.mark.parametrize(
    ("grid", "said"),
    [
        (GRID | {"gamma": span(10**15)}, "grid.gamma: an axis may have 100,000 values"),
        (GRID | {"Tb": [span(60_000), span(60_000, 1, 2)]}, "this one has 120,000"),
        (dict.fromkeys(GRID, span(2000)), "grid: the study has at least 1.6e+13 cells"),
    ],
)
def test_a_grid_beyond_the_limits(grid, said, cli, study, out):
    code, _, log = cli(*arguments(write_study(study.parent, grid=grid), out))
    assert code == 2
    assert said in log
    assert not out.exists()


@pytest.mark.parametrize(
    ("limit", "value", "said"),
    [
        ("definition.MOST_SAMPLES", 100, "b.csv has 100 samples"),
        ("size.MOST_WAVES", 3, "motions × sites is 3"),
    ],
)
def test_motions_beyond_the_limits(limit, value, said, study, monkeypatch):
    monkeypatch.setattr(f"quakecube.studies.study.{limit}", value)
    load_study(study)
    monkeypatch.setattr(f"quakecube.studies.study.{limit}", value - 1)
    with pytest.raises(qc.InputError, match=said):
        load_study(study)


@pytest.mark.parametrize(
    ("entries", "changes", "said"),
    [
        (11, {}, "motions × sites is at least 1,100,000"),
        (6, {"sites": ["bedrock", "soft"]}, "motions × sites is at least 1,200,000"),
        (1, {"grid": HUGE}, "the study has at least 3.4e\\+14 cells"),
    ],
)
def test_random_phases_are_counted_before_any_is_built(entries, changes, said, study, monkeypatch):
    monkeypatch.setattr(
        "quakecube.studies.study.definition.read_sources",
        lambda entry: pytest.fail("it builds them"),
    )
    entry = {"synthetic": {"target": {"kokuji": {"level": 2}}, "phases": {"random": 100_000}}}
    with pytest.raises(qc.InputError, match=said):
        load_study(write_study(study.parent, motions=[entry] * entries, **changes))


def test_a_study_that_cannot_fit_the_disk(cli, study, out):
    if limits.free_bytes(out) > 7e12:
        pytest.skip("the largest study fits this disk")
    write_study(study.parent, grid=HUGE | {"ha": span(3000)})
    code, _, log = cli(*arguments(study, out / "below"))
    assert code == 2
    assert "B and the disk has" in log
    assert not out.exists()
    assert "this disk has only" in cli("plan", study)[1]


def test_plan_imports_neither_dask_nor_kernels(study):
    write_study(study.parent, grid=HUGE)
    command = [sys.executable, "-X", "importtime", "-m", "quakecube", "plan", study]
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", check=True
    )
    assert "10,200,000,000" in done.stdout
    assert not {"distributed", "zarr", "numba", "cupy", "matplotlib"} & set(done.stderr.split())


def test_ten_billion_cells_are_submitted_a_few_blocks_at_a_time(study, out, monkeypatch):
    monkeypatch.setattr(limits, "free_bytes", lambda folder: 10**15)
    monkeypatch.setattr(plan, "_MOST_CELLS", 34)
    monkeypatch.setattr(plan, "MOST_JOINED_VALUES", 1)
    monkeypatch.setattr("quakecube.studies.cluster.node._processes_for", lambda seconds, threads: 1)
    write_study(study.parent, grid=HUGE)
    made, ahead, make = [], [], work.Task

    def advance(self, stage, amount):
        if stage == "cells":
            ahead.append(len(made) - len(ahead))
        if len(ahead) == 10:
            raise KeyboardInterrupt

    monkeypatch.setattr(
        "quakecube.studies.run.schedule.Task", lambda *given: made.append(1) or make(*given)
    )
    monkeypatch.setattr("quakecube.progress._Silent.advance", advance)
    with pytest.raises(KeyboardInterrupt):
        qc.run(study, out, backend="numpy", workers=2, progress=False)
    assert max(ahead) <= 3 + 6  # the waves, and twice a block for each thread and a spare
    progress = load_cube(out, partial=True).progress
    assert progress.total_cells > 10**10
    assert 10 <= progress.finished_blocks <= 13


@pytest.mark.parametrize("cost", [1e-9, 1e-5])
def test_blocks_for_a_gpu_fill_it_whatever_a_cell_costs(cost, study):
    loaded = load_study(write_study(study.parent, grid=HUGE))
    loaded = replace(loaded, kind=replace(loaded.kind, cost=lambda grid, model: cost))
    assert 2**17 <= plan.plan_study(loaded, gpus=1).blocks.cells(0) <= 2**21
