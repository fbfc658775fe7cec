"""Runs each module of this package that defines ``measure(peers)``, or those named."""

import argparse
import os
import platform
from pathlib import Path

# Before NumPy is imported: every program gets one core.
for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{library}_NUM_THREADS"] = "1"


def main() -> None:
    from gpukern.backends import choose_backend
    from quakecube.studies.plugins import declared

    known = {
        measure.__module__.removeprefix("benchmarks."): measure
        for measure in declared("benchmarks", "measure")
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, required=True, help="the peers' own Python")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    print(f"{choose_backend('numba').device}, {os.cpu_count()} cores, {platform.system()}")
    for name in arguments.names or known:
        print(f"\n## {name}\n", flush=True)
        known[name](arguments.peers.absolute())


if __name__ == "__main__":
    main()
