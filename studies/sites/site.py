"""The ``sites`` section of a study file."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from quakecube.studies.choices import backend_for
from quakecube.studies.errors import InputError, Problems
from quakecube.studies.motions.excitation import Excitation
from quakecube.studies.motions.motion import Meta, Motion
from quakecube.studies.motions.sources import Source
from quakecube.studies.motions.sources.synthetic import Synthetic
from quakecube.studies.parsing.yaml_file import Entry, Section, load_yaml, spelled
from quakecube.studies.shipped import CONFIGS
from quakecube.studies.sites.column import Column, read_column
from quakecube.studies.sites.surface import at_surface

_FORMS = "a site is 'bedrock', {soil_type: 1, 2 or 3}, or the path of a soil column's file"


@dataclass(frozen=True)
class Site:
    """``digest`` changes when the site's effect on a motion would, and only then."""

    name: str = "bedrock"
    digest: str = "bedrock"
    meta: Meta = field(default_factory=dict)
    soil_type: int | None = None
    column: Column | None = None


class _SoilType(Section):
    soil_type: int = Field(ge=1, le=3)


def read_sites(section: Entry, sources: Sequence[Source]) -> list[Site]:
    if section.value is None:
        return [Site()]
    if section.value == []:
        raise section.error(f"the list is empty; remove the key, or add one: {_FORMS}")
    sites: list[Site] = []
    problems = Problems()
    for entry in section.items():
        with problems.gather():
            site = _read_site(entry, sources)
            if any((site.name, site.digest) == (other.name, other.digest) for other in sites):
                raise entry.error(f"{site.name} is listed twice; keep one")
            sites.append(site)
    problems.check()
    return sites


def _read_site(entry: Entry, sources: Sequence[Source]) -> Site:
    if spelled(entry.value, ["bedrock"]) == "bedrock":
        return Site()
    if any(entry.child(key).value is not None for key in ("layers", "soils", "bedrock")):
        column = read_column(entry, "column")
    elif isinstance(entry.value, dict):
        number = entry.parse(_SoilType).soil_type
        if records := [source.name for source in sources if not isinstance(source, Synthetic)]:
            raise entry.child("soil_type").error(
                f"a soil type scales the target of a synthetic motion, but {records[0]} is a "
                "recorded motion and has none; pass records through a soil column's file, or use "
                "'bedrock' for the motion as given"
            )
        return Site(f"soil type {number}", f"soil type {number}", {"soil_type": number}, number)
    elif isinstance(entry.value, str):
        try:
            path = _find_column(entry.value, entry.file.parent)
        except InputError as error:
            raise entry.error(f"{error}; {_FORMS}") from None
        column = read_column(load_yaml(path), path.stem)
    else:
        raise entry.error(f"{entry.value!r:.60} is no site; {_FORMS}")
    meta = {"column_ground_type": "I" * column.ground_type}
    return Site(column.name, column.digest, meta, column=column)


def _find_column(name: str, folder: Path) -> Path:
    """A site file, or else the shipped column of that name."""
    shipped = {path.stem: path for path in sorted((CONFIGS / "sites").glob("*.yaml"))}
    # A study may have been written on Windows.
    for spelling in (name, name.replace("\\", "/")):
        if os.path.isfile(path := folder / os.path.expanduser(spelling)):
            return path
    if name in shipped:
        return shipped[name]
    raise InputError(
        f"there is no file '{name}' in {folder.resolve()}; check the path, or name a shipped "
        f"column: {' or '.join(shipped)}"
    )


def site_response(
    motion: Motion, site: str | os.PathLike[str] | Mapping[str, Any], *, backend: str = "auto"
) -> Excitation:
    """Pass a motion through an equivalent-linear soil column, as SHAKE does.

    Parameters
    ----------
    motion : Motion
        The acceleration of an outcrop of the bedrock.
    site : path, str or mapping
        A site file, the name of a shipped column (``stiff`` or ``soft``), or a site file's keys.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the work runs.

    Returns
    -------
    Excitation
        It has ``motion`` at the surface, ``facts`` (a Dataset of strains, moduli and Gs) and
        ``flags``. A flag, such as no convergence or a strain above 1 %, also gives a
        ``QuakecubeWarning``.

    Examples
    --------
    >>> import quakecube as qc
    >>> wave = qc.design_wave(qc.CodeSpectrum(level=1)).motion
    >>> surface = qc.site_response(wave, "stiff")
    >>> surface.motion.pga > wave.pga
    True
    """
    if not isinstance(motion, Motion) or motion.pga == 0:
        raise InputError("motion must be a Motion that is not all zero; see read_motion(path)")
    if isinstance(site, Mapping):
        try:
            plain = json.loads(json.dumps(dict(site), default=lambda x: np.asarray(x).tolist()))
            column = read_column(Entry(plain, Path("site"), {}), "column")
        except ValueError as error:
            raise InputError(str(error).replace("site, line 1", "site")) from None
    elif isinstance(site, str | os.PathLike):
        path = _find_column(os.fspath(site), Path())
        column = read_column(load_yaml(path), path.stem)
    else:
        raise InputError("site must be a path, a shipped column's name, or a dict")
    (surface,) = at_surface([motion], column, backend_for(backend))
    surface.warn()
    return surface
