"""Reads what the ``floor`` command is given: the ground's spectrum or record, and the model."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from quakecube.studies.errors import InputError, suggest
from quakecube.studies.kinds.building_model import Building, building_of
from quakecube.studies.motions.design_spectra.code_spectrum import named_section
from quakecube.studies.motions.design_spectra.detection import holds_spectrum
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum, TableSpectrum, Target
from quakecube.studies.motions.design_spectra.tables import read_spectrum
from quakecube.studies.motions.design_spectra.targets import CODES, FACTOR_KEYS, NAMED
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.records.read import read_motion
from quakecube.studies.parsing.yaml_file import load_yaml

_RECORD_FLAGS = ("units", "dt", "component", "format", "layout", "skip", "stationxml", "highpass")
_SCALING_FLAGS = ("soil_type", *FACTOR_KEYS)
_TABLE_ENDINGS = (".csv", ".tsv", ".txt")


def read_ground(source: str, is_record: bool, flags: dict[str, Any]) -> tuple[Target | Motion, str]:
    """The ground's spectrum or record, and what to call it. A flag that is None was not given."""
    given = {name: value for name, value in flags.items() if value is not None}
    if given.get("damping_factor") == "Fh" and "alpha" in given:
        raise InputError("--alpha belongs to Dh; remove it, or remove --damping-factor Fh")
    path = Path(source)
    if source == "kokuji" and not is_record:
        return _kokuji(given)
    # A user's file may have a code's name. The code is meant if one of its own flags is given.
    if source in CODES and not is_record:
        own_flags = given.keys() & CODES[source].model_fields.keys()
        if own_flags or not path.is_file():
            return _code(source, given)
    if not path.exists():
        raise InputError(
            f"{source}: no such file; give a record, a spectrum's table, or a code "
            f"({suggest(source, NAMED)})"
        )
    if is_record or not holds_spectrum(path):
        _allow_only(given, _RECORD_FLAGS, f"{source}, which is a record")
        return read_motion(path, **given), f"Record {path.name}"
    return _table(path, given)


def _allow_only(given: dict[str, Any], allowed: Collection[str], source: str) -> None:
    for name in given:
        if name not in allowed:
            raise InputError(f"--{name.replace('_', '-')} does not apply to {source}; remove it")


def _kokuji(given: dict[str, Any]) -> tuple[Target, str]:
    _allow_only(given, ("level", "Z", *_SCALING_FLAGS), "kokuji")
    spectrum = CodeSpectrum(**given)
    zone = "" if spectrum.Z == 1 else f", Z = {spectrum.Z:g}"
    return spectrum, f"Notification 1461, level {spectrum.level}{zone}{_scaling(spectrum)}"


def _code(name: str, given: dict[str, Any]) -> tuple[Target, str]:
    has_own_rule = CODES[name].damping_rule is not None
    _allow_only(given, [*CODES[name].model_fields, *(() if has_own_rule else FACTOR_KEYS)], name)
    section = named_section(name, given, prefix="--")
    assert section.code
    spectrum = section.spectrum()
    return spectrum, section.code.title + ("" if has_own_rule else _scaling(spectrum))


def _table(path: Path, given: dict[str, Any]) -> tuple[Target, str]:
    try:
        _allow_only(given, ("units", *_SCALING_FLAGS), "a spectrum's table")
        table = read_spectrum(path, given.get("units"))
    except InputError as error:
        raise InputError(f"{error}. If {path.name} is a record, add --record") from None
    scaling = {name: value for name, value in given.items() if name != "units"}
    spectrum = TableSpectrum(table.period, table.Sa, **scaling)
    return spectrum, f"Spectrum {path.name}{_scaling(spectrum)}"


def _scaling(spectrum: Target) -> str:
    """The end of a title: the soil type and the damping factor."""
    soil = f", soil type {spectrum.soil_type}" if spectrum.soil_type else ""
    factor = "Fh" if spectrum.damping_factor == "Fh" else f"Dh with α = {spectrum.alpha:g}"
    return f"{soil}, {factor}"


def read_model(path: Path) -> tuple[Building, list[Path]]:
    """The building, and the files that it was read from.

    The file is a table of modes, or YAML with the keys of a study's ``model``, bare or under it.
    """
    if not path.is_file():
        raise InputError(
            f"--model: {path}: no such file; give a YAML file such as 'storeys: 5', or a CSV "
            "table of modes"
        )
    if path.suffix.lower() in _TABLE_ENDINGS:
        return building_of({"modes": str(path)}), [path]
    entry = load_yaml(path)
    if entry.child("model").value is not None:
        entry = entry.child("model")
    table = entry.child("modes").text
    tables = [path.parent / Path(table).expanduser()] if table else []
    return entry.parse(Building), [path, *tables]
