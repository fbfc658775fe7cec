"""Makes design waves in batches."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gpukern.arguments import Array, DeviceArray
from gpukern.backends import select_backend
from gpukern.linear.modes import LinearLoops
from quakecube.studies.motions.design_waves.criteria import Fit
from quakecube.studies.motions.design_waves.judging import fit_facts, flags_of, judge, target_facts
from quakecube.studies.motions.design_waves.matching import Matcher
from quakecube.studies.motions.design_waves.phases import (
    observed_start,
    random_phases,
    random_shape,
)
from quakecube.studies.motions.design_waves.recipe import Recipe
from quakecube.studies.motions.excitation import DESIGN_PERIODS, Excitation, spectra_of
from quakecube.studies.motions.motion import Motion, in_known_units

# How many sets of random phases are tried for a wave that misses a criterion.
_MOST_DRAWS = 3
# The working memory of matching, for each sample of a wave and each damping.
_BYTES_PER_SAMPLE = 1000


class _Attempt(NamedTuple):
    acc: Array
    fits: list[Fit]

    @property
    def misses(self) -> int:
        return sum(len(fit.misses()) for fit in self.fits)


def synthesize(recipes: Sequence[Recipe], names: Sequence[str], backend: str) -> list[Excitation]:
    """Match and judge a wave for each recipe. Those that differ only in their seed form a batch."""
    batches = defaultdict(list)
    for place, recipe in enumerate(recipes):
        is_random = not isinstance(recipe.phase, Motion)
        without_seed = replace(recipe, phase=(0, 0)) if is_random else recipe
        batches[without_seed].append(place)
    waves = {}
    for shared, places in batches.items():
        attempts = _best_attempts(select_backend(backend), [recipes[place] for place in places])
        motions = [
            in_known_units(attempt.acc, shared.dt, names[place], {"source": "synthetic"})
            for attempt, place in zip(attempts, places, strict=True)
        ]
        spectra = spectra_of(motions, DESIGN_PERIODS, np.sort(shared.dampings), backend)
        facts = target_facts(shared)
        for place, motion, Sa, (_, fits) in zip(places, motions, spectra, attempts, strict=True):
            waves[place] = Excitation(
                motion, facts | fit_facts(Sa, fits), flags_of(shared, motion, fits)
            )
    return [waves[place] for place in range(len(recipes))]


def _best_attempts(loops: LinearLoops, recipes: Sequence[Recipe]) -> list[_Attempt]:
    """Random phases that miss a criterion are drawn again. The best attempt is kept."""
    recipe = recipes[0]
    if isinstance(recipe.phase, Motion):
        shape, observed = observed_start(recipe.phase, recipe.envelope, recipe.dt)
        draws = 1
    else:
        assert recipe.envelope
        shape = random_shape(recipe.envelope, recipe.dt)
        draws = _MOST_DRAWS
    matcher = Matcher(loops, recipe, shape)
    best: dict[int, _Attempt] = {}
    xp = loops.array_module()

    def first_transforms(waves: Sequence[int], draw: int) -> DeviceArray:
        seeds = [phase for wave in waves if isinstance(phase := recipes[wave].phase, tuple)]
        if not seeds:
            return xp.asarray(np.tile(observed, (len(waves), 1)))
        turns = np.array([random_phases(*seed, draw, recipe.samples) for seed in seeds])
        return xp.exp(2j * np.pi * xp.asarray(turns))

    def attempt(waves: Sequence[int], draw: int, batch: slice) -> None:
        acc = matcher.match(first_transforms(waves[batch], draw))
        scales, fits = judge(loops, recipe, acc)
        scaled = loops.to_host(acc * xp.asarray(scales[:, None]))
        for wave, new in zip(waves[batch], map(_Attempt, scaled, fits), strict=True):
            if wave not in best or new.misses < best[wave].misses:
                best[wave] = new

    # A GPU works on all oscillators at once, and a CPU on a few at a time.
    dampings_at_once = 1 if xp is np else len(recipe.dampings)
    bytes_each = _BYTES_PER_SAMPLE * recipe.samples * dampings_at_once
    for draw in range(draws):
        waves = [wave for wave in range(len(recipes)) if wave not in best or best[wave].misses]
        loops.in_batches(len(waves), bytes_each, partial(attempt, waves, draw))
    return [best[wave] for wave in range(len(recipes))]
