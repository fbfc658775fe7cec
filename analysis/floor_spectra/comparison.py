"""Compares each direct method with a cube's time histories, one chunk at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from math import prod

import numpy as np
import pandas as pd

from gpukern.arguments import Array
from gpukern.backends import cpu_backend
from quakecube.analysis.floor_spectra.cells import GROUND, cells_and_ground, grid_of, thinned
from quakecube.analysis.floor_spectra.direct.four_term import four_term_peaks, near_resonance
from quakecube.analysis.floor_spectra.direct.grid import Cells
from quakecube.analysis.floor_spectra.direct.methods import FOUR_TERM, RULES, by_rule
from quakecube.analysis.floor_spectra.direct.rules import TUNED
from quakecube.analysis.floor_spectra.direct.validity import VERIFIED, inside
from quakecube.analysis.floor_spectra.error_sums import ErrorSums
from quakecube.studies.cube.read import Cube

REGIONS = {
    "verified": "the range that the paper verified",
    "resonance": "resonance, in the verified range",
    "outside": "outside the verified range",
}
# Points that a chart shows of each method.
_POINTS = 1500
# On a long γ axis, the chart has one point at resonance for about this many other points.
_POINTS_FOR_EACH_RESONANCE = 6
# The four-term sums cost as much as the study did, so a large grid is thinned for them.
_FOUR_TERM_CELLS = 25_000


def regions_of(cells: Cells) -> dict[str, Array]:
    """Which cells belong to each region. Rigid systems belong to none: there is no error."""
    verified = np.ones(cells.shape, dtype=bool)
    for name in VERIFIED:
        verified &= inside(name, getattr(cells, name))
    return {
        "verified": verified,
        "resonance": verified & (np.abs(cells.gamma - 1) <= TUNED),
        "outside": ~verified & ~np.isnan(cells.gamma),
    }


@dataclass
class Comparison:
    cube: Cube
    error_sums: dict[tuple[str, str], ErrorSums] = field(default_factory=dict)
    points: list[pd.DataFrame] = field(default_factory=list)
    # For each region, the least and the greatest value of each axis in it.
    spans: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    four_term_thinned: bool = False
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def add_rules(self) -> None:
        data = self.cube.data[["Saf", *GROUND]]
        for chunk in _chunks(self.cube):
            part = data.isel(chunk).compute()
            cells, ground = cells_and_ground(part)
            self._widen_spans(cells)
            for method in RULES:
                direct = by_rule(method, ground, cells)
                for k, site in enumerate(range(chunk["site"].start, chunk["site"].stop)):
                    pair = direct[k], part.Saf.values[k]
                    self._add(method, site, chunk["motion"], cells, *pair, data.Saf.size)

    def add_four_terms(self, count: int) -> None:
        """On ``count`` motions, picked by their hashes so that their order does not matter."""
        data = self.cube.data
        study = self.cube.study
        grid = grid_of(data)
        kept = thinned({axis: values.size for axis, values in grid.items()}, _FOUR_TERM_CELLS)
        self.four_term_thinned = any(kept[axis].size < grid[axis].size for axis in grid)
        # Thinning must not lose the resonances.
        last = list(grid)[-1]
        tuned = np.isin(grid[last], grid["Tb"][kept["Tb"]] if last == "Ta" else 1)
        kept[last] = np.union1d(kept[last], np.flatnonzero(tuned))
        cells = Cells.of({axis: grid[axis][at] for axis, at in kept.items()})
        motions = np.argsort([motion["hash"] for motion in study["motions"]])[:count].tolist()
        total = data.sizes["site"] * len(motions) * prod(cells.shape)
        for site, motion in product(range(data.sizes["site"]), motions):
            wave = self.cube.wave(site, motion)
            history = data.Saf.isel(site=site, motion=[motion]).isel(kept).values
            for method, form in FOUR_TERM.items():
                direct = four_term_peaks(
                    form, wave, cells, cpu_backend(), study["peaks"] == "continuous"
                )
                if method == "four_term":
                    fails = near_resonance(cells.hb, cells.ha, cells.gamma)
                    direct = np.where(fails, np.nan, direct)
                one = slice(motion, motion + 1)
                self._add(method, site, one, cells, direct[None], history, total)

    def _widen_spans(self, cells: Cells) -> None:
        for region, mask in regions_of(cells).items():
            if not mask.any():
                continue
            for name in VERIFIED:
                values = np.broadcast_to(getattr(cells, name), mask.shape)[mask]
                ends = self.spans.setdefault(region, {}).setdefault(name, [np.inf, -np.inf])
                ends[:] = min(ends[0], values.min()), max(ends[1], values.max())

    def _add(
        self,
        method: str,
        site: int,
        motions: slice,
        cells: Cells,
        direct: Array,
        history: Array,
        total: int,
    ) -> None:
        """``direct`` and ``history`` are (motion, *cells), and part of ``total`` values."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = direct / history
        regions = regions_of(cells)
        for region, mask in regions.items():
            if (method, region) not in self.error_sums:
                self.error_sums[method, region] = ErrorSums(*self.cube.data.Saf.shape[:2])
            self.error_sums[method, region].add(site, motions, ratio[:, mask])
        self._add_points(method, cells, regions, direct, history, ratio > 0, total)

    def _add_points(
        self,
        method: str,
        cells: Cells,
        regions: dict[str, Array],
        direct: Array,
        history: Array,
        usable: Array,
        total: int,
    ) -> None:
        """Keep a random sample of the usable cells, for the charts."""
        # Resonances are few and matter most, so the chart takes more than their share.
        share = min(1, _POINTS / total)
        tuned = np.abs(cells.gamma - 1) <= TUNED
        extra = max(1, self.cube.data.Saf.shape[-1] / _POINTS_FOR_EACH_RESONANCE)
        chance = np.where(tuned, share * extra, share)
        shown = (self.rng.random(usable.shape) < chance) & usable & ~np.isnan(cells.gamma)
        columns = {
            "region": np.select(
                [regions["resonance"], regions["verified"]], ["resonance", "verified"], "outside"
            ),
            **{name: getattr(cells, name) for name in ("Tb", "hb", "ha", "gamma")},
            "history": history,
            "direct": direct,
        }
        picked = {name: np.broadcast_to(v, usable.shape)[shown] for name, v in columns.items()}
        if shown.any():
            self.points.append(pd.DataFrame({"method": method, **picked}))


def _chunks(cube: Cube) -> Iterator[dict[str, slice]]:
    Saf = cube.data.Saf
    cuts = []
    for lengths in Saf.chunks or [(size,) for size in Saf.shape]:
        ends = np.cumsum(lengths).tolist()
        cuts.append([slice(end - n, end) for end, n in zip(ends, lengths, strict=True)])
    for slices in product(*cuts):
        yield dict(zip(map(str, Saf.dims), slices, strict=True))
