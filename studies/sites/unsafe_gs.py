"""Warns a user who takes a formula's Gs at periods where it is unsafe.

The modal Gs is unsafe at the shortest periods of every column, and most users never take it. So it
is not one of the motion's flags. The warning comes when the Gs is taken.
"""

import sys
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from quakecube.studies.errors import QuakecubeWarning
from quakecube.studies.motions.excitation import Excitation, Fact
from quakecube.studies.sites.amplification import GS_FORMULAS, unsafe_gs_warning

GS_VARIABLES = tuple(f"Gs_{kind}" for kind in GS_FORMULAS)
_PERIOD = "design_period"


def unsafe_gs_warnings(
    data: xr.Dataset, name: str, positions: Mapping[str, Any] | None = None
) -> list[str]:
    """A warning for each site at which the variable ``name`` is an unsafe Gs.

    ``data`` is a cube, or the facts of one motion. ``positions`` selects along its dimensions.
    Means over the motions are compared, as in the report.
    """
    if name not in GS_VARIABLES or not {name, "Gs_computed", _PERIOD} <= set(data.variables):
        return []
    pair = xr.Dataset({key: data.variables[key] for key in (name, "Gs_computed", _PERIOD)})
    if "site" in data.dims:
        pair["site"] = data.variables["site"]
    pair = pair.isel(positions, missing_dims="ignore")
    pair = pair.mean([dim for dim in pair.dims if dim not in ("site", _PERIOD)])
    if "site" not in pair.dims:
        return _warnings_at_one_site(pair, name)
    return [
        f"at {site}, {text}"
        for index, site in enumerate(pair["site"].values)
        for text in _warnings_at_one_site(pair.isel(site=index), name)
    ]


def _warnings_at_one_site(pair: xr.Dataset, name: str) -> list[str]:
    period, Gs, computed = (
        np.atleast_1d(pair[key].values) for key in (_PERIOD, name, "Gs_computed")
    )
    text = unsafe_gs_warning(name.removeprefix("Gs_"), period, Gs, computed)
    return [text] if text else []


class SiteFacts(xr.Dataset):  # type: ignore[no-untyped-call]
    """A Dataset that warns when a Gs is taken from it, if that is unsafe at any of its periods."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        self._warn_if_unsafe(name)
        return super().__getattr__(name)

    def __getitem__(self, key: Any) -> Any:
        for name in key if isinstance(key, list) else [key]:
            self._warn_if_unsafe(name)
        return super().__getitem__(key)

    def _warn_if_unsafe(self, name: object) -> None:
        if not isinstance(name, str) or name not in GS_VARIABLES:
            return
        # xarray itself takes every variable, for example to print the Dataset.
        caller = sys._getframe(2).f_globals.get("__name__", "")
        if caller.startswith("xarray."):
            return
        for text in unsafe_gs_warnings(self, name):
            warnings.warn(f"{text}; use Gs_computed there", QuakecubeWarning, stacklevel=3)


class SurfaceExcitation(Excitation):
    """The result of ``site_response``. Its facts warn when an unsafe Gs is taken from them."""

    @cached_property
    def facts(self) -> SiteFacts:
        """The facts with labels and units."""
        return SiteFacts({name: tuple(fact) for name, fact in self.fact_table.items()})


def with_gs_warnings(surface: Excitation) -> dict[str, Fact]:
    """The facts, with the attribute ``warning`` on each Gs that is unsafe at some periods."""
    facts = dict(surface.fact_table)
    for name in GS_VARIABLES:
        for text in unsafe_gs_warnings(surface.facts, name):
            facts[name] = facts[name]._replace(attrs=facts[name].attrs | {"warning": text})
    return facts
