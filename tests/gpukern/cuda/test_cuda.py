"""What can be proved about the CUDA back end without a device.

The other kernel tests run its source on the host, through the ``backend`` fixture.
"""

import ast
import functools
import importlib
import inspect
import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.host_kernels import kernel_names
from support.reference import shaking

import gpukern
from gpukern import backends, cuda
from gpukern.cuda import linear, runtime
from gpukern.selfcheck import compare_with_numpy

FOLDER = Path(runtime.__file__).parent
MOTIONS = [shaking(i, 100 + i) for i in range(12)]


@pytest.fixture
def real_cupy():
    return importlib.import_module("cupy") if os.environ.get("CI") else pytest.importorskip("cupy")


@pytest.mark.usefixtures("real_cupy")
@pytest.mark.parametrize("architecture", [70, 75, 80, 86, 89, 90])
@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("file", sorted(path.name for path in FOLDER.glob("*.cu")))
def test_nvrtc_compiles_without_spills(file, precision, architecture):
    from support.nvrtc import compile_for, nvrtc

    if architecture < 75 and nvrtc.getVersion() >= (13, 0):
        pytest.skip("CUDA 13 has dropped this architecture")
    code, options = runtime.source(file), runtime.options(np.dtype(precision), linear.DEFINES)
    usage, _ = compile_for(code, options, architecture)
    assert sorted(usage) == sorted(kernel_names(code, options))
    assert {name: use for name, use in usage.items() if use["spills"] or use["stack"]} == {}


def cupy_uses():
    """Each dotted name under ``cupy`` in the source, with the call that it heads, if any."""
    for path in FOLDER.glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        calls = {node.func: node for node in nodes if isinstance(node, ast.Call)}
        for node in nodes:
            if isinstance(node, ast.Attribute):
                name = ast.unparse(node)
                if name.startswith("cupy.") and "(" not in name:
                    yield name, calls.get(node)


def documented_signature(function):
    """Compiled functions have no signature to inspect, but their docstring opens with it."""
    try:
        return inspect.signature(function)
    except ValueError:
        parameters = function.__doc__.split("(", 1)[1].split(")", 1)[0].split(",")
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        names = [(p.split("=")[0].split()[-1], "=" in p) for p in parameters if p.strip(" *")]
        empty = inspect.Parameter.empty
        return inspect.Signature(
            [inspect.Parameter(n, kind, default=None if has else empty) for n, has in names]
        )


def test_every_cupy_name_exists_and_takes_our_arguments(real_cupy):
    uses = list(cupy_uses())
    assert {"cupy.RawModule", "cupy.asnumpy"} <= {name for name, _ in uses}
    for name, call in uses:
        actual = functools.reduce(getattr, name.split(".")[1:], real_cupy)
        if call is not None:
            documented_signature(actual).bind(*call.args, **{k.arg: k for k in call.keywords})
    pool = real_cupy.get_default_memory_pool()
    documented_signature(type(pool).free_bytes).bind(pool)
    documented_signature(type(pool).free_all_blocks).bind(pool)
    documented_signature(real_cupy.RawModule.get_function).bind("self", "name")
    assert "__call__(self, grid, block, args" in real_cupy.RawKernel.__call__.__doc__


def floor(backend):
    return gpukern.series_peaks(
        MOTIONS, 0.01, 0.3, np.geomspace(0.05, 2, 150), 0.05, 0.02, backend=backend
    )


def coarse_launches(device):
    return sum(work.name.startswith("coarse") for work in device.launches)


def test_one_launch_takes_many_motions_and_only_the_peaks_come_back(host_cupy):
    peaks = floor("cupy")
    assert_allclose(peaks, floor("numpy"), rtol=1e-9)
    assert coarse_launches(host_cupy) == 1
    # The lengths of two lists come back too.
    assert host_cupy.downloaded == peaks.nbytes + 2 * 8


def test_batches_are_sized_to_the_free_memory(host_cupy):
    whole = floor("cupy")
    host_cupy.capacity = host_cupy.reported = 700_000
    assert_array_equal(floor("cupy"), whole)
    assert coarse_launches(host_cupy) > 2
    assert host_cupy.refusals == 0


def test_no_launch_passes_the_limit_on_steps(host_cupy, monkeypatch):
    whole = floor("cupy")
    monkeypatch.setattr(linear, "MOST_STEPS", 50 * 2 * 128)
    assert_array_equal(floor("cupy"), whole)
    assert coarse_launches(host_cupy) == 1 + 3 * len(MOTIONS)


def test_running_out_of_memory_retries_with_less(host_cupy):
    whole = floor("cupy")
    host_cupy.capacity = 200_000
    assert_array_equal(floor("cupy"), whole)
    assert host_cupy.refusals > 0
    host_cupy.capacity = 1000
    with pytest.raises(MemoryError, match=r"out of memory|single motion"):
        floor("cupy")


@pytest.mark.usefixtures("host_cupy")
def test_a_sound_device_is_the_first_choice():
    backends._opened.clear()
    assert backends.choose_backend("auto").name == "cupy"


@pytest.mark.usefixtures("host_cupy")
def test_a_device_that_computes_wrongly_is_not_trusted(monkeypatch):
    backends._opened.clear()
    monkeypatch.setattr(cuda, "to_host", lambda array: runtime.download(array) * 1.0001)
    choice = backends.choose_backend("auto")
    assert choice.name == "numba"
    assert "differs from numpy" in choice.passed_over["cupy"]
    with pytest.raises(gpukern.BackendError, match="differs from numpy"):
        floor("cupy")


def test_the_self_check_runs_every_kernel_on_several_blocks_with_no_race_or_overrun(host_cupy):
    host_cupy.build = "check"
    assert all(comparison.agrees for comparison in compare_with_numpy("cupy"))
    options = runtime.options(np.dtype("float64"), linear.DEFINES)
    every = {
        name
        for file in FOLDER.glob("*.cu")
        for name in kernel_names(runtime.source(file.name), options)
    }
    assert every == {work.name for work in host_cupy.launches if work.threads > runtime.THREADS}


def test_auto_leaves_short_work_to_the_cpu(host_cupy):
    gpukern.oscillator_peaks(MOTIONS, 0.01, 1, 0.05)
    assert not host_cupy.launches
    gpukern.oscillator_peaks([shaking(0, 12_000)], 0.01, np.geomspace(1, 2, 3000), 0.05)
    assert host_cupy.launches


@pytest.mark.usefixtures("host_cupy")
def test_doctor_fails_when_the_device_computes_wrongly(cli, monkeypatch):
    backends._opened.clear()
    monkeypatch.setattr(cuda, "to_host", lambda array: runtime.download(array) * 1.0001)
    code, out, _ = cli("doctor")
    assert code == 1
    assert "cupy: FAULTY: its oscillator kernel differs from numpy" in out


def test_no_launch_passes_the_limit_on_substeps(host_cupy, monkeypatch):
    def peaks():
        return gpukern.oscillator_peaks(MOTIONS, 0.01, [0.001, 0.5], 0.05, backend="cupy")

    whole = peaks()
    host_cupy.work.clear()
    # A period of a tenth of the step takes 158 substeps.
    monkeypatch.setattr(linear, "MOST_SUBSTEPS", 158 * 20)
    np.testing.assert_equal(peaks(), whole)
    assert sum(work.name == "search_steps" for work in host_cupy.launches) > 3
