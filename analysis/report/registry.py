"""The analyses. A module of a topic's folder that defines ``ANALYSIS`` is one."""

from functools import cache

from quakecube.analysis.declaration import Analysis
from quakecube.studies.plugins import declared

_TOPICS = (
    "buildings",
    "energy",
    "floor_spectra",
    "formulas",
    "isolation",
    "motions",
    "relative_displacement",
)


@cache
def all_analyses() -> dict[str, Analysis]:
    analyses = {
        analysis.name: analysis
        for topic in _TOPICS
        for analysis in declared(f"quakecube.analysis.{topic}", "ANALYSIS")
    }
    return dict(sorted(analyses.items()))
