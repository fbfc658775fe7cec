"""Which series of a file are meant."""

import re
from collections import Counter
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.channel import Channel
from quakecube.studies.parsing.text import fold


def labels(channels: list[Channel]) -> list[str]:
    """A distinct label for each series: its component, and its number where that repeats."""
    names = [channel.component for channel in channels]
    repeats = Counter(names)
    return [
        name if name and repeats[name] == 1 else f"{name} #{number}".strip()
        for number, name in enumerate(names, 1)
    ]


def choose(path: Path, channels: list[Channel], component: str | int | None) -> list[int]:
    """The indices of the series that ``component`` names.

    It is a name, a number from 1, 'horizontal', 'vertical' or 'all'. The last three, and None, pass
    over series that are no acceleration, unless there are no others.
    """
    wanted = _key("all" if component is None else str(component))
    everything = range(len(channels))
    for names in (labels(channels), [channel.component for channel in channels]):
        if named := [i for i in everything if component is not None and _key(names[i]) == wanted]:
            return named
    if wanted in ("all", "horizontal", "horizontals", "vertical"):
        group = [
            i for i in everything if wanted == "all" or channels[i].vertical == (wanted[0] == "v")
        ]
        return [i for i in group if not channels[i].refusal or channels[i].damaged] or group
    if wanted.lstrip("#") in (str(i + 1) for i in everything):
        return [int(wanted.lstrip("#")) - 1]
    held = ", ".join(labels(channels)) if channels[0].component else "one unnamed series"
    raise InputError(f"{path}: has no component '{component}'; it holds {held}")


def _key(name: str) -> str:
    """'N-S' is 'ns', and '090 deg' is '90'."""
    return re.sub(r"^0+(?=\d)", "", re.sub(r"[\s_-]|(?<=[\d ])deg$", "", fold(name)))
