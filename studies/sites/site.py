"""The ``sites`` section of a study file."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from quakecube.studies.choices import backend_for
from quakecube.studies.errors import InputError, Problems, QuakecubeWarning
from quakecube.studies.motions.design_spectra.included_soil import included_soil, soil_twice_warning
from quakecube.studies.motions.excitation import Excitation
from quakecube.studies.motions.motion import Meta, Motion, changed
from quakecube.studies.motions.sources import Source
from quakecube.studies.motions.sources.synthetic import Synthetic
from quakecube.studies.parsing.yaml_file import Entry, Section, load_yaml, spelled
from quakecube.studies.shipped import CONFIGS
from quakecube.studies.sites.column import Column, read_column
from quakecube.studies.sites.surface import at_surface

_FORMS = "a site is 'bedrock', {soil_type: 1, 2 or 3}, or the path of a soil column's file"
_GROUND_TYPE_NAMES = {1: "I", 2: "II", 3: "III"}


@dataclass(frozen=True)
class Site:
    """A site. Its ``digest`` changes only if its effect on a motion changes."""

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
        return _read_soil_type(entry, sources)
    elif isinstance(entry.value, str):
        try:
            path = _find_column(entry.value, entry.file.parent)
        except InputError as error:
            raise entry.error(f"{error}; {_FORMS}") from None
        column = read_column(load_yaml(path), path.stem)
    else:
        raise entry.error(f"{entry.value!r:.60} is no site; {_FORMS}")
    targets = [source.recipe.target for source in sources if isinstance(source, Synthetic)]
    for soil in dict.fromkeys(filter(None, map(included_soil, targets))):
        text = soil_twice_warning("a wave's target", soil, f"the column {column.name}")
        warnings.warn(str(entry.error(text)), QuakecubeWarning, stacklevel=1)
    meta = {"column_ground_type": _GROUND_TYPE_NAMES[column.ground_type]}
    return Site(column.name, column.digest, meta, column=column)


def _read_soil_type(entry: Entry, sources: Sequence[Source]) -> Site:
    number = entry.parse(_SoilType).soil_type
    for source in sources:
        if not isinstance(source, Synthetic):
            raise entry.child("soil_type").error(
                f"a soil type scales the target of a synthetic motion, but {source.name} is a "
                "recorded motion and has none; pass records through a soil column's file, or use "
                "'bedrock' for the motion as given"
            )
        try:
            source.target_on(number)
        except InputError as error:
            raise entry.child("soil_type").error(str(error)) from None
    name = f"soil type {number}"
    return Site(name, digest=name, meta={"soil_type": number}, soil_type=number)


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
        The acceleration (m/s²) of an outcrop of the bedrock.
    site : path, str or mapping
        A site file, the name of a shipped column (``stiff`` or ``soft``), or a site file's keys.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the work runs.

    Returns
    -------
    Excitation
        ``motion`` is the acceleration of the surface (m/s²), and ``flags`` holds the text of each
        warning. ``facts`` is a Dataset, whose main variables are ratios:

        - ``soil_peak_strain``, ``soil_modulus_ratio`` (G/G0) and ``soil_damping``, over
          ``sublayer``.
        - ``Gs_computed``: Sa at the surface divided by Sa at the outcrop, over
          ``design_period`` (s).
        - ``Gs_simplified``, ``Gs_detailed``, ``Gs_modal``: three estimates of that Gs. If one is
          more than 10 % too low at some periods, it warns when you take it from ``facts``, and
          its attribute ``warning`` names the periods. Periods that you first leave out, as in
          ``facts.sel(design_period=slice(1, 5)).Gs_modal``, give no warning.

    Warns
    -----
    QuakecubeWarning
        If the iteration does not converge, a strain is above 1 %, or the motion already includes
        soil: a wave for a soil type, or the surface motion of another column.

    Notes
    -----
    Shear waves travel vertically, and the complex modulus is G(1 − 2h² + 2ih√(1 − h²)). G and h
    are iterated until they agree with the effective strain (Idriss and Sun, 1992).

    Examples
    --------
    >>> import quakecube as qc
    >>> wave = qc.design_wave(qc.CodeSpectrum(level=1)).motion
    >>> surface = qc.site_response(wave, "stiff")
    >>> surface.motion.pga > wave.pga
    True
    """
    # It imports xarray, which workers never need.
    from quakecube.studies.sites.unsafe_gs import SurfaceExcitation, with_gs_warnings

    if not isinstance(motion, Motion) or motion.pga == 0:
        raise InputError("motion must be a Motion that is not all zero; see read_motion(path)")
    column = _column_of(site)
    (surface,) = at_surface([motion], column, backend_for(backend))
    flags = surface.flags
    if soil := motion.meta.get("included_soil"):
        flags += (soil_twice_warning("the motion", soil, "a column"),)
    on_soil = changed(surface.motion, included_soil=f"the column {column.name}")
    result = SurfaceExcitation(on_soil, with_gs_warnings(surface), flags)
    result.warn()
    return result


def _column_of(site: object) -> Column:
    if isinstance(site, Mapping):
        try:
            plain = json.loads(json.dumps(dict(site), default=lambda x: np.asarray(x).tolist()))
            return read_column(Entry(plain, Path("site"), {}, has_lines=False), "column")
        except ValueError as error:
            raise InputError(str(error)) from None
    if isinstance(site, str | os.PathLike):
        path = _find_column(os.fspath(site), Path())
        return read_column(load_yaml(path), path.stem)
    raise InputError("site must be a path, a shipped column's name, or a dict")
