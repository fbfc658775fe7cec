"""The ``analyses`` section of a study file, checked before the campaign runs."""

from dataclasses import replace
from typing import Any

from quakecube.analysis.report.registry import all_analyses
from quakecube.studies.errors import InputError, Problems, suggest
from quakecube.studies.parsing.yaml_file import Entry, spelled
from quakecube.studies.study.definition import Study


def read_analyses(study: Study) -> dict[str, Any]:
    """The options of each analysis that the study asks for, for JSON."""
    section = study.entry.child("analyses")
    requested: dict[str, Any] = {}
    problems = Problems()
    for entry in section.items() if section.value is not None else []:
        with problems.gather():
            name, options = _read(study, entry)
            if name in requested:
                raise entry.error(f"'{name}' is listed twice; keep one")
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
    if name not in known:
        raise entry.error(f"'{name}' is unknown; {suggest(name, known)}")
    analysis, given = known[name], entry.child(name)
    if study.kind.name not in analysis.kinds:
        raise entry.error(
            f"'{name}' needs a study of kind {' or '.join(analysis.kinds)}, not {study.kind.name}"
        )
    options = (replace(given, value={}) if given.value is None else given).parse(analysis.options)
    try:
        analysis.check(study, options)
    except InputError as error:
        raise given.error(str(error)) from None
    return name, options.model_dump(mode="json", by_alias=True)
