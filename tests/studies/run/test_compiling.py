import filelock
import numba
import pytest
from numba.core import event

from gpukern.cpu.jit import kernel
from quakecube.studies.run.compiling import marking_compilation


def test_a_run_is_told_of_compilation_and_leaves_no_listener(tmp_path):
    marker = tmp_path / "compiling"
    with marking_compilation("numba", marker):
        assert numba.njit(lambda x: x + 1)(1) == 2
    marker.unlink()
    assert numba.njit(lambda x: x + 2)(1) == 3
    assert not marker.exists()


def add_one(x):
    return x + 1


def test_a_kernel_is_compiled_under_a_file_lock(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    compiled, refusals = kernel(add_one), []

    class Probe(event.Listener):
        def on_start(self, _):
            with pytest.raises(filelock.Timeout) as refusal:
                filelock.FileLock(f"{compiled.stats.cache_path}/cache.lock").acquire(timeout=0)
            refusals.append(refusal)

        def on_end(self, _):
            pass

    with event.install_listener("numba:compile", Probe()):
        assert compiled(1) == 2
    assert refusals
