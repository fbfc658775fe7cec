"""The motion that structures feel at a site, and the facts that the cube keeps about it."""

from collections import ChainMap
from collections.abc import Sequence
from functools import cache

import numpy as np

from quakecube.studies.motions.design_spectra.spectra import simplified_gs
from quakecube.studies.motions.excitation import (
    DESIGN_PERIODS,
    Excitation,
    Fact,
    curves,
    fact,
    spectrum_of,
)
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.sources import Source
from quakecube.studies.motions.sources.recorded import Recorded
from quakecube.studies.motions.sources.synthetic import Synthetic
from quakecube.studies.sites.site import Site
from quakecube.studies.sites.surface import SIMPLIFIED_GS, at_surface

__all__ = ["Excitation", "excite", "excite_batch", "own_facts"]

_PERIODS = np.array([float(f"{T:.12g}") for T in np.geomspace(0.01, 10, 121)])


def excite_batch(
    sources: Sequence[Source], sites: Sequence[Site], backend: str
) -> list[list[Excitation]]:
    """Each source at each of these sites, by source and then by site. It runs on a worker."""
    return [excite(source, sites, backend) for source in sources]


def excite(source: Source, sites: Sequence[Site], backend: str) -> list[Excitation]:
    """One source at each of these sites. It runs on a worker."""

    @cache
    def generate(soil_type: int | None) -> Excitation:
        if isinstance(source, Synthetic):
            return source.generate(soil_type, backend)
        assert isinstance(source, Recorded)
        return Excitation(source.motion, {})

    found = []
    for site in sites:
        stages = [generate(site.soil_type)]
        if site.column:
            stages.append(at_surface(stages[0].motion, site.column, backend))
        motion = stages[-1].motion
        facts = [own_facts(motion, backend), *(stage.fact_table for stage in stages)]
        if site.soil_type:
            Gs = simplified_gs(DESIGN_PERIODS, site.soil_type)
            facts.append(curves(Gs_simplified=fact(Gs, "1", SIMPLIFIED_GS, "design_period")))
        flags = tuple(flag for stage in stages for flag in stage.flags)
        found.append(Excitation(motion, dict(ChainMap(*reversed(facts))), flags))
    return found


def own_facts(motion: Motion, backend: str) -> dict[str, Fact]:
    Sa = spectrum_of(motion, _PERIODS, 0.05, backend)
    return {
        "PGA": fact(motion.pga, "m/s2", "peak ground acceleration"),
        "PGV": fact(motion.pgv, "m/s", "peak ground velocity"),
        "input_Sa": fact(Sa, "m/s2", "Sa of the motion at 5 %", "input_period"),
        "input_period": fact(_PERIODS, "s", "period", "input_period"),
    }
