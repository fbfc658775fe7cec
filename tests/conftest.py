import gc
import os
import shutil
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from support.reference import shaking

from gpukern import backends
from gpukern.cuda import runtime
from quakecube.cli.app import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

gc.set_threshold(50_000, 10, 100)

SHARED = Path(os.environ.get("QUAKECUBE_SHARED", Path(__file__).parents[2] / "shared"))


def pytest_collection_modifyitems(items):
    """NVRTC works while numba compiles, and the slow files are not left for last."""
    first = ("cuda", "linear", "nonlinear", "cluster", "run")
    items.sort(key=lambda item: [name not in item.path.parts[-2:] for name in first])


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "expected").is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"the reference data is not at {SHARED}; set QUAKECUBE_SHARED")
    return SHARED


@pytest.fixture(scope="session")
def expected(shared):
    return lambda name: pd.read_csv(shared / "expected" / name)


@pytest.fixture(scope="session")
def el_centro(shared):
    """The acceleration in m/s², at 0.02 s."""
    path = shared / "records/classic/El_centro_NS.csv"
    return np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8-sig")[:, 1] / 100


@pytest.fixture
def host_cupy(monkeypatch):
    """Makes the cupy back end run its CUDA source on the host.

    Set its ``build`` to "check" first, and every launch is searched for races and overruns.
    """
    if not shutil.which("g++"):
        pytest.skip("running the CUDA source on the host needs g++")
    from support.host_cuda import HostCuPy

    device = HostCuPy()
    monkeypatch.setitem(sys.modules, "cupy", device)
    monkeypatch.setitem(sys.modules, "cupyx", device.extras())
    monkeypatch.setattr(backends, "_opened", {"cupy": sys.modules["gpukern.cuda"]})
    runtime.module.cache_clear()
    yield device
    runtime.module.cache_clear()


@pytest.fixture(
    params=["numpy", "numba", "cuda-on-host", pytest.param("cupy", marks=pytest.mark.gpu)]
)
def backend(request):
    if request.param == "cuda-on-host":
        request.getfixturevalue("host_cupy")
        return "cupy"
    if request.param == "cupy":
        # Skip only where there is no device: one that fails its check must fail the tests.
        try:
            runtime.describe()
        except (ImportError, RuntimeError) as error:
            pytest.skip(f"no GPU: {error}")
    return request.param


@pytest.fixture(params=["float64", "float32"])
def how(request, backend):
    """The keyword arguments for every back end in every precision."""
    return {"backend": backend, "precision": request.param}


@pytest.fixture
def cli(capsys):
    """Runs the command in this process; gives its exit code, output and error output."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def write_study(tmp_path):
    """Writes a study file beside three short records, ``r0.csv`` to ``r2.csv``, in m/s²."""
    for i, dt in enumerate([0.01, 0.02, 0.005]):
        acc = shaking(i, 300 + 100 * i)
        table = np.column_stack([np.arange(acc.size) * dt, acc])
        np.savetxt(
            tmp_path / f"r{i}.csv", table, delimiter=",", header="time,acc (m/s2)", comments=""
        )

    def write(text, name="study.yaml"):
        (tmp_path / name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return tmp_path / name

    return write
