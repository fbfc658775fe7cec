import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

from gpukern.cache_folder import choose_cupy_cache

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")


@pytest.fixture
def environment(tmp_path, monkeypatch):
    own = {key: value for key, value in os.environ.items() if not key.startswith("CUPY_CACHE")}
    own |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    monkeypatch.setattr(os, "environ", own)
    return own


def test_cupy_keeps_its_own_cache_in_a_usable_home(environment, tmp_path):
    (tmp_path / "home").mkdir()
    choose_cupy_cache()
    assert "CUPY_CACHE_DIR" not in environment
    assert not list((tmp_path / "home").iterdir())


@pytest.mark.skipif(not find_spec("cupy"), reason="needs CuPy")
@pytest.mark.parametrize(("mode", "in_memory"), [(0o700, "None"), (0o777, "1")])
def test_cupy_can_be_imported_with_a_read_only_home(environment, tmp_path, mode, in_memory):
    # Nobody can make a folder inside a file, not even root.
    (tmp_path / "home").touch()
    folder = tmp_path / f"quakecube-kernels-{os.getuid()}"
    folder.mkdir()
    folder.chmod(mode)
    script = "import gpukern, cupy, os; print(os.environ.get('CUPY_CACHE_IN_MEMORY'))"
    answer = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert answer.stdout.strip() == in_memory, answer.stderr
