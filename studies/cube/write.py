"""Writes a cube, so that a kill or a power cut at any moment leaves a valid cube.

Every file is written in a drafts folder of the run, flushed to the disk, and renamed into place.
zarr does not flush, so chunks are encoded here. A worker that outlives its run finds its drafts
folder gone, and can write nothing.
"""

import json
import platform
import shutil
import uuid
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.atomic import replace_files
from quakecube.studies.cube.blocks import Blocks
from quakecube.studies.cube.encoding import (
    CHECKSUM_BYTES,
    checked_json_bytes,
    encode_chunk,
    json_bytes,
)
from quakecube.studies.cube.facts import Arrays, stack_facts
from quakecube.studies.cube.format import (
    FORMAT_VERSION,
    METADATA,
    METADATA_COPY,
    RECORDS,
    Layout,
    Metadata,
    array_metadata,
    chunk_regions,
    has_facts,
    layout_of,
    read_metadata,
    records_metadata,
    unlisted_metadata,
)
from quakecube.studies.cube.wave_folders import wave_store
from quakecube.studies.study.definition import Study

_PACKAGES = ("quakecube", "numpy", "scipy", "xarray", "zarr", "dask")
_FACT_VALUES_IN_A_CHUNK = 2**21

# One entry for each worker that computed a part of a block.
BlockRecord = list[dict[str, Any]]
# The results of some motions of a block, each as (motion, …), and their record.
BlockPart = tuple[dict[str, Array], BlockRecord]


def publish(path: Path, metadata: Metadata, drafts: Path) -> None:
    """Replace the metadata. Readers see no change until ``.zmetadata``, the last, is in place."""
    whole = {"zarr_consolidated_format": 1, "metadata": metadata}
    files = {path / ".zattrs": json_bytes(metadata[".zattrs"])}
    if metadata[".zattrs"]["format_version"] == 1:
        files[path / METADATA] = json_bytes(whole)
    else:
        content = checked_json_bytes(whole)
        files[path / METADATA_COPY] = content
        files[path / METADATA] = content
    _write_files(files, drafts)


def _write_files(files: Mapping[Path, bytes], drafts: Path) -> None:
    for folder in sorted({file.parent for file in files}):
        folder.mkdir(parents=True, exist_ok=True)
    replace_files(files, drafts)


def _chunk_shape(shape: tuple[int, ...]) -> list[int]:
    """A coordinate is one chunk. A large fact is cut along ``motion``."""
    if len(shape) == 1:
        return list(shape)
    sites, motions, *others = shape
    most_motions = max(1, _FACT_VALUES_IN_A_CHUNK // (sites * prod(others)))
    return [sites, min(motions, most_motions), *others]


def _write_arrays(path: Path, arrays: Arrays, format_version: int, drafts: Path) -> Metadata:
    """Write coordinates or facts, in place of any of the same name. Returns their metadata."""
    metadata: Metadata = {}
    files: dict[Path, bytes] = {}
    for name, (dims, values, attrs) in arrays.items():
        chunks = _chunk_shape(values.shape)
        dtype = values.dtype.newbyteorder("<").str
        meta = array_metadata(list(values.shape), chunks, dtype, format_version)
        metadata[f"{name}/.zarray"] = meta
        metadata[f"{name}/.zattrs"] = {"_ARRAY_DIMENSIONS": list(dims), **attrs}
        shutil.rmtree(path / name, ignore_errors=True)
        for chunk, region in chunk_regions(meta):
            files[path / name / chunk] = encode_chunk(values[region], meta)
    files |= {path / name: json_bytes(content) for name, content in metadata.items()}
    _write_files(files, drafts)
    return metadata


def write_frame(
    path: Path,
    attrs: Mapping[str, Any],
    coordinates: Mapping[str, tuple[str, Any, dict[str, str]]],
    results: Mapping[str, tuple[tuple[str, ...], dict[str, str]]],
    drafts: Path,
) -> Layout:
    """Write the coordinates and all metadata. The cube is then unfinished, and has no facts.

    ``results`` has the dimensions and the attributes of each variable that blocks compute.
    """
    format_version = attrs["format_version"]
    block = json.loads(attrs["chunks"])
    arrays: Arrays = {
        name: ((dim,), values, about) for name, (dim, values, about) in coordinates.items()
    }
    labels = sorted(name for name, (dim, _, _) in coordinates.items() if dim != name)
    metadata = _write_arrays(path, arrays, format_version, drafts)

    described: Metadata = {".zgroup": {"zarr_format": 2}}
    dtype = np.dtype(attrs["precision"]).newbyteorder("<").str
    for name, (dims, about) in results.items():
        shape = [coordinates[dim][1].size for dim in dims]
        chunks = [block.get(dim, size) for dim, size in zip(dims, shape, strict=True)]
        described[f"{name}/.zarray"] = array_metadata(shape, chunks, dtype, format_version)
        described[f"{name}/.zattrs"] = {"_ARRAY_DIMENSIONS": list(dims), **about}
    metadata |= described
    metadata[".zattrs"] = {**attrs, "complete": 0, "coordinates": " ".join(labels)}
    layout = layout_of(path, metadata)
    described |= unlisted_metadata(layout)
    _write_files({path / name: json_bytes(content) for name, content in described.items()}, drafts)
    publish(path, metadata, drafts)
    return layout


def write_study_frame(path: Path, attrs: Mapping[str, Any], study: Study, drafts: Path) -> Layout:
    """``write_frame`` for a study. This also repairs a cube, and keeps its waves and blocks."""
    declared = {variable.name: variable for variable in study.variables}
    results = {
        name: (("site", "motion", *declared[name].dims), declared[name].attrs)
        for name in json.loads(attrs["results"])
    }
    return write_frame(path, attrs, study.coordinates(), results, drafts)


def _changeable_attrs(study: Study, analyses: Mapping[str, Any]) -> dict[str, str]:
    """The attributes that can change while the numbers stay."""
    return {
        "name": study.name,
        "study_file": json.dumps(study.entry.value),
        "analyses": json.dumps(analyses),
    }


def create(
    path: Path,
    study: Study,
    analyses: Mapping[str, Any],
    blocks: Blocks,
    pack_motions: int,
    precision: str,
    drafts: Path,
) -> None:
    """Create an empty cube, which appears all at once."""
    versions = {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}
    attrs = {
        "format_version": FORMAT_VERSION,
        "kind": study.kind.name,
        "peaks": study.peaks,
        "precision": precision,
        "backend": "",
        "devices": "{}",
        "study": json.dumps(study.resolved()),
        "chunks": json.dumps(blocks.chunks),
        "pack_motions": pack_motions,
        "results": json.dumps([variable.name for variable in study.variables]),
        "versions": json.dumps(versions),
        **_changeable_attrs(study, analyses),
    }
    folder = drafts / uuid.uuid4().hex
    folder.mkdir()
    write_study_frame(folder, attrs, study, drafts)
    folder.rename(path)


def write_facts(layout: Layout, drafts: Path) -> None:
    """Add the facts about the waves, unless they are there. All waves must be stored."""
    metadata = read_metadata(layout.path)
    if has_facts(metadata):
        return
    facts = stack_facts(wave_store(layout), json.loads(metadata[".zattrs"]["study"]))
    taken = [name for name in facts if f"{name}/.zarray" in metadata]
    if taken:
        raise ValueError(f"the cube already has {', '.join(taken)}, so no fact can be called that")
    added = _write_arrays(layout.path, facts, layout.version, drafts)
    publish(layout.path, added | metadata, drafts)


def join_block(parts: Sequence[BlockPart]) -> BlockPart:
    """Join parts along ``motion``. The record gets one entry for each maker."""
    if len(parts) == 1:
        return parts[0]
    results = {name: np.concatenate([own[name] for own, _ in parts]) for name in parts[0][0]}
    motions: dict[tuple[tuple[str, str], ...], list[int]] = defaultdict(list)
    for _, record in parts:
        for entry in record:
            motions[maker_of(entry)] += entry["motions"]
    return results, [{**dict(maker), "motions": sorted(set(at))} for maker, at in motions.items()]


def maker_of(entry: Mapping[str, Any]) -> tuple[tuple[str, str], ...]:
    """The items of a record's entry that say what computed it."""
    return tuple(item for item in entry.items() if item[0] not in ("motions", "checksums"))


def encode_block(
    layout: Layout, number: int, results: Mapping[str, Array], record: BlockRecord
) -> dict[Path, bytes]:
    """The files of a block, with its record last. Each result is (motion, …)."""
    files = {}
    checksums = {}
    for name, chunk in layout.chunks_of(number).items():
        stored = encode_chunk(results[name][None], layout.results[name][1])
        files[layout.path / name / chunk] = stored
        checksums[name] = stored[-CHECKSUM_BYTES:].hex()
    if layout.version > 1:
        record = [record[0] | {"checksums": checksums}, *record[1:]]
    text = np.array([json.dumps(record)], dtype=object)
    meta = records_metadata(layout.blocks.count, layout.version)
    return files | {layout.path / RECORDS / str(number): encode_chunk(text, meta)}


class Makers:
    """Counts the blocks that each back end, device and version of quakecube worked on."""

    def __init__(self, records: Iterable[BlockRecord] = ()) -> None:
        self.counts: dict[str, Counter[str]] = {
            key: Counter() for key in ("backend", "device", "version")
        }
        for record in records:
            self.add(record)

    def add(self, record: BlockRecord) -> None:
        for key, counter in self.counts.items():
            counter.update({entry[key] for entry in record})


def finish(
    layout: Layout, study: Study, analyses: Mapping[str, Any], makers: Makers, drafts: Path
) -> None:
    """Mark the cube as complete. Store what computed it, and the requested analyses."""
    metadata = read_metadata(layout.path)
    attrs = metadata[".zattrs"] | {
        **_changeable_attrs(study, analyses),
        "backend": ", ".join(sorted(makers.counts["backend"])),
        "devices": json.dumps(makers.counts["device"], sort_keys=True),
        "releases": json.dumps(makers.counts["version"], sort_keys=True),
        "complete": 1,
    }
    if attrs != metadata[".zattrs"]:
        publish(layout.path, metadata | {".zattrs": attrs}, drafts)
