"""Where things are in a cube, and what is there. See docs/cube-format.md."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from math import ceil, prod
from pathlib import Path
from typing import Any

from quakecube.studies.cube.blocks import Blocks
from quakecube.studies.cube.encoding import (
    BLOSC_CODEC,
    CHECKSUM_CODEC,
    TEXT_CODEC,
    DamagedFile,
    read_chunk,
    read_json,
)
from quakecube.studies.errors import InputError

FORMAT_VERSION = 2
CUBE = "cube.zarr"
# The larger cube that --extend builds beside the old one, until it takes its place.
EXTENSION = "extension.zarr"
RECORDS = "blocks/record"
WAVES = "waves"
METADATA = ".zmetadata"
METADATA_COPY = "blocks/metadata.json"
# The attributes that determine what the stored bytes mean. They never change.
FIXED_ATTRS = ("format_version", "kind", "peaks", "precision", "study", "chunks", "results")
# Each entry of a block's record has at least these.
_RECORD_KEYS = {"motions", "backend", "device", "version"}

# By file name: the content of each of zarr's metadata files.
Metadata = dict[str, Any]


@dataclass(frozen=True)
class Layout:
    """What a task must know of a cube. It is small, however large the study is."""

    path: Path
    version: int
    blocks: Blocks
    # The dimensions and the zarr metadata of each variable that blocks compute.
    results: dict[str, tuple[tuple[str, ...], dict[str, Any]]]
    pack_motions: int | None  # motions in a pack of waves; format 1 has no packs

    def chunks_of(self, number: int) -> dict[str, str]:
        """The file of each variable that a block writes.

        Of the blocks that share a chunk of a variable with fewer dimensions, the first owns it.
        """
        index = self.blocks.index(number)
        return {
            name: ".".join(str(index.get(dim, 0)) for dim in dims)
            for name, (dims, _) in self.results.items()
            if not any(at for dim, at in index.items() if dim not in dims)
        }

    def recorded(self) -> set[int]:
        """The blocks that have a record."""
        names = filter(str.isdigit, numbered_files(self.path / RECORDS))
        return {number for number in map(int, names) if number < self.blocks.count}

    def finished(self) -> set[int]:
        """The blocks that have their record and all their chunks. No file is read."""
        done = self.recorded()
        for name, (_, meta) in self.results.items():
            present = numbered_files(self.path / name)
            if len(present) != prod(chunk_counts(meta)):
                done = {number for number in done if not self._lacks_chunk(number, name, present)}
        return done

    def _lacks_chunk(self, number: int, name: str, present: set[str]) -> bool:
        chunks = self.chunks_of(number)
        return name in chunks and chunks[name] not in present

    def files_of(self, number: int) -> list[Path]:
        chunks = [self.path / name / chunk for name, chunk in self.chunks_of(number).items()]
        return [*chunks, self.path / RECORDS / str(number)]

    def record(self, number: int) -> list[dict[str, Any]]:
        """What computed the motions of a finished block."""
        file = self.path / RECORDS / str(number)
        (text,) = read_chunk(file, records_metadata(self.blocks.count, self.version))
        with suppress(ValueError, TypeError):
            entries = list(json.loads(text))
            if entries and all(_RECORD_KEYS.issubset(entry) for entry in entries):
                return entries
        raise DamagedFile(file, "the file is damaged (it is not the record of a block)")


def numbered_files(folder: Path) -> set[str]:
    """The chunks or packs in a folder. Listing it leaves no "does not exist" in NFS's cache."""
    try:
        names = os.listdir(folder)
    except (FileNotFoundError, NotADirectoryError):
        return set()
    return {name for name in names if name[0].isdigit() and name.replace(".", "").isdigit()}


def chunk_counts(meta: Mapping[str, Any]) -> list[int]:
    return [ceil(size / chunk) for size, chunk in zip(meta["shape"], meta["chunks"], strict=True)]


def chunk_regions(meta: Mapping[str, Any]) -> Iterator[tuple[str, tuple[slice, ...]]]:
    """The file name of each chunk of an array, and its place in the array."""
    for index in product(*map(range, chunk_counts(meta))):
        places = zip(index, meta["chunks"], strict=True)
        region = tuple(slice(at * length, (at + 1) * length) for at, length in places)
        yield ".".join(map(str, index)), region


def array_metadata(
    shape: list[int], chunks: list[int], dtype: str, version: int, *, compress: bool = True
) -> dict[str, Any]:
    """A ``.zarray``. zarr decodes with the "compressor" first, so the checksum takes that place."""
    codecs: list[dict[str, Any]] = [TEXT_CODEC] if dtype == "|O" else []
    compressor: dict[str, Any] | None = BLOSC_CODEC if compress else None
    if version > 1:
        if compressor:
            codecs.append(compressor)
        compressor = CHECKSUM_CODEC
    return {
        "zarr_format": 2,
        "shape": shape,
        "chunks": chunks,
        "dtype": dtype,
        "fill_value": "NaN" if dtype.startswith("<f") else None,
        "order": "C",
        "filters": codecs or None,
        "compressor": compressor,
        "dimension_separator": ".",
    }


def records_metadata(count: int, version: int) -> dict[str, Any]:
    return array_metadata([count], [1], "|O", version, compress=False) | {"fill_value": ""}


def unlisted_metadata(layout: Layout) -> Metadata:
    """zarr's metadata files that ``.zmetadata`` leaves out."""
    group = {"zarr_format": 2}
    return {
        "blocks/.zgroup": group,
        f"{RECORDS}/.zarray": records_metadata(layout.blocks.count, layout.version),
        f"{RECORDS}/.zattrs": {"_ARRAY_DIMENSIONS": ["block"]},
        f"{WAVES}/.zgroup": group,
    }


def array_names(metadata: Metadata) -> list[str]:
    return [key.removesuffix("/.zarray") for key in metadata if key.endswith("/.zarray")]


def dims_of(metadata: Metadata, name: str) -> tuple[str, ...]:
    return tuple(metadata[f"{name}/.zattrs"]["_ARRAY_DIMENSIONS"])


def has_facts(metadata: Metadata) -> bool:
    """All facts are added at once, and ``flags`` is always one of them."""
    return "flags/.zarray" in metadata


def read_metadata(path: Path, name: str = METADATA) -> Metadata:
    """The consolidated metadata, which alone says what a cube holds."""
    try:
        content = read_json(path / name)
    except DamagedFile:
        _require_cube(path)
        raise
    try:
        metadata: Metadata = content["metadata"]
        version = metadata[".zattrs"]["format_version"]
    except (KeyError, TypeError):
        _require_cube(path)
        raise DamagedFile(path / name, "the file is damaged (it describes no cube)") from None
    if "crc32c" in content:
        _require_known(path, version)
    elif version == 1:
        _check_format_1(path, metadata)
    else:
        _require_cube(path)
        raise DamagedFile(path / name, "the file is damaged (it has no checksum)")
    return metadata


def _require_known(path: Path, version: object) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: the cube has format {version}, and this quakecube reads formats up to "
            f"{FORMAT_VERSION}; upgrade to a newer quakecube"
        )


def _require_cube(path: Path) -> None:
    """Refuse a folder that is not a quakecube cube, and a cube of a newer format."""
    for name in (".zattrs", "zarr.json"):
        with suppress(DamagedFile, KeyError, TypeError):
            content = read_json(path / name)
            _require_known(path, content.get("attributes", content)["format_version"])
            return
    if not (path / RECORDS).is_dir():
        raise InputError(f"{path}: holds no cube; give a folder that 'quakecube run' wrote")


def _check_format_1(path: Path, metadata: Metadata) -> None:
    """Format 1 has no checksum, but it holds all metadata twice."""
    try:
        layout_of(path, metadata)
        json.loads(metadata[".zattrs"]["study"])
        for name in array_names(metadata):
            dims_of(metadata, name)
    except (KeyError, ValueError, TypeError):
        raise DamagedFile(path / METADATA, "the file is damaged (it describes no cube)") from None
    for name, listed in metadata.items():
        try:
            own = read_json(path / name)
        except DamagedFile:
            # Nothing reads that file, and 'verify' reports it.
            continue
        keys = FIXED_ATTRS if name == ".zattrs" else {*listed, *own}
        if any(listed.get(key) != own.get(key) for key in keys):
            raise DamagedFile(path / METADATA, f"the file and {name} differ, so one is damaged")


def read_attrs(path: Path) -> dict[str, Any]:
    attrs: dict[str, Any] = read_metadata(path)[".zattrs"]
    return attrs


def layout_of(path: Path, metadata: Metadata) -> Layout:
    attrs = metadata[".zattrs"]
    chunks = json.loads(attrs["chunks"])
    sizes = {dim: metadata[f"{dim}/.zarray"]["shape"][0] for dim in chunks}
    results = {
        name: (dims_of(metadata, name), metadata[f"{name}/.zarray"])
        for name in json.loads(attrs["results"])
    }
    blocks = Blocks(sizes, chunks)
    return Layout(path, attrs["format_version"], blocks, results, attrs.get("pack_motions"))


def read_layout(path: Path) -> Layout:
    return layout_of(path, read_metadata(path))
