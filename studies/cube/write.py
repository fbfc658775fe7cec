"""Writes a cube, so that a kill or a power cut at any moment leaves a true one.

Every file is written in the run's own scratch folder, flushed to the disk, and renamed into place.
zarr does not flush, so chunks are encoded here. A worker that outlives its run finds the scratch
folder gone, and can write nothing.
"""

import json
import os
import platform
import shutil
import uuid
from collections import Counter
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numcodecs import Blosc, VLenUTF8, get_codec  # type: ignore[import-untyped]

from gpukern.arguments import Array
from quakecube.studies.atomic import flush_files, replace_files
from quakecube.studies.cube.blocks import Blocks
from quakecube.studies.cube.facts import stack_facts
from quakecube.studies.cube.format import (
    FORMAT_VERSION,
    RECORDS,
    WAVE_FILES,
    Layout,
    has_wave,
    read_json,
    read_metadata,
    wave_attrs,
    wave_key,
)
from quakecube.studies.sites.site_motions import Excitation
from quakecube.studies.study.definition import Study

_COMPRESSOR = Blosc("lz4", 5, Blosc.SHUFFLE).get_config()
_PACKAGES = ("quakecube", "numpy", "scipy", "xarray", "zarr", "dask")


def _json(content: Any) -> bytes:
    return json.dumps(content, indent=1, sort_keys=True).encode()


def _array_metadata(shape: list[int], chunks: list[int], dtype: str) -> dict[str, Any]:
    return {
        "zarr_format": 2,
        "shape": shape,
        "chunks": chunks,
        "dtype": dtype,
        "fill_value": "NaN",
        "order": "C",
        "filters": None,
        "compressor": _COMPRESSOR,
        "dimension_separator": ".",
    }


def _encode(values: Array, meta: Mapping[str, Any]) -> bytes:
    chunk = np.full(meta["chunks"], np.nan, meta["dtype"])
    chunk[tuple(map(slice, values.shape))] = values
    return bytes(get_codec(meta["compressor"]).encode(chunk))


def _draft(data: xr.Dataset, scratch: Path) -> tuple[Path, dict[str, Any]]:
    """A dataset as a flushed zarr group in the scratch folder, and its metadata."""
    folder = scratch / uuid.uuid4().hex
    data.to_zarr(folder, zarr_format=2, consolidated=False)
    flush_files(filter(Path.is_file, folder.rglob("*")))
    files = sorted(folder.rglob(".z*"))
    return folder, {file.relative_to(folder).as_posix(): read_json(file) for file in files}


def _publish(path: Path, metadata: Mapping[str, Any], scratch: Path) -> None:
    """Readers see no new variable until ``.zmetadata`` is replaced."""
    whole = {"zarr_consolidated_format": 1, "metadata": metadata}
    replace_files(
        {path / ".zattrs": _json(metadata[".zattrs"]), path / ".zmetadata": _json(whole)}, scratch
    )


def _requests(study: Study, analyses: Mapping[str, Any]) -> dict[str, str]:
    """The attributes that can change while the numbers stay."""
    return {
        "name": study.name,
        "study_file": json.dumps(study.entry.value),
        "analyses": json.dumps(analyses),
    }


def wave_keys(study: Study) -> list[list[str]]:
    """By site, and then by motion."""
    return [[wave_key(m.digest, site.digest) for m in study.sources] for site in study.sites]


def create(
    path: Path,
    study: Study,
    analyses: Mapping[str, Any],
    blocks: Blocks,
    precision: str,
    scratch: Path,
    base: Path | None = None,
) -> None:
    """An empty cube, which appears all at once. It takes over the waves of ``base``."""
    variables = study.kind.variables_on(study.grid)
    versions = {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}
    attrs = {
        "format_version": FORMAT_VERSION,
        "complete": 0,
        "kind": study.kind.name,
        "peaks": study.peaks,
        "precision": precision,
        "backend": "",
        "devices": "{}",
        "study": json.dumps(study.resolved()),
        "chunks": json.dumps(blocks.chunks),
        "results": json.dumps([variable.name for variable in variables]),
        "versions": json.dumps(versions),
        **_requests(study, analyses),
    }
    frame = xr.Dataset(coords=study.coordinates(), attrs=attrs)
    folder, metadata = _draft(frame, scratch)

    files: dict[str, Any] = {}
    for variable in variables:
        dims = ["site", "motion", *variable.dims]
        shape = [frame.sizes[dim] for dim in dims]
        chunks = [blocks.chunks.get(dim, frame.sizes[dim]) for dim in dims]
        dtype = np.dtype(precision).newbyteorder("<").str
        files[f"{variable.name}/.zarray"] = _array_metadata(shape, chunks, dtype)
        files[f"{variable.name}/.zattrs"] = {"_ARRAY_DIMENSIONS": dims, **variable.attrs}
    metadata |= files
    text = {"fill_value": "", "filters": [VLenUTF8().get_config()], "compressor": None}
    files["waves/.zgroup"] = files["blocks/.zgroup"] = {"zarr_format": 2}
    files[f"{RECORDS}/.zarray"] = _array_metadata([blocks.count], [1], "|O") | text
    files[f"{RECORDS}/.zattrs"] = {"_ARRAY_DIMENSIONS": ["block"]}
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    replace_files({folder / name: _json(content) for name, content in files.items()}, scratch)

    if base:
        for key in {key for row in wave_keys(study) for key in row if has_wave(base, key)}:
            (folder / "waves" / key).mkdir()
            for file in (Path("waves", key, name) for name in WAVE_FILES):
                try:
                    os.link(base / file, folder / file)
                except OSError:
                    replace_files({folder / file: (base / file).read_bytes()}, scratch)
    _publish(folder, metadata, scratch)
    folder.rename(path)


def write_wave(path: Path, key: str, excitation: Excitation, scratch: Path) -> None:
    motion, folder = excitation.motion, path / "waves" / key
    meta = _array_metadata([motion.acc.size], [motion.acc.size], "<f8")
    attrs = {
        "_ARRAY_DIMENSIONS": [f"time_{motion.acc.size}"],
        "dt": motion.dt,
        "facts": json.dumps(excitation.facts.to_dict()),
        "flags": list(excitation.flags),
    }
    folder.mkdir(exist_ok=True)
    contents = _json(meta), _encode(motion.acc, meta), _json(attrs)
    replace_files(
        {folder / name: data for name, data in zip(WAVE_FILES, contents, strict=True)}, scratch
    )


def write_facts(path: Path, study: Study, scratch: Path) -> None:
    """Add the facts about the motions, unless they are there. Every wave must be."""
    metadata = read_metadata(path)
    if "flags/.zarray" in metadata:
        return
    facts = stack_facts([[wave_attrs(path, key) for key in row] for row in wave_keys(study)])
    if taken := [str(name) for name in facts.variables if f"{name}/.zarray" in metadata]:
        raise ValueError(f"the cube already has {', '.join(taken)}, so no fact can be called that")
    folder, added = _draft(facts, scratch)
    for name in map(str, facts.variables):
        # A killed run may have come this far.
        shutil.rmtree(path / name, ignore_errors=True)
        (folder / name).rename(path / name)
    _publish(path, added | metadata, scratch)


def write_block(
    layout: Layout,
    number: int,
    results: Mapping[str, Array],
    record: list[dict[str, Any]],
    scratch: Path,
) -> None:
    """Write a block's chunks, each (motion, …), and then the record that says so."""
    files = {
        layout.path / name / chunk: _encode(results[name][None], layout.results[name][1])
        for name, chunk in layout.chunks_of(number).items()
    }
    text = VLenUTF8().encode(np.array([json.dumps(record)], dtype=object))
    replace_files(files | {layout.path / RECORDS / str(number): bytes(text)}, scratch)


def finish(layout: Layout, study: Study, analyses: Mapping[str, Any], scratch: Path) -> None:
    """Say what computed the cube and what is asked of it, and mark it as complete."""
    backends: set[str] = set()
    devices: Counter[str] = Counter()
    for number in range(layout.blocks.count):
        parts = layout.record(number)
        backends.update(part["backend"] for part in parts)
        devices.update({part["device"] for part in parts})
    metadata = read_metadata(layout.path)
    attrs = metadata[".zattrs"] | {
        **_requests(study, analyses),
        "backend": ", ".join(sorted(backends)),
        "devices": json.dumps(devices, sort_keys=True),
        "complete": 1,
    }
    if not attrs == metadata[".zattrs"] == read_json(layout.path / ".zattrs"):
        _publish(layout.path, metadata | {".zattrs": attrs}, scratch)
