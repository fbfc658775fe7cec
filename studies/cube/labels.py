"""The coordinates and the facts of a cube: all its arrays that blocks do not compute."""

import json
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from quakecube.studies.cube.encoding import DamagedFile, read_json
from quakecube.studies.cube.facts import Arrays, stack_facts
from quakecube.studies.cube.format import (
    WAVES,
    Layout,
    Metadata,
    array_names,
    chunk_regions,
    dims_of,
    numbered_files,
)
from quakecube.studies.cube.lazy import StoredArray
from quakecube.studies.cube.wave_folders import wave_store
from quakecube.studies.cube.waves import all_places
from quakecube.studies.motions.measures import MEASURES
from quakecube.studies.motions.names import distinct_names


class Labels:
    """Opens these arrays. Format 1 has no checksums, so its two copies are compared."""

    def __init__(self, layout: Layout, metadata: Metadata) -> None:
        self._layout = layout
        self._metadata = metadata
        self.names = [name for name in array_names(metadata) if name not in layout.results]

    def is_coordinate(self, name: str) -> bool:
        return len(dims_of(self._metadata, name)) == 1

    def open(self, name: str) -> StoredArray:
        """The array, which is not yet read. Raises if it has lost a chunk."""
        folder = self._layout.path.absolute() / name
        meta = self._metadata[f"{name}/.zarray"]
        present = numbered_files(folder)
        for chunk, region in chunk_regions(meta):
            if chunk not in present and not self._was_left_out(name, region):
                raise DamagedFile(folder / chunk, "the file is missing")
        return StoredArray(folder, meta, present)

    def read(self, name: str) -> Any:
        """All values of the array."""
        array = self.open(name)
        values = array.whole()
        if self._layout.version == 1 and name in self._coordinates:
            expected = np.asarray(self._coordinates[name], values.dtype)
            for chunk, region in chunk_regions(array.meta):
                if not np.array_equal(values[region], expected[region]):
                    problem = "the file is damaged (it differs from the study)"
                    raise DamagedFile(array.folder / chunk, problem)
        return values

    def conflicting_facts(self) -> dict[str, Any]:
        """For each fact of format 1 that differs from the waves' own copy: at which waves.

        Nothing tells which of the two is damaged.
        """
        sizes = self._layout.blocks.sizes
        everywhere = np.ones((sizes["site"], sizes["motion"]), bool)
        stored = {name for name in self.names if not self.is_coordinate(name)}
        conflicts = dict.fromkeys(stored - self._facts.keys(), everywhere)
        for name, (dims, expected, attrs) in self._facts.items():
            if name in MEASURES and name not in stored:
                continue  # The first release did not store these.
            expected_attrs = {"_ARRAY_DIMENSIONS": [*dims], **attrs}
            if self._metadata.get(f"{name}/.zattrs") != expected_attrs:
                conflicts[name] = everywhere
                continue
            values = self.read(name)
            if values.shape != expected.shape:
                conflicts[name] = everywhere
                continue
            # NaN is the one value that differs from itself.
            both_are_nan = (values != values) & (expected != expected)
            differs = (values != expected) & ~both_are_nan
            if differs.any() and len(dims) == 1:
                conflicts[name] = everywhere
            elif differs.any():
                conflicts[name] = differs.reshape(*everywhere.shape, -1).any(-1)
        return conflicts

    def _was_left_out(self, name: str, region: tuple[slice, ...]) -> bool:
        """Format 1 stores no chunk that holds only NaN or empty text."""
        if self._layout.version > 1:
            return False
        if self.is_coordinate(name):
            meta = self._metadata[f"{name}/.zarray"]
            is_optional = name not in (*dims_of(self._metadata, name), "dt", "input_hash")
            return is_optional and meta["chunks"] != meta["shape"]
        if name == "flags":
            # This is the usual case, so it avoids the cost of stacking all facts.
            sizes = self._layout.blocks.sizes
            sites = range(sizes["site"])[region[0]]
            motions = range(sizes["motion"])[region[1]]
            return not any(
                read_json(self._layout.path / WAVES / place.key / ".zattrs").get("flags")
                for place in all_places(self._study)
                if place.site in sites and place.motion in motions
            )
        return name in self._facts and bool(np.isnan(self._facts[name][1][region]).all())

    @cached_property
    def _study(self) -> Mapping[str, Any]:
        study: dict[str, Any] = json.loads(self._metadata[".zattrs"]["study"])
        return study

    @cached_property
    def _facts(self) -> Arrays:
        return stack_facts(wave_store(self._layout), self._study)

    @cached_property
    def _coordinates(self) -> dict[str, Any]:
        motions = self._study["motions"]
        sites = self._study["sites"]
        return {
            **self._study["grid"],
            "site": distinct_names([site["name"] for site in sites]),
            "motion": distinct_names([motion["name"] for motion in motions]),
            "input_hash": [motion["hash"] for motion in motions],
        }
