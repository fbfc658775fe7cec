import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import quakecube as qc

START = """
import os, sys, threading, time
import pandas as pd, psutil
from quakecube.analysis.charts.chart import Chart, render_chart
from quakecube.analysis.charts.forking import chart_processes
from quakecube.analysis.charts.style import panels

os.sched_getaffinity = lambda pid: {0, 1}
def chart(draw):
    return Chart("name", "", pd.DataFrame({"x": [1]}), draw)
def good(table):
    return panels()[0]
"""
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it forks on Linux only")


def printed_by(script, folder):
    """It returns only when every process that shares the output has ended."""
    command = [sys.executable, "-c", START + script]
    done = subprocess.run(command, cwd=folder, text=True, stdout=subprocess.PIPE, timeout=100)
    return done.stdout.splitlines()


@linux_only
def test_charts_that_fail_or_die_or_cannot_be_sent_are_left_to_the_caller(tmp_path):
    script = """
lock = threading.Lock()
draws = [good, lambda table: 1 / 0, lambda table: os._exit(9), lambda table: lock, good]
charts = [chart(draw) for draw in draws]
with chart_processes(True) as processes:
    for one in charts:
        processes.submit(one, ["svg"])
    drawn = processes.collect()
print([id(one) in drawn for one in charts])
print(drawn[id(charts[0])] == render_chart(charts[0], ["svg"]))
print(psutil.Process().children())
"""
    assert printed_by(script, tmp_path) == ["[True, False, False, False, True]", "True", "[]"]


@linux_only
@pytest.mark.parametrize(
    "ending", ["os._exit(0)", "processes.submit(chart(lambda t: time.sleep(999)), []); sys.exit()"]
)
def test_no_process_outlives_the_command(tmp_path, ending):
    script = f"with chart_processes(True) as processes: print('started', flush=True); {ending}"
    assert printed_by(script, tmp_path) == ["started"]


def test_a_users_own_process_is_never_forked(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 1}, raising=False)
    monkeypatch.setattr(os, "fork", lambda: pytest.fail("the process was forked"), raising=False)
    shutil.unpack_archive(
        Path(__file__).parents[2] / "release/stored/format1-relative.zip", tmp_path
    )
    with pytest.warns(qc.QuakecubeWarning):
        qc.report(tmp_path / "finished")
    assert len(list(tmp_path.glob("finished/charts/*.png"))) > 1


@linux_only
@pytest.mark.parametrize("is_read_only", [False, True])
def test_runs_share_one_font_cache_even_with_a_read_only_home(tmp_path, monkeypatch, is_read_only):
    home, temporary = tmp_path / "home", tmp_path / "temporary"
    # Nobody can make a folder inside a file, not even root.
    home.touch() if is_read_only else home.mkdir()
    temporary.mkdir()
    for name in ("MPLCONFIGDIR", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("TMPDIR", str(temporary))
    script = "with chart_processes(True): import matplotlib; print(matplotlib.get_cachedir())"
    parent = temporary / f"quakecube-kernels-{os.getuid()}" if is_read_only else home / ".cache"
    assert printed_by(script, tmp_path) == [str(parent / "matplotlib")]
    assert not list(temporary.glob("matplotlib-*"))
