"""Checks the size of a study against the limits, where possible before any motion is built."""

from collections.abc import Mapping
from math import prod

from quakecube.studies.limits import MOST_CELLS, MOST_RANDOM_PHASES, MOST_WAVES
from quakecube.studies.parsing.text import number
from quakecube.studies.parsing.yaml_file import Entry


def check_declared_counts(study: Entry, sizes: Mapping[str, int]) -> None:
    """Check the least size that the file itself shows. An entry gives one motion or more."""
    motions = 0
    for entry in study.child("motions").items():
        phases = number(entry.child("synthetic", "phases", "random").text or "") or 1
        # A number that one entry may not have gets that entry's own message.
        motions += int(phases) if 1 <= phases <= MOST_RANDOM_PHASES else 1
    check_counts(study, motions, len(study.child("sites").items()), sizes, "at least ")


def check_counts(
    study: Entry, motions: int, sites: int, sizes: Mapping[str, int], bound: str = ""
) -> None:
    waves = motions * sites
    if waves > MOST_WAVES:
        raise study.child("motions").error(
            f"motions × sites is {bound}{waves:,}, and may be {MOST_WAVES:,}; split the study"
        )
    cells = waves * prod(sizes.values())
    if cells > MOST_CELLS:
        raise study.child("grid").error(
            f"the study has {bound}{cells:.3g} cells, and may have {MOST_CELLS:.0e}; "
            "use a coarser grid, or split the study"
        )
