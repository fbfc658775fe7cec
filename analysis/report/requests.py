"""The ``analyses`` section of a study file, checked before the study runs."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from quakecube.analysis.report.registry import all_analyses
from quakecube.studies.errors import InputError, Problems, suggest
from quakecube.studies.kinds.plugin_kinds import is_section
from quakecube.studies.parsing.text import read_text
from quakecube.studies.parsing.yaml_file import Entry, spelled
from quakecube.studies.study.definition import Study

# In a results folder: a file for each added fit.
ADDED_FITS = "added-fits"
_ONE_MASS_ONLY = ("a0max", "accuracy", "lambda_correction", "phi")


def read_analyses(study: Study) -> dict[str, Any]:
    """The options of each analysis that the study asks for, for JSON."""
    section = study.entry.child("analyses")
    requested: dict[str, Any] = {}
    problems = Problems()
    for entry in section.items() if section.value is not None else []:
        with problems.gather():
            name, options = _read(study, entry)
            if name in requested:
                cure = "give each fit its own 'name'" if "analysis" in options else "keep one"
                raise entry.error(f"'{name}' is listed twice; {cure}")
            requested[name] = options
    problems.check()
    return requested


def _read(study: Study, entry: Entry) -> tuple[str, Any]:
    if isinstance(entry.value, dict) and len(entry.value) == 1:
        (name,) = entry.value
    elif isinstance(entry.value, str):
        name = entry.value
    else:
        raise entry.error("each entry is a name, or '{name: {option: value}}'")
    known = {name: analysis for name, analysis in all_analyses().items() if analysis.kinds}
    name = spelled(name, known)
    if name not in known and name in all_analyses():
        raise entry.error(f"'{name}' names no kinds, so it only runs automatically; remove it")
    if name not in known:
        cure = f"{suggest(name, known)} (an analysis of your own needs --plugin FILE)"
        raise entry.error(f"'{name}' is unknown; {cure}")
    analysis = known[name]
    given = entry.child(name)
    if not analysis.suits(study.kind.name):
        raise entry.error(
            f"'{name}' needs a study of kind {' or '.join(analysis.kinds)}, not {study.kind.name}"
        )
    if study.cases and not analysis.takes_cases:
        raise entry.error(
            f"'{name}' needs a crossed grid, and this study has cases; "
            f"give {', '.join(study.case_values)} as axes, or use 'fit' with a formula of your own"
        )
    if name in _ONE_MASS_ONLY and study.model is not None:
        raise entry.error(f"'{name}' is for a building of one mass; remove it, or the model")
    if not is_section(analysis.options):
        raise entry.error(f"the options of '{name}' must be a subclass of quakecube.Section")
    if given.value is None:
        given = replace(given, value={})
    options = given.parse(analysis.options)
    try:
        analysis.check(study, options)
    except InputError as error:
        raise given.error(str(error)) from None
    stored = options.model_dump(mode="json", by_alias=True)
    # An analysis with the option 'name' may be listed several times, and is stored under that name.
    if "name" in stored:
        return stored["name"], {"analysis": name, **stored}
    return name, stored


def added_requests(folder: Path) -> dict[str, Any]:
    """The options of each fit that 'quakecube fit' has added to the report in this folder."""
    requests = {}
    for file in sorted((folder / ADDED_FITS).glob("[!.]*.json")):
        try:
            options = json.loads(read_text(file))
            requests[file.stem] = {**options, "analysis": "fit", "name": file.stem}
        except (ValueError, TypeError):
            raise InputError(f"{file}: is not the definition of a fit; delete it") from None
    return requests
