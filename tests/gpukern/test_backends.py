import subprocess
import sys

import pytest

from gpukern import backends

WITHOUT_COMPILERS = """
import sys
sys.modules["numba"] = sys.modules["cupy"] = None
import gpukern
from gpukern.backends import choose_backend
print(choose_backend("auto"))
print(round(gpukern.oscillator_peaks([[1.0] * 500], 0.01, 1, 0)["Sa"][0], 4))
try:
    gpukern.oscillator_peaks([[0, 1]], 0.01, 1, 0, backend="numba")
except gpukern.BackendError as error:
    print(error)
"""


def test_numpy_serves_when_numba_and_cupy_are_absent():
    choice, Sa, refusal = subprocess.check_output(
        [sys.executable, "-c", WITHOUT_COMPILERS], text=True
    ).splitlines()
    assert "name='numpy'" in choice
    assert "'cuda12' or 'cuda13' extra" in choice
    assert Sa == "2.0"
    assert "numba back end cannot run here: numba is not installed" in refusal


def test_an_unknown_name_lists_the_known():
    with pytest.raises(ValueError, match="auto, cupy, numba, numpy"):
        backends.select_backend("cuda")
