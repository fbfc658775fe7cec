import os
import sys
from math import prod
from pathlib import Path

import pytest
from support import campaigns

import quakecube as qc
from quakecube.studies.run import tasks

if sys.platform == "win32":
    collect_ignore = ["run/test_faults.py", "cluster"]


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The small study; it runs in small blocks and draws no report."""
    campaigns.simplify(monkeypatch.setattr)
    return campaigns.new_study(tmp_path)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    with pytest.MonkeyPatch.context() as patch:
        campaigns.simplify(patch.setattr)
        qc.run(campaigns.new_study(folder), folder / "out", backend="numpy", progress=False)
    return folder / "out"


@pytest.fixture
def computed(monkeypatch):
    """The initial of the motion of each cell that this process computes."""
    cells, compute = [], tasks._compute

    def counting(kind, block):
        results = compute(kind, block)
        for motion in block.motions:
            cells.extend([motion.name[0]] * prod(axis.size for axis in block.grid.values()))
        return results

    monkeypatch.setattr(tasks, "_compute", counting)
    return cells


@pytest.fixture
def excited(monkeypatch):
    """The names of the motions in each batch of waves that this process makes."""
    batches, excite_batch = [], tasks.excite_batch

    def counting(sources, sites, backend):
        batches.append([source.name for source in sources])
        return excite_batch(sources, sites, backend)

    monkeypatch.setattr(tasks, "excite_batch", counting)
    return batches


@pytest.fixture
def in_new_processes(tmp_path, monkeypatch):
    """Gives each Python that is started from now on these faults."""

    def give(*faults):
        (tmp_path / "site").mkdir()
        calls = "".join(f"faults.{name}(*{given!r})\n" for name, *given in faults)
        (tmp_path / "site/sitecustomize.py").write_text(f"from support import faults\n{calls}")
        tests = Path(__file__).parents[1]
        paths = tmp_path / "site", tests, tests.parent
        monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, paths)))

    return give


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    """Writes text or bytes to a file, by default one whose name suggests K-NET."""
    folder = tmp_path_factory.mktemp("records")

    def write(content, name="地震波.NS", encoding="utf-8"):
        (folder / name).write_bytes(
            content.encode(encoding) if isinstance(content, str) else content
        )
        return folder / name

    return write
