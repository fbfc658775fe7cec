"""The analyses. A module of a topic's folder that defines ``ANALYSIS`` is one."""

from functools import cache

from quakecube.analysis.declaration import Analysis
from quakecube.studies.plugins import declared, plugin_declarations

_TOPICS = (
    "buildings",
    "energy",
    "floor_spectra",
    "formulas",
    "isolation",
    "motions",
    "plots",
    "relative_displacement",
)


def all_analyses() -> dict[str, Analysis]:
    """Ours, and then those of installed plugins and of the plugin files in use."""
    added = plugin_declarations("ANALYSIS", Analysis, built_in_analyses())
    return built_in_analyses() | {name: analysis for name, (analysis, _) in added.items()}


@cache
def built_in_analyses() -> dict[str, Analysis]:
    analyses = {
        analysis.name: analysis
        for topic in _TOPICS
        for analysis in declared(f"quakecube.analysis.{topic}", "ANALYSIS")
    }
    return dict(sorted(analyses.items()))
