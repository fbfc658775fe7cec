"""The motions that structures feel at a site, and the facts that the cube keeps about them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING, simplified_gs
from quakecube.studies.motions.design_waves.synthesis import synthesize
from quakecube.studies.motions.excitation import (
    DESIGN_PERIODS,
    Excitation,
    Fact,
    curves,
    fact,
    spectra_of,
)
from quakecube.studies.motions.measures import measures
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.sources import Source
from quakecube.studies.motions.sources.recorded import Recorded
from quakecube.studies.motions.sources.synthetic import Synthetic
from quakecube.studies.parsing.rounding import round_digits
from quakecube.studies.sites.site import Site
from quakecube.studies.sites.surface import SIMPLIFIED_GS, at_surface

__all__ = ["Excitation", "example_facts", "excite_batch"]

_PERIODS = round_digits(np.geomspace(0.01, 10, 121))


def excite_batch(
    sources: Sequence[Source], sites: Sequence[Site], backend: str
) -> list[list[Excitation]]:
    """Each source at each of these sites, by source and then by site. It runs on a worker."""

    @cache
    def outcrop_waves(soil_type: int | None) -> list[Excitation]:
        return _generate(sources, soil_type, backend)

    by_site = [_at_site(outcrop_waves(site.soil_type), site, backend) for site in sites]
    return [[waves[place] for waves in by_site] for place in range(len(sources))]


def _generate(sources: Sequence[Source], soil_type: int | None, backend: str) -> list[Excitation]:
    """A design wave has the same phases on a soil type as on bedrock."""
    synthetic = [source for source in sources if isinstance(source, Synthetic)]
    recipes = [
        replace(source.recipe, target=replace(source.recipe.target, soil_type=soil_type))
        for source in synthetic
    ]
    matched = iter(synthesize(recipes, [source.name for source in synthetic], backend))
    return [
        Excitation(source.motion, {}, source.flags)
        if isinstance(source, Recorded)
        else next(matched)
        for source in sources
    ]


def _at_site(waves: list[Excitation], site: Site, backend: str) -> list[Excitation]:
    if site.column:
        surface = at_surface([wave.motion for wave in waves], site.column, backend)
        waves = [
            Excitation(above.motion, below.fact_table | above.fact_table, below.flags + above.flags)
            for below, above in zip(waves, surface, strict=True)
        ]
    shared = {"input_period": fact(_PERIODS, "s", "period", "input_period")}
    if site.soil_type:
        Gs = simplified_gs(DESIGN_PERIODS, site.soil_type)
        shared |= curves(Gs_simplified=fact(Gs, "1", SIMPLIFIED_GS, "design_period"))
    motions = [wave.motion for wave in waves]
    spectra = spectra_of(motions, _PERIODS, REFERENCE_DAMPING, backend)
    own_facts = measures(motions, backend)
    for facts, Sa in zip(own_facts, spectra, strict=True):
        facts["input_Sa"] = fact(Sa, "m/s2", "Sa of the motion at 5 %", "input_period")
    return [
        replace(wave, fact_table=facts | wave.fact_table | shared)
        for wave, facts in zip(waves, own_facts, strict=True)
    ]


def example_facts() -> dict[str, Fact]:
    """The facts that every wave has, for checking names before a study runs."""
    example = Excitation(Motion([0, 1, 0, -1, 0], dt=0.01), {})
    return _at_site([example], Site(), "numpy")[0].fact_table
