"""A code's spectrum from its name and keys, for Python and the command line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pydantic

from quakecube.studies.errors import InputError, suggest
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.design_spectra.targets import FACTOR_KEYS, NAMED, TargetSection
from quakecube.studies.parsing.yaml_file import spelled


def code_spectrum(name: str, **keys: Any) -> Target:
    """Return the design spectrum of a code, as a function ``sa(period, damping=0.05)``.

    Parameters
    ----------
    name : str
        ``eurocode8``, ``asce7``, ``rg160``, ``road_bridge`` or ``kokuji``.
    **keys
        The same keys as under ``target:`` in a study file.

        ``eurocode8`` (EN 1998-1:2004)
            ``ag`` (m/s²), ``ground`` (A to E) and ``type`` (1, the default, or 2). ``S``, ``TB``,
            ``TC`` and ``TD`` (s) replace the recommended values with a national annex's.
        ``asce7`` (the two-period spectrum)
            ``SDS`` and ``SD1`` (g), and ``TL`` (s).
        ``rg160`` (USNRC Regulatory Guide 1.60)
            ``pga`` (m/s²).
        ``road_bridge`` (Japan's Specifications for Highway Bridges, part V)
            ``motion`` (1, 2-I or 2-II), ``ground`` (I, II or III) and the zone factor ``Z`` (1).
        ``kokuji`` (Notification 1461, on bedrock)
            ``level`` (1, or 2, the default) and the zone factor ``Z`` (1).

        ``asce7`` and ``kokuji`` also take ``damping_factor`` (``Dh``, the default, or ``Fh``) and
        the ``alpha`` of Dh (75). The others have their own rule for damping.

    Returns
    -------
    callable
        Takes periods (s) and damping ratios, which broadcast, and returns the horizontal
        spectrum in m/s². It serves as the spectrum of ``design_wave``, ``direct_floor_spectrum``
        and ``isolation_prediction``. A call outside the code's stated range gives a
        ``QuakecubeWarning``.

    Notes
    -----
    The formulas come from secondary sources. The manual's page "Design spectra" gives each
    formula, and says how well it is sourced.

    Examples
    --------
    >>> import quakecube as qc
    >>> sa = qc.code_spectrum("eurocode8", ag=2.5, ground="B", type=1)
    >>> sa([0, 0.3, 1.0], 0.05).round(2).tolist()
    [3.0, 7.5, 3.75]
    >>> round(float(qc.code_spectrum("road_bridge", motion="2-II", ground="II")(2.0)), 3)
    7.468
    """
    if not isinstance(name, str) or name not in NAMED:
        raise InputError(f"the code '{name}' is unknown; {suggest(name, NAMED)}")
    return named_section(name, keys).spectrum()


def named_section(name: str, keys: Mapping[str, Any], prefix: str = "") -> TargetSection:
    """The ``target`` mapping for these keys. An error puts ``prefix`` before the key it names."""
    known = [*NAMED[name].model_fields, *FACTOR_KEYS]
    own = {}
    factors = {}
    for key, value in keys.items():
        if key not in known:
            raise InputError(f"{name} has no key '{key}'; {suggest(key, known)}")
        if isinstance(value, np.generic):
            value = value.item()
        if key in FACTOR_KEYS:
            factors[key] = spelled(value, ("Dh", "Fh"))
        else:
            # The names of grounds and motions are in capitals.
            own[key] = value.upper() if isinstance(value, str) else value
    try:
        return TargetSection.model_validate({name: own, **factors})
    except pydantic.ValidationError as error:
        lines = [f"{name}: {_explain(problem, prefix)}" for problem in error.errors()]
        raise InputError("\n".join(lines)) from None


def _explain(problem: Any, prefix: str) -> str:
    keys = [key for key in problem["loc"] if key not in NAMED]
    place = f"{prefix}{keys[0]}" if keys else ""
    if problem["type"] == "missing":
        return f"{place} is missing; add it"
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
        return f"{place}: {cause}" if place else cause
    return f"{place} {problem['msg'].removeprefix('Input ')}, not {problem['input']!r:.60}"
