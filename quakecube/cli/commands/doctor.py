"""``quakecube doctor``."""

from typing import Annotated

import typer

_LIBRARIES = ("numpy", "scipy", "numba", "dask", "xarray", "zarr")
_CHECK_ONE_GPU = "from {} import _check; raise SystemExit(not _check('cupy', {}))"


def command(
    bench: Annotated[
        bool,
        typer.Option("--bench", help="Also measure the speed of each back end, for a bug report."),
    ] = False,
) -> None:
    """List the back ends, and check that each computes correctly.

    Each is compared with the numpy back end, and so is each visible GPU. The exit code is 1 if one
    is present but faulty.
    """
    import os
    import platform
    from importlib.metadata import version

    import quakecube
    from gpukern.backends import BACKENDS, choose_backend

    print(f"quakecube {quakecube.__version__}, Python {platform.python_version()}", flush=True)
    if bench:
        print(f"{platform.platform()}, {os.cpu_count()} cores")
        print(", ".join(f"{name} {version(name)}" for name in _LIBRARIES))
    passed = [_check_gpus(bench)]
    passed += [_check(name, bench) for name in BACKENDS if name != "cupy"]
    print(f"auto uses {choose_backend('auto').name}")
    if not all(passed):
        raise typer.Exit(1)


def _check_gpus(bench: bool) -> bool:
    """A process uses one GPU. So if there are several, each gets a process, as in a run."""
    import subprocess
    import sys

    from gpukern.backends import BackendError
    from quakecube.studies.cluster import node

    try:
        gpus = node.visible_gpus() if node.might_have_gpus() else []
    except BackendError:
        gpus = []
    if len(gpus) < 2:
        return _check("cupy", bench)
    command = [sys.executable, "-P", "-c", _CHECK_ONE_GPU.format(__name__, bench)]
    all_work = True
    for gpu in gpus:
        environment = node.Slot(1, gpu).environment() | {"PYTHONIOENCODING": "utf-8"}
        answer = subprocess.run(
            command, env=environment, capture_output=True, encoding="utf-8", errors="replace"
        )
        print(f"GPU {gpu}, {answer.stdout.rstrip()}", flush=True)
        if answer.returncode:
            all_work = False
            cause = answer.stderr.strip().rpartition("\n")[2]
            print(f"GPU {gpu} is FAULTY. {cause}".rstrip(), flush=True)
    return all_work


def _check(backend: str, bench: bool) -> bool:
    """Print what a back end does here. False if it is present and does not work."""
    from gpukern.backends import BackendError, choose_backend, is_present
    from gpukern.rates import measure_rates
    from gpukern.selfcheck import compare_with_numpy

    try:
        print(f"{backend}: {choose_backend(backend).device}", flush=True)
    except BackendError as error:
        present = is_present(backend)
        state = "FAULTY" if present else "unavailable"
        cause = str(error).partition(": ")[2]
        print(f"{backend}: {state}: {cause}")
        return not present
    comparisons = [] if backend == "numpy" else compare_with_numpy(backend)
    if not comparisons:
        print("  the reference")
    for result in comparisons:
        print(
            f"  {result.kernel:17}{result.precision:9}{'ok' if result.agrees else 'WRONG':6}"
            f"differs by {result.difference:.0e} (limit {result.limit:.0e})"
        )
    for rate in measure_rates(backend) if bench else ():
        millions = rate.steps_per_second / 1e6
        speed = f"{millions:,.0f}" if millions >= 100 else f"{millions:.3g}"
        cells = "cell" if rate.cells == 1 else "cells"
        print(
            f"  {rate.work:17}{speed} million steps/s ({rate.motions} "
            f"× {rate.samples:,} samples × {rate.cells:,} {cells} in {rate.seconds:.2f} s)",
            flush=True,
        )
    return all(result.agrees for result in comparisons)
