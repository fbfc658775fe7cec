"""Reads every file of a cube, and says which parts are whole."""

import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from quakecube.studies.cube.encoding import (
    CHECKSUM_BYTES,
    DamagedFile,
    checked,
    json_bytes,
    read_file,
    read_json,
)
from quakecube.studies.cube.format import (
    FIXED_ATTRS,
    METADATA,
    METADATA_COPY,
    Layout,
    Metadata,
    has_facts,
    layout_of,
    read_metadata,
    unlisted_metadata,
)
from quakecube.studies.cube.labels import Labels
from quakecube.studies.cube.lazy import result_array
from quakecube.studies.cube.wave_folders import wave_store
from quakecube.studies.cube.waves import Place, all_places, read_excitation
from quakecube.studies.cube.write import BlockRecord

_READS_AT_ONCE = 8


@dataclass
class Inspection:
    """The result of checking a cube. A part that is not yet computed is not listed."""

    layout: Layout
    complete: bool  # the cube's own attribute
    damage: dict[Path, str] = field(default_factory=dict)
    blocks: dict[int, BlockRecord] = field(default_factory=dict)  # those that are whole
    waves: set[Place] = field(default_factory=set)  # those that are whole
    frame_is_whole: bool = True  # the metadata, the coordinates and the facts

    def add_damage(self, error: DamagedFile) -> None:
        self.damage.setdefault(error.file, error.problem)


def inspect_cube(path: Path) -> Inspection:
    """Check all that a cube stores. Raises only if its ``.zmetadata`` cannot be used."""
    metadata = read_metadata(path)
    inspection = Inspection(layout_of(path, metadata), bool(metadata[".zattrs"]["complete"]))
    _check_frame(inspection, metadata)
    _check_waves(inspection, metadata)
    _check_blocks(inspection)
    return inspection


def _check_blocks(inspection: Inspection) -> None:
    layout = inspection.layout
    numbers = range(layout.blocks.count) if inspection.complete else sorted(layout.recorded())
    pool = ThreadPoolExecutor(_READS_AT_ONCE)
    try:
        answers = pool.map(partial(_check_block, layout), numbers)
        for number, (record, errors) in zip(numbers, answers, strict=True):
            for error in errors:
                inspection.add_damage(error)
            if not errors:
                inspection.blocks[number] = record
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _collecting(errors: list[DamagedFile]) -> Iterator[None]:
    try:
        yield
    except DamagedFile as error:
        errors.append(error)


def _check_frame(inspection: Inspection, metadata: Metadata) -> None:
    layout = inspection.layout
    errors: list[DamagedFile] = []
    for name, content in (metadata | unlisted_metadata(layout)).items():
        with _collecting(errors):
            _check_metadata_file(inspection, name, content)
    if layout.version > 1:
        with _collecting(errors):
            if "crc32c" not in read_json(layout.path / METADATA_COPY):
                raise DamagedFile(layout.path / METADATA_COPY, "the file is damaged (no checksum)")
    labels = Labels(layout, metadata)
    for name in labels.names:
        with _collecting(errors):
            labels.read(name)
    for error in errors:
        inspection.add_damage(error)
    inspection.frame_is_whole = not errors


def _check_metadata_file(inspection: Inspection, name: str, content: dict[str, Any]) -> None:
    """Raise unless one of zarr's metadata files holds ``content``."""
    file = inspection.layout.path / name
    stored = read_json(file)
    if name == ".zattrs" and not inspection.complete:
        # A run that is killed leaves this file one step ahead of .zmetadata.
        same = all(stored.get(key) == content[key] for key in FIXED_ATTRS)
    elif inspection.layout.version == 1:
        same = stored == content
    else:
        same = read_file(file) == json_bytes(content)
    if not same:
        raise DamagedFile(file, f"the file is damaged (it differs from {METADATA})")


def _check_waves(inspection: Inspection, metadata: Metadata) -> None:
    store = wave_store(inspection.layout)
    places = all_places(json.loads(metadata[".zattrs"]["study"]))
    # Facts are written once all waves are there.
    expected = places if has_facts(metadata) else store.present(places)
    for place in expected:
        try:
            read_excitation(store, place)
        except DamagedFile as error:
            inspection.add_damage(error)
        else:
            inspection.waves.add(place)
    if not has_facts(metadata):
        return
    if inspection.layout.version == 1:
        _compare_facts(inspection, metadata)
    if len(inspection.waves) < len(places):
        # The facts must be those of the waves that are made again.
        inspection.frame_is_whole = False


def _compare_facts(inspection: Inspection, metadata: Metadata) -> None:
    # A file that cannot be read is already listed as damaged.
    with suppress(DamagedFile):
        for name, is_in_conflict in Labels(inspection.layout, metadata).conflicting_facts().items():
            problem = "it differs from the facts that the waves hold, so one of the two is damaged"
            inspection.add_damage(DamagedFile(inspection.layout.path / name, problem))
            inspection.waves -= {
                place for place in inspection.waves if is_in_conflict[place.site, place.motion]
            }


def _check_block(layout: Layout, number: int) -> tuple[BlockRecord, list[DamagedFile]]:
    record: BlockRecord = []
    errors: list[DamagedFile] = []
    with _collecting(errors):
        record = layout.record(number)
    for name, chunk in layout.chunks_of(number).items():
        with _collecting(errors):
            if layout.version == 1:
                result_array(layout, name).chunk(chunk)
                continue
            file = layout.path / name / chunk
            stored = read_file(file)
            checked(stored, file)
            checksum = stored[-CHECKSUM_BYTES:].hex()
            if record and record[0].get("checksums", {}).get(name) != checksum:
                raise DamagedFile(file, "the file is not the one that its block wrote")
    return record, errors
