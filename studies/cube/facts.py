"""Stacks the facts of all waves into variables over site and motion."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from quakecube.studies.cube.lazy import as_slice, outer_index
from quakecube.studies.cube.waves import Place, WaveFacts, WaveStore, all_places
from quakecube.studies.motions.excitation import Fact
from quakecube.studies.motions.measures import with_measures

# By name: the dimensions, the values and the attributes.
Arrays = dict[str, tuple[tuple[str, ...], Any, dict[str, str]]]

_FLAGS = {"units": "1", "long_name": "what is doubtful about the motion at the site"}


def _facts(store: WaveStore, place: Place) -> WaveFacts:
    facts, flags = store.facts(place)
    return with_measures(facts, lambda: store.motions([place], ["wave"])[0]), flags


def _distinct_points(waves: Iterable[Mapping[str, Fact]]) -> dict[str, dict[bytes, Fact]]:
    """The distinct coordinates of each dimension, by their bytes. Most waves have the same."""
    points: dict[str, dict[bytes, Fact]] = defaultdict(dict)
    for facts in waves:
        for name, fact in facts.items():
            if fact.dims == (name,):
                points[name].setdefault(fact.values.tobytes(), fact)
    return points


def stack_facts(store: WaveStore, study: Mapping[str, Any]) -> Arrays:
    """``study`` is the cube's attribute. A dimension gets the points of all waves together."""
    shape = len(study["sites"]), len(study["motions"])
    waves = {place: _facts(store, place) for place in all_places(study)}

    points = _distinct_points(facts for facts, _ in waves.values())
    arrays: Arrays = {}
    positions: dict[tuple[str, bytes], Any] = {}
    for dim, distinct in points.items():
        union = np.unique(np.concatenate([fact.values for fact in distinct.values()]))
        for key, fact in distinct.items():
            arrays[dim] = (dim,), union, fact.attrs
            positions[dim, key] = as_slice(np.searchsorted(union, fact.values))

    flags = np.empty(shape, dtype=object)
    for place, (facts, own_flags) in waves.items():
        flags[place.site, place.motion] = "; ".join(own_flags)
        where = {dim: positions[dim, facts[dim].values.tobytes()] for dim in points if dim in facts}
        for name, fact in facts.items():
            if name in points:
                continue
            if name not in arrays:
                inner = [arrays[dim][1].size for dim in fact.dims]
                empty = np.full((*shape, *inner), np.nan)
                arrays[name] = ("site", "motion", *fact.dims), empty, fact.attrs
            row = arrays[name][1][place.site, place.motion, ...]
            row[outer_index([where[dim] for dim in fact.dims])] = fact.values
    return arrays | {"flags": (("site", "motion"), flags, _FLAGS)}
