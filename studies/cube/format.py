"""Where things are in a cube of format 1, and what is there. See docs/cube-format.md."""

import json
import os
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.cube.blocks import Blocks
from quakecube.studies.digest import digest_of
from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import Motion

FORMAT_VERSION = 1
CUBE = "cube.zarr"
# The larger cube that --extend builds beside the old one, until it takes its place.
EXTENSION = "extension.zarr"
RECORDS = "blocks/record"
WAVE_FILES = (".zarray", "0", ".zattrs")


@dataclass(frozen=True)
class Layout:
    path: Path
    blocks: Blocks
    # The dimensions and the zarr metadata of each variable that blocks compute.
    results: dict[str, tuple[tuple[str, ...], dict[str, Any]]]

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

    def has_block(self, number: int) -> bool:
        files = {RECORDS: str(number), **self.chunks_of(number)}
        return all((self.path / folder / name).exists() for folder, name in files.items())

    def finished(self) -> set[int]:
        """The blocks that have their record and all their chunks."""
        done = {int(name) for name in _chunk_files(self.path / RECORDS)}
        for name, (_, meta) in self.results.items():
            found = _chunk_files(self.path / name)
            grid = zip(meta["shape"], meta["chunks"], strict=True)
            if len(found) != prod(-(-size // chunk) for size, chunk in grid):
                found.add("")
                done = {n for n in done if self.chunks_of(n).get(name, "") in found}
        return done

    def record(self, number: int) -> list[dict[str, Any]]:
        """What computed the motions of a finished block."""
        # One vlen-utf8 string: the count and the length, of four bytes each, and then the text.
        return list(json.loads((self.path / RECORDS / str(number)).read_bytes()[8:]))


def _chunk_files(folder: Path) -> set[str]:
    names = os.listdir(folder) if folder.is_dir() else []
    return {name for name in names if name[0].isdigit() and name.replace(".", "").isdigit()}


def read_json(file: Path) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(file.read_bytes())
    return content


def read_metadata(path: Path) -> dict[str, Any]:
    """The consolidated metadata, which alone says what a cube holds. Refuses all but format 1."""
    found: dict[str, Any] = {}
    for name in (".zattrs", "zarr.json", ".zmetadata"):
        try:
            content = found[name] = read_json(path / name)
            attrs = content.get("metadata", {}).get(".zattrs", content.get("attributes", content))
            number = attrs["format_version"]
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, AttributeError):
            found.pop(name, None)
            continue
        if number != FORMAT_VERSION:
            raise InputError(
                f"{path}: the cube has format {number}, and this quakecube reads formats up to "
                f"{FORMAT_VERSION}; upgrade to a newer quakecube"
            )
    if not found:
        raise InputError(f"{path}: holds no cube; give a folder that 'quakecube run' wrote")
    metadata: dict[str, Any] = found.get(".zmetadata", {}).get("metadata", {})
    if not {"study", "chunks", "results"} <= set(metadata.get(".zattrs", {})):
        raise InputError(
            f"{path}: the cube's .zmetadata is missing or damaged; "
            "copy the folder again with its hidden files, or run the study into another"
        )
    return metadata


def read_attrs(path: Path) -> dict[str, Any]:
    attrs: dict[str, Any] = read_metadata(path)[".zattrs"]
    return attrs


def stored_inputs(attrs: dict[str, Any]) -> dict[str, dict[str, int]]:
    """The position of each hash among the ``sites`` and among the ``motions``."""
    study = json.loads(attrs["study"])
    return {
        key: {item["hash"]: at for at, item in enumerate(study[key])}
        for key in ("sites", "motions")
    }


def read_layout(path: Path) -> Layout:
    metadata = read_metadata(path)
    chunks = json.loads(metadata[".zattrs"]["chunks"])
    sizes = {dim: metadata[f"{dim}/.zarray"]["shape"][0] for dim in chunks}
    results = {
        name: (tuple(metadata[f"{name}/.zattrs"]["_ARRAY_DIMENSIONS"]), metadata[f"{name}/.zarray"])
        for name in json.loads(metadata[".zattrs"]["results"])
    }
    return Layout(path, Blocks(sizes, chunks), results)


def read_chunk(file: Path, meta: dict[str, Any]) -> Array:
    """One whole chunk of the zarr array that ``meta`` describes."""
    from numcodecs import get_codec  # type: ignore[import-untyped]

    raw = get_codec(meta["compressor"]).decode(file.read_bytes())
    return np.frombuffer(raw, meta["dtype"]).reshape(meta["chunks"])


def wave_key(motion_hash: str, site_hash: str) -> str:
    return digest_of(motion_hash, site_hash)[:32]


def has_wave(path: Path, key: str) -> bool:
    return all((path / "waves" / key / name).exists() for name in WAVE_FILES)


def wave_attrs(path: Path, key: str) -> dict[str, Any]:
    return read_json(path / "waves" / key / ".zattrs")


def read_wave(path: Path, key: str, name: str) -> Motion:
    folder = path / "waves" / key
    acc = read_chunk(folder / "0", read_json(folder / ".zarray"))
    return Motion(acc, wave_attrs(path, key)["dt"], name)
