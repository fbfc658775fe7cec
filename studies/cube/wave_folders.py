"""The waves of a cube of format 1, which has a zarr array for each, and no checksums."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quakecube.studies.atomic import replace_files
from quakecube.studies.cube.encoding import (
    DamagedFile,
    encode_chunk,
    json_bytes,
    read_chunk,
    read_json,
)
from quakecube.studies.cube.format import WAVES, Layout, array_metadata
from quakecube.studies.cube.waves import Packs, Place, WaveFacts, WaveStore
from quakecube.studies.digest import digest_of
from quakecube.studies.motions.excitation import Excitation, Fact
from quakecube.studies.motions.motion import Motion

# A record that no site has changed has only these facts.
_FACTS_OF_A_RECORD = {"PGA", "PGV", "input_Sa", "input_period"}
# Any wave has these too, unless the first release stored it.
_LATER_FACTS = {"PGD", "PGD_without_drift", "CAV", "arias_intensity", "significant_duration"}
_PEAK_TOLERANCE = 1e-12


def wave_store(layout: Layout) -> WaveStore:
    """The waves of a cube of either format."""
    if layout.pack_motions:
        return Packs(layout.path, layout.pack_motions)
    return WaveFolders(layout.path)


class WaveFolders:
    def __init__(self, path: Path) -> None:
        self._folder = path / WAVES

    def motions(self, places: Sequence[Place], names: Sequence[str]) -> list[Motion]:
        return [self._motion(place, name) for place, name in zip(places, names, strict=True)]

    def _motion(self, place: Place, name: str) -> Motion:
        """The samples must give the stored PGA and PGV, and those of a record give its hash."""
        folder = self._folder / place.key
        dt, (facts, _) = self._read_attrs(place)
        meta = read_json(folder / ".zarray")
        shape = meta.get("shape")
        if not isinstance(shape, list) or meta != array_metadata(shape, shape, "<f8", 1):
            raise DamagedFile(folder / ".zarray", "the file is damaged (it describes no wave)")
        acc = read_chunk(folder / "0", meta)
        if np.isfinite(acc).all():
            motion = Motion(acc, dt, name)
            peaks = facts["PGA"].values, facts["PGV"].values
            with np.errstate(all="ignore"):
                agrees = np.allclose((motion.pga, motion.pgv), peaks, rtol=_PEAK_TOLERANCE, atol=0)
            if facts.keys() - _LATER_FACTS == _FACTS_OF_A_RECORD:
                agrees = agrees and digest_of(acc, dt) == place.motion_hash
            if agrees:
                return motion
        raise DamagedFile(folder / "0", "the file and .zattrs beside it differ, so one is damaged")

    def facts(self, place: Place) -> WaveFacts:
        return self._read_attrs(place)[1]

    def _read_attrs(self, place: Place) -> tuple[float, WaveFacts]:
        file = self._folder / place.key / ".zattrs"
        attrs = read_json(file)
        try:
            stored = json.loads(attrs["facts"])
            facts = {
                name: Fact(tuple(fact["dims"]), np.array(fact["data"], np.float64), fact["attrs"])
                for name, fact in (stored["data_vars"] | stored["coords"]).items()
            }
            shapes_agree = all(
                fact.values.shape == tuple(facts[dim].values.size for dim in fact.dims)
                for fact in facts.values()
            )
            if shapes_agree and facts.keys() >= _FACTS_OF_A_RECORD and 0 < attrs["dt"] < np.inf:
                return attrs["dt"], (facts, attrs["flags"])
        except (KeyError, ValueError, TypeError):
            pass
        raise DamagedFile(file, "the file is damaged (it describes no wave)")

    def present(self, places: Iterable[Place]) -> list[Place]:
        keys = set(os.listdir(self._folder)) if self._folder.is_dir() else set()
        return [
            place
            for place in places
            if place.key in keys and ".zattrs" in os.listdir(self._folder / place.key)
        ]

    def write(self, waves: Mapping[Place, Excitation], drafts: Path) -> None:
        for place, wave in waves.items():
            folder = self._folder / place.key
            acc = wave.motion.acc
            meta = array_metadata([acc.size], [acc.size], "<f8", 1)
            attrs: dict[str, Any] = {
                "_ARRAY_DIMENSIONS": [f"time_{acc.size}"],
                "dt": wave.motion.dt,
                "facts": json.dumps(wave.facts.to_dict()),
                "flags": list(wave.flags),
            }
            folder.mkdir(exist_ok=True)
            files = {
                folder / ".zarray": json_bytes(meta),
                folder / "0": encode_chunk(acc, meta),
                folder / ".zattrs": json_bytes(attrs),
            }
            replace_files(files, drafts)
