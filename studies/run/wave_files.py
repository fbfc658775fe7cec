"""Writes a study's motions at its sites as CSV files, for other programs."""

import hashlib
import json
import os
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, product
from pathlib import Path
from typing import Any

import numpy as np

from quakecube.studies.choices import backend_for
from quakecube.studies.errors import InputError
from quakecube.studies.filenames import file_stems
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.names import distinct_names
from quakecube.studies.motions.sources import Source, read_sources
from quakecube.studies.parsing.yaml_file import load_yaml
from quakecube.studies.run.plan import MATCHING_SECONDS
from quakecube.studies.shipped import find_study
from quakecube.studies.sites.site import Site, read_sites
from quakecube.studies.sites.site_motions import Excitation, excite_batch
from quakecube.studies.study.definition import load_study
from quakecube.studies.study.size import check_declared_counts

# Lists the files, with their criteria and flags. Only those that it lists are ever replaced.
INDEX = "waves.json"
# The samples that one call to a GPU takes.
_GPU_BATCH_SAMPLES = 2**22
# Of a motion's name in a file name.
_MOST_NAME_CHARACTERS = 100


def read_motions_and_sites(study: str | os.PathLike[str]) -> tuple[list[Source], list[Site]]:
    """From a study file, which may leave out its kind and grid."""
    entry = load_yaml(find_study(study))
    if any(entry.child(key).value is not None for key in ("kind", "grid")):
        whole = load_study(study)
        return whole.sources, whole.sites
    entry.mapping(["name", "motions", "sites"])
    check_declared_counts(entry, {})
    sources = read_sources(entry.child("motions"))
    return sources, read_sites(entry.child("sites"), sources)


def write_waves(
    sources: Sequence[Source],
    sites: Sequence[Site],
    out: Path,
    backend: str,
    workers: int | None,
    advance: Callable[[int], None],
) -> list[dict[str, Any]]:
    """Write the waves, and return their index. The folder changes only once every wave is ready."""
    from dask.system import CPU_COUNT

    motion_names = distinct_names([source.name for source in sources])
    site_names = distinct_names([site.name for site in sites])
    pairs = list(product(motion_names, site_names))
    stems = file_stems(f"{motion[:_MOST_NAME_CHARACTERS]}_{site}" for motion, site in pairs)
    files = [f"{stem}.csv" for stem in stems]
    ours = _replaceable_files(out, files)
    threads = workers or CPU_COUNT
    samples = len(sites) * max(source.samples for source in sources)
    backend = backend_for(backend, MATCHING_SECONDS * samples * len(sources) / threads)
    batch = max(1, _GPU_BATCH_SAMPLES // samples) if backend == "cupy" else 1
    out.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory(prefix=".waves-", dir=out) as drafts:

        def write(first: int) -> list[dict[str, Any]]:
            waves = excite_batch(sources[first : first + batch], sites, backend)
            rows = []
            for at, wave in enumerate(chain.from_iterable(waves), first * len(sites)):
                text = _csv(wave)
                Path(drafts, str(at)).write_bytes(text)
                names = {"file": files[at], "motion": pairs[at][0], "site": pairs[at][1]}
                rows.append({**names, **_about(wave), "sha256": hashlib.sha256(text).hexdigest()})
            return rows

        index: list[dict[str, Any]] = []
        pool = ThreadPoolExecutor(threads)
        try:
            for rows in pool.map(write, range(0, len(sources), batch)):
                index += rows
                advance(len(rows))
        finally:
            pool.shutdown(cancel_futures=True)
        listing = json.dumps({"waves": index}, indent=1) + "\n"
        Path(drafts, INDEX).write_text(listing, encoding="utf-8")
        for name in ours:
            (out / name).unlink(missing_ok=True)
        os.replace(Path(drafts, INDEX), out / INDEX)
        for at, name in enumerate(files):
            os.replace(Path(drafts, str(at)), out / name)
    return index


def read_written(out: Path, row: dict[str, Any]) -> Motion:
    """The wave of one row of the index."""
    acc = np.loadtxt(out / row["file"], delimiter=",", skiprows=1, usecols=1)
    return Motion(acc, row["dt"], row["motion"])


def _replaceable_files(out: Path, files: Sequence[str]) -> set[str]:
    """The files of an earlier call. Raises if one of ``files`` would replace any other file."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file; give a folder to --out")
    ours = _written_before(out)
    for name in files:
        if name not in ours and os.path.lexists(out / name):
            raise InputError(
                f"{out / name}: exists, and is not as this command left it; "
                "move it, or choose another --out"
            )
    return ours


def _written_before(out: Path) -> set[str]:
    """The files of an earlier call that nobody has changed since."""
    if not os.path.lexists(out / INDEX):
        return set()
    try:
        waves = json.loads((out / INDEX).read_text(encoding="utf-8"))["waves"]
        listed = {wave["file"]: wave["sha256"] for wave in waves}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{out / INDEX}: was not written by this command; move it, or choose another --out"
        ) from None
    return {
        path.name
        for path in out.glob("*.csv")
        if path.name in listed
        and path.is_file()
        and hashlib.sha256(path.read_bytes()).hexdigest() == listed[path.name]
    }


def _csv(wave: Excitation) -> bytes:
    """With all the digits of the acceleration, so that it reads back exactly."""
    # Adding 0.0 turns -0.0 into 0.0.
    rows = zip(wave.motion.time.tolist(), (wave.motion.acc + 0.0).tolist(), strict=True)
    return ("time,acc\n" + "".join(f"{time:.12g},{acc!r}\n" for time, acc in rows)).encode()


def _about(wave: Excitation) -> dict[str, Any]:
    about: dict[str, Any] = {"dt": wave.motion.dt, "PGA": wave.motion.pga, "PGV": wave.motion.pgv}
    if "fit_damping" in wave.facts.dims:
        names = ("damping", "min", "SI", "scatter", "mean", "met")
        columns = zip(*(wave.facts[f"fit_{name}"].values.tolist() for name in names), strict=True)
        about["criteria"] = [
            dict(zip(names, row, strict=True)) | {"met": bool(row[-1])} for row in columns
        ]
    return about | {"flags": list(wave.flags)}
