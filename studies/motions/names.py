"""The names and the metadata of motions or sites, as coordinates."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from quakecube.studies.motions.motion import META_ATTRS, Meta


def distinct_names(names: Sequence[str]) -> list[str]:
    """The first holder of a name keeps it; later ones become 'name (2)' and so on."""
    taken = set(names)
    distinct = []
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        label = name
        while seen[name] > 1 and (label := f"{name} ({seen[name]})") in taken:
            seen[name] += 1
        taken.add(label)
        distinct.append(label)
    return distinct


def labels(dim: str, names: Sequence[str], metas: Sequence[Meta]) -> dict[str, Any]:
    """Coordinates along ``dim``: its names, then each key of the metadata, blank where absent."""
    coords: dict[str, Any] = {dim: (dim, np.array(names, dtype=object), {"long_name": dim})}
    for key in dict.fromkeys(key for meta in metas for key in meta):
        if any(isinstance(meta.get(key), str) for meta in metas):
            values = np.array([str(meta.get(key, "")) for meta in metas], dtype=object)
        else:
            values = np.array([meta.get(key, np.nan) for meta in metas], dtype=np.float64)
        coords[key] = dim, values, META_ATTRS.get(key, {"long_name": key.replace("_", " ")})
    return coords
