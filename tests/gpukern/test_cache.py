import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gpukern

KERNEL = """
from gpukern.cpu.callee import answer
from gpukern.cpu.jit import kernel

@kernel
def ask():
    return answer()
"""
CALLEE = "from gpukern.cpu.jit import inlined\n@inlined\ndef answer():\n    return {}\n"
SCRIPT = "from gpukern.cpu.caller import ask; print(ask(), len(ask.stats.cache_hits))"


@pytest.fixture
def install(tmp_path):
    """The real cache code with one tiny kernel, and a function that calls it in a new process."""
    cpu = tmp_path / "gpukern/cpu"
    cpu.mkdir(parents=True)
    (cpu.parent / "__init__.py").touch()
    for name in ("jit.py", "cache.py"):
        shutil.copy(Path(gpukern.__file__).parent / "cpu" / name, cpu)
    shutil.copy(Path(gpukern.__file__).parent / "cache_folder.py", cpu.parent)
    (cpu / "caller.py").write_text(KERNEL)
    (cpu / "callee.py").write_text(CALLEE.format(1))
    (tmp_path / "temp").mkdir()
    # Nobody can make a folder inside a file, not even root.
    (tmp_path / "home").touch()
    changes = {"HOME": "home", "XDG_CACHE_HOME": "home", "TMPDIR": "temp"}
    environment = os.environ | {key: str(tmp_path / name) for key, name in changes.items()}
    environment.pop("NUMBA_CACHE_DIR", None)

    def call(before=""):
        command = [sys.executable, "-B", "-c", before + SCRIPT]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        )

    return cpu, call


def test_an_edit_to_a_callee_in_another_file_is_noticed(install):
    cpu, call = install
    assert call().stdout.split() == ["1", "0"]
    (cpu / "callee.py").write_text(CALLEE.format(2))
    assert call().stdout.split() == ["2", "0"]


def test_stored_kernels_load_without_the_compiler_and_give_the_same_numbers():
    work = (
        "import sys, gpukern\n"
        "from gpukern.selfcheck import CHAIN_CASES, LINEAR_CASES\n"
        "sums = [float(case('numba').sum()) for case in LINEAR_CASES.values()]\n"
        "sums += [float(case('numba', 'float64').sum()) for case in CHAIN_CASES.values()]\n"
        "print(sums, 'numba.np.linalg' in sys.modules)\n"
    )
    first, second = (subprocess.check_output([sys.executable, "-c", work]).split() for _ in "ab")
    assert second == [*first[:-1], b"False"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_read_only_install_caches_in_a_private_folder_or_names_the_cure(install, tmp_path):
    cpu, call = install
    (cpu / "__pycache__").touch()
    assert call().stdout.split() == ["1", "0"]
    assert call().stdout.split() == ["1", "1"]
    (folder,) = (tmp_path / "temp").iterdir()
    folder.chmod(0o777)
    shared = call()
    assert shared.stdout.split() == ["1", "0"]
    assert "set NUMBA_CACHE_DIR" in shared.stderr


@pytest.mark.parametrize(("suffix", "size"), [("nbc", 100), ("nbi", 0)])
def test_a_file_that_was_cut_short_is_made_again(install, suffix, size):
    cpu, call = install
    call()
    (file,) = cpu.glob(f"__pycache__/*.{suffix}")
    os.truncate(file, size)
    assert call().stdout.split() == ["1", "0"]
    assert call().stdout.split() == ["1", "1"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_cache_with_no_room_costs_only_a_warning(install):
    _, call = install
    done = call("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))\n")
    assert done.stdout.split() == ["1", "0"]
    assert "set NUMBA_CACHE_DIR" in done.stderr
