import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import quakecube as qc

SCRIPT = """
import os, time
from quakecube.analysis.charts import forking

os.sched_getaffinity = lambda pid: {0, 1}
def pid():
    time.sleep(0.2)
    return str(os.getpid()).encode()
jobs = [pid, pid, lambda: 1 / 0, lambda: os._exit(9), pid, pid]
results = forking.attempt_in_parallel(jobs, [9, 8, 7, 6, 5, 4])
print(sorted(results))
print(len({os.getpid(), *map(int, results.values())}))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="helpers are forked on Linux only")
def test_jobs_that_fail_or_die_are_left_to_the_caller(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, text=True)
    assert printed.splitlines() == ["[0, 1, 4, 5]", "3"]


def test_a_users_own_process_is_never_forked(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 1}, raising=False)
    monkeypatch.setattr(os, "fork", lambda: pytest.fail("the process was forked"), raising=False)
    shutil.unpack_archive(
        Path(__file__).parents[2] / "release/stored/format1-relative.zip", tmp_path
    )
    with pytest.warns(qc.QuakecubeWarning):
        qc.report(tmp_path / "finished")
    assert len(list(tmp_path.glob("finished/charts/*.png"))) > 1
