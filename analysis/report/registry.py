"""The analyses. A module of a topic's folder that defines ``ANALYSIS`` is one."""

from dataclasses import replace
from functools import cache
from typing import Any

from quakecube.analysis.declaration import Analysis, Finding
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError
from quakecube.studies.plugins import Plugin, declared, plugin_declarations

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
    return built_in_analyses() | {name: _guarded(*pair) for name, pair in added.items()}


def _guarded(analysis: Analysis, plugin: Plugin) -> Analysis:
    """Wrap a plugin's analysis, so that a mistake in its functions gives a clear message."""

    def run(cube: Cube, options: Any) -> Finding:
        finding = analysis.run(cube, options)
        if not isinstance(finding, Finding):
            returned = type(finding).__name__
            raise InputError(f"'run' must return a quakecube.Finding, not a {returned}")
        return finding

    return replace(analysis, run=run, check=plugin.guard("'check'", analysis.check))


@cache
def built_in_analyses() -> dict[str, Analysis]:
    analyses = {
        analysis.name: analysis
        for topic in _TOPICS
        for analysis in declared(f"quakecube.analysis.{topic}", "ANALYSIS")
    }
    return dict(sorted(analyses.items()))
