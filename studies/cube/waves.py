"""The stored waves: each motion at each site, with the facts about it."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from math import prod
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol

import numpy as np

from quakecube.studies.atomic import replace_files
from quakecube.studies.cube.encoding import (
    CHECKSUM_BYTES,
    DamagedFile,
    checked,
    checksum_bytes,
    open_file,
    with_checksum,
)
from quakecube.studies.cube.format import WAVES, numbered_files
from quakecube.studies.digest import digest_of
from quakecube.studies.motions.excitation import Excitation, Fact
from quakecube.studies.motions.motion import Motion, in_known_units

_LENGTH_BYTES = 8
_VALUE_BYTES = 8
_KEY_CHARACTERS = 32

# The facts and the flags of one wave.
WaveFacts = tuple[Mapping[str, Fact], Sequence[str]]


class Place(NamedTuple):
    """A wave's positions along site and motion, and the hashes of that site and motion."""

    site: int
    motion: int
    site_hash: str
    motion_hash: str

    @property
    def key(self) -> str:
        return digest_of(self.motion_hash, self.site_hash)[:_KEY_CHARACTERS]


def place_in(study: Mapping[str, Any], site: int, motion: int) -> Place:
    """From a cube's attribute ``study``."""
    return Place(site, motion, study["sites"][site]["hash"], study["motions"][motion]["hash"])


def all_places(study: Mapping[str, Any]) -> list[Place]:
    """By motion and then by site, which is the order of the packs."""
    motions = range(len(study["motions"]))
    sites = range(len(study["sites"]))
    return [place_in(study, site, motion) for motion in motions for site in sites]


class WaveStore(Protocol):
    """Reading a wave that is lost or damaged raises ``DamagedFile``."""

    def motions(self, places: Sequence[Place], names: Sequence[str]) -> list[Motion]: ...

    def facts(self, place: Place) -> WaveFacts: ...

    def present(self, places: Iterable[Place]) -> list[Place]:
        """Those that seem to be stored. Their samples are not read."""

    def write(self, waves: Mapping[Place, Excitation], drafts: Path) -> None:
        """Add waves that belong to one pack."""


def read_excitation(store: WaveStore, place: Place) -> Excitation:
    (motion,) = store.motions([place], ["wave"])
    facts, flags = store.facts(place)
    return Excitation(motion, dict(facts), tuple(flags))


@dataclass
class _Pack:
    """A file: the length of its index, the index, the facts of all its waves, and each wave."""

    file: Path
    index: dict[str, Any]
    body_start: int

    @cached_property
    def entries(self) -> dict[Place, dict[str, Any]]:
        return {Place(*entry["place"]): entry for entry in self.index["waves"]}

    @cached_property
    def fact_values(self) -> Any:
        with open_file(self.file) as stream:
            return self.read(stream, 0, self.index["fact_count"])

    def entry(self, place: Place) -> dict[str, Any]:
        if place not in self.entries:
            raise DamagedFile(self.file, f"it lacks motion {place.motion} at site {place.site}")
        return self.entries[place]

    def read(self, stream: IO[bytes], start: int, count: int) -> Any:
        stream.seek(self.body_start + start)
        size = count * _VALUE_BYTES + CHECKSUM_BYTES
        stored = stream.read(size)
        if len(stored) < size:
            raise DamagedFile(self.file, "the file is damaged (it is cut short)")
        return np.frombuffer(checked(stored, self.file), "<f8")


def _open_pack(file: Path) -> _Pack:
    with open_file(file) as stream:
        size = stream.seek(0, os.SEEK_END)
        stream.seek(0)
        length = int.from_bytes(stream.read(_LENGTH_BYTES), "little")
        if length > size - _LENGTH_BYTES:
            raise DamagedFile(file, "the file is damaged (its index is cut short)")
        index = json.loads(bytes(checked(stream.read(length), file)))
    return _Pack(file, index, _LENGTH_BYTES + length)


def _pack_bytes(waves: Mapping[Place, Excitation]) -> bytes:
    tables: list[list[Any]] = []
    entries = []
    facts = []
    samples: list[bytes | memoryview] = []
    fact_count = sum(f.values.size for wave in waves.values() for f in wave.fact_table.values())
    start = fact_count * _VALUE_BYTES + CHECKSUM_BYTES
    first_fact = 0
    for place, wave in waves.items():
        table = [[name, f.dims, f.values.shape, f.attrs] for name, f in wave.fact_table.items()]
        if table not in tables:
            tables.append(table)
        entries.append(
            {
                "place": place,
                "dt": wave.motion.dt,
                "samples": wave.motion.acc.size,
                "start": start,
                "flags": wave.flags,
                "table": tables.index(table),
                "first_fact": first_fact,
            }
        )
        acc = wave.motion.acc.astype("<f8", copy=False).data
        samples += [acc, checksum_bytes(acc)]
        start += acc.nbytes + CHECKSUM_BYTES
        for fact in wave.fact_table.values():
            facts.append(fact.values.astype("<f8", copy=False).tobytes())
            first_fact += fact.values.size
    index = {"waves": entries, "tables": tables, "fact_count": fact_count}
    head = with_checksum(json.dumps(index).encode())
    length = len(head).to_bytes(_LENGTH_BYTES, "little")
    return b"".join([length, head, with_checksum(b"".join(facts)), *samples])


class Packs:
    """The waves of a cube of format 2: one file for ``pack_motions`` motions at all sites."""

    def __init__(self, path: Path, pack_motions: int) -> None:
        self._folder = path / WAVES
        self._pack_motions = pack_motions
        self._last: _Pack | None = None

    def _name(self, place: Place) -> str:
        return str(place.motion // self._pack_motions)

    def _pack(self, name: str) -> _Pack:
        # Another thread may change it, so the last pack is read only once.
        pack = self._last
        if pack is None or pack.file.name != name:
            pack = _open_pack(self._folder / name)
            self._last = pack
        return pack

    def motions(self, places: Sequence[Place], names: Sequence[str]) -> list[Motion]:
        motions: list[Motion] = []
        for pack_name, group in groupby(places, self._name):
            pack = self._pack(pack_name)
            with open_file(pack.file) as stream:
                for entry in map(pack.entry, group):
                    acc = pack.read(stream, entry["start"], entry["samples"])
                    motions.append(in_known_units(acc, entry["dt"], names[len(motions)]))
        return motions

    def facts(self, place: Place) -> WaveFacts:
        pack = self._pack(self._name(place))
        entry = pack.entry(place)
        facts = {}
        start = entry["first_fact"]
        for name, dims, shape, attrs in pack.index["tables"][entry["table"]]:
            stop = start + prod(shape)
            facts[name] = Fact(tuple(dims), pack.fact_values[start:stop].reshape(shape), attrs)
            start = stop
        return facts, entry["flags"]

    def present(self, places: Iterable[Place]) -> list[Place]:
        names = numbered_files(self._folder)
        stored = []
        for name, group in groupby(places, self._name):
            if name not in names:
                continue
            members = list(group)
            try:
                entries = self._pack(name).entries
            except DamagedFile:
                # Count them as present. Reading them then reports the damage.
                stored += members
            else:
                stored += [place for place in members if place in entries]
        return stored

    def write(self, waves: Mapping[Place, Excitation], drafts: Path) -> None:
        name = self._name(next(iter(waves)))
        everything = dict(waves)
        with suppress(DamagedFile):
            for place in self._pack(name).entries.keys() - waves.keys():
                with suppress(DamagedFile):
                    everything[place] = read_excitation(self, place)
        self._last = None
        in_order = {place: everything[place] for place in sorted(everything)}
        replace_files({self._folder / name: _pack_bytes(in_order)}, drafts)
