"""Which series of a file are meant."""

import re
from collections import Counter

from quakecube.studies.motions.directions import (
    HORIZONTAL,
    UNKNOWN,
    VERTICAL,
    azimuth_of,
    direction_of,
)
from quakecube.studies.motions.records.channel import Channel
from quakecube.studies.parsing.text import fold

SERIES_OF_A_SENSOR = 3
_GROUPS = {
    "all": (HORIZONTAL, VERTICAL, UNKNOWN),
    "horizontal": (HORIZONTAL, UNKNOWN),
    "horizontals": (HORIZONTAL, UNKNOWN),
    "vertical": (VERTICAL,),
    "surface": (HORIZONTAL, UNKNOWN),
}
# These find any spelling of their line: NS finds N, 南北 and HNN.
_AZIMUTHS = {"ns": 0, "ew": 90}


def labels(channels: list[Channel]) -> list[str]:
    """A distinct label for each series: its component, and its number where that repeats."""
    names = [channel.component for channel in channels]
    repeats = Counter(names)
    return [
        name if name and repeats[name] == 1 else f"{name} #{number}".strip()
        for number, name in enumerate(names, 1)
    ]


def directions(channels: list[Channel]) -> list[str]:
    """Each series' direction.

    The third series beside a vertical and a horizontal is horizontal. So are two numbered series
    beside a vertical, as in '1, 2, Z'.
    """
    own = [channel.direction or direction_of(channel.component) for channel in channels]
    usable = [i for i, channel in enumerate(channels) if not channel.refusal]
    others = [i for i in usable if own[i] != VERTICAL]
    if len(usable) != SERIES_OF_A_SENSOR or len(others) != len(usable) - 1:
        return own
    has_horizontal = any(own[i] == HORIZONTAL for i in others)
    if has_horizontal or all(channels[i].component.isdigit() for i in others):
        return [HORIZONTAL if direction == UNKNOWN else direction for direction in own]
    return own


def is_group(component: str | int | None) -> bool:
    return component is None or _key(str(component)) in _GROUPS


def asks_horizontal(component: str | int | None) -> bool:
    return _GROUPS.get(_key(str(component))) == _GROUPS[HORIZONTAL]


def choose(channels: list[Channel], component: str | int | None) -> list[int]:
    """The indices of the series that ``component`` names, if any.

    It is a name, a number from 1, or a group: 'horizontal', 'vertical', 'surface' (the horizontals
    that are not in a borehole) or 'all'. A group, and None, pass over
    series that are no acceleration, unless there are no others.
    """
    wanted = _key("all" if component is None else str(component))
    names = [channel.component for channel in channels]
    for spelling in (labels(channels), names) if component is not None else ():
        if named := [i for i, name in enumerate(spelling) if _key(name) == wanted]:
            return named
    all_directions = directions(channels)
    if wanted in _GROUPS:
        group = [i for i, direction in enumerate(all_directions) if direction in _GROUPS[wanted]]
        if wanted == "surface":
            group = [i for i in group if channels[i].meta.get("position") != "borehole"]
        return _accelerations(channels, group)
    number = wanted.lstrip("#")
    if number in (str(i + 1) for i in range(len(channels))):
        return [int(number) - 1]
    similar = [i for i, name in enumerate(names) if wanted in _words(name)]
    if not similar and wanted in _AZIMUTHS:
        along = (i for i, name in enumerate(names) if azimuth_of(name) == _AZIMUTHS[wanted])
        similar = [i for i in along if all_directions[i] == HORIZONTAL and not names[i].isdigit()]
    if not similar and wanted == "ud":
        similar = [i for i, direction in enumerate(all_directions) if direction == VERTICAL]
    return _accelerations(channels, similar)


def _accelerations(channels: list[Channel], indices: list[int]) -> list[int]:
    return [i for i in indices if not channels[i].refusal or channels[i].damaged] or indices


def _key(name: str) -> str:
    """'N-S' is 'ns', and '090 deg' is '90'."""
    return re.sub(r"^0+(?=\d)", "", re.sub(r"[\s_-]|(?<=[\d ])deg$", "", fold(name)))


def _words(name: str) -> list[str]:
    """The keys of the parts of 'acc_NS', 'Acc N-S', 'accNS' or 'NS成分'."""
    parted = re.sub(r"(?i)^acc(?:el(?:eration)?)?", " ", name)
    return [_key(word) for word in re.findall(r"[A-Za-z0-9-]+|[^\0-\x7f]+", parted)]
