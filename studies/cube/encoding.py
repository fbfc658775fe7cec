"""Turns values into stored bytes and back. Bytes are checked before they are decoded."""

import json
import os
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.errors import InputError

CHECKSUM_BYTES = 4
CHECKSUM_CODEC = {"id": "crc32c"}
BLOSC_CODEC = {"id": "blosc", "cname": "lz4", "clevel": 5, "shuffle": 1, "blocksize": 0}
TEXT_CODEC = {"id": "vlen-utf8"}
# A checked JSON file starts with this. The checksum covers all bytes after it.
_JSON_HEAD = '{{"crc32c": "{:08x}",'
_JSON_HEAD_BYTES = len(_JSON_HEAD.format(0))
# The format's version, three more bytes, and the sizes of the data, a piece, and the whole frame.
_BLOSC_HEADER = struct.Struct("<B3xIII")
_BLOSC_VERSION = 2
# A chunk of text starts with the number of its texts.
_TEXT_COUNT_BYTES = 4
_MOST_TEXT_BYTES = 2**30


class DamagedFile(InputError):
    """A file of a cube is lost, or does not hold what was written."""

    def __init__(self, file: Path, problem: str) -> None:
        super().__init__(file, problem)
        self.file = file
        self.problem = problem

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.problem}; copy the file again, "
            "or run the study again to recompute only what is damaged"
        )


@contextmanager
def open_file(file: Path) -> Iterator[IO[bytes]]:
    """Open a file of a cube, which must be there."""
    try:
        try:
            stream = file.open("rb")
        except FileNotFoundError:
            # NFS remembers that a file did not exist. Listing its folder makes it ask again.
            os.listdir(file.parent)
            stream = file.open("rb")
    except (FileNotFoundError, NotADirectoryError):
        raise DamagedFile(file, "the file is missing") from None
    except (IsADirectoryError, PermissionError):
        # Windows raises PermissionError for a folder.
        if not file.is_dir():
            raise
        raise DamagedFile(file, "a folder is in the place of the file") from None
    with stream:
        yield stream


def read_file(file: Path) -> bytes:
    with open_file(file) as stream:
        return stream.read()


def checksum(data: bytes | memoryview) -> int:
    """CRC-32C, which the processor computes ten times as fast as zlib's CRC-32."""
    from numcodecs import CRC32C  # type: ignore[import-untyped]

    return int(CRC32C.checksum(np.frombuffer(data, np.uint8)))


def checksum_bytes(data: bytes | memoryview) -> bytes:
    return checksum(data).to_bytes(CHECKSUM_BYTES, "little")


def with_checksum(data: bytes) -> bytes:
    return data + checksum_bytes(data)


def checked(stored: bytes, file: Path) -> memoryview:
    """The data without the checksum that ends it."""
    data = memoryview(stored)[:-CHECKSUM_BYTES]
    # We never store empty data. Four zero bytes would pass as its checksum.
    if not data or checksum(data) != int.from_bytes(stored[-CHECKSUM_BYTES:], "little"):
        raise DamagedFile(file, "the file is damaged (its checksum is wrong)")
    return data


def json_bytes(content: Any) -> bytes:
    return json.dumps(content, indent=1, sort_keys=True).encode()


def checked_json_bytes(content: Mapping[str, Any]) -> bytes:
    """A JSON object that holds its own checksum as its first key."""
    body = json_bytes(content).removeprefix(b"{")
    return _JSON_HEAD.format(checksum(body)).encode() + body


def read_json(file: Path) -> dict[str, Any]:
    """A JSON object. It has the key ``crc32c`` only if that checksum is right."""
    stored = read_file(file)
    try:
        content = json.loads(stored)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise DamagedFile(file, "the file is damaged (it is not JSON)")
    if "crc32c" in content:
        head = stored[:_JSON_HEAD_BYTES]
        body = stored[_JSON_HEAD_BYTES:]
        if head != _JSON_HEAD.format(checksum(body)).encode():
            raise DamagedFile(file, "the file is damaged (its checksum is wrong)")
    return content


def blank(shape: Any, dtype: Any) -> Any:
    """An array of missing values: NaN, empty text or 0."""
    fill_value = {"f": np.nan, "O": ""}.get(np.dtype(dtype).kind, 0)
    return np.full(shape, fill_value, dtype)


def _codec(config: Mapping[str, Any]) -> Any:
    import numcodecs

    # As in zarr: Blosc's own threads would compete with ours.
    numcodecs.blosc.use_threads = False
    return numcodecs.get_codec(config)


def _codecs(meta: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [codec for codec in (*(meta["filters"] or ()), meta["compressor"]) if codec]


def encode_chunk(values: Any, meta: Mapping[str, Any]) -> bytes:
    """A chunk of the zarr array that ``meta`` describes. Values that fill it are not copied."""
    if list(values.shape) == meta["chunks"]:
        data = np.ascontiguousarray(values, meta["dtype"])
    else:
        data = blank(meta["chunks"], meta["dtype"])
        data[tuple(map(slice, values.shape))] = values
    encoded: Any = data.ravel()
    for codec in _codecs(meta):
        if codec == CHECKSUM_CODEC:
            encoded = with_checksum(bytes(encoded))
        else:
            encoded = _codec(codec).encode(encoded)
    return bytes(encoded)


def read_chunk(file: Path, meta: Mapping[str, Any]) -> Array:
    """One whole chunk of the zarr array that ``meta`` describes."""
    data: Any = read_file(file)
    try:
        for codec in reversed(_codecs(meta)):
            if codec == CHECKSUM_CODEC:
                data = checked(data, file)
            else:
                _check_sizes(data, codec, meta)
                data = _codec(codec).decode(data)
        values = data if meta["dtype"] == "|O" else np.frombuffer(data, meta["dtype"])
        chunk: Array = values.reshape(meta["chunks"])
    except DamagedFile:
        raise
    except (RuntimeError, ValueError, TypeError) as error:
        raise DamagedFile(file, f"the file is damaged ({error})") from None
    return chunk


def _check_sizes(data: bytes, codec: Mapping[str, Any], meta: Mapping[str, Any]) -> None:
    """The decoders trust the sizes in a header, and would read past the end of a cut file."""
    count = prod(meta["chunks"])
    if codec == TEXT_CODEC and int.from_bytes(data[:_TEXT_COUNT_BYTES], "little") != count:
        raise ValueError("it holds the wrong number of texts")
    if codec["id"] == "blosc":
        if len(data) < _BLOSC_HEADER.size:
            raise ValueError("it is cut short")
        version, decoded_size, _, stored_size = _BLOSC_HEADER.unpack_from(data)
        if meta["dtype"] == "|O":
            size_is_right = decoded_size <= _MOST_TEXT_BYTES
        else:
            size_is_right = decoded_size == count * np.dtype(meta["dtype"]).itemsize
        if version != _BLOSC_VERSION or stored_size != len(data) or not size_is_right:
            raise ValueError("its size does not agree with its header")
