"""The double-difference rule for the distance between two oscillators, and its error."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import gpukern
from gpukern.arguments import Array
from gpukern.backends import cpu_backend
from quakecube.analysis.charts.style import spread
from quakecube.analysis.modal_correlation import decorrelation
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.design_curve import safe_when_held_out
from quakecube.analysis.regression.misfit import percent_span
from quakecube.analysis.regression.resampling import Index
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError

FORMULA = "dSd = √(Sd(T)² + Sd(αT)² − 2ρ·Sd(T)·Sd(αT))"
CORRELATION = "ρ = 8h²(1 + α)α^1.5/[(α² − 1)² + 4h²α(1 + α)²]"
# The cube lacks Sd(αT), so it is computed here, for at most this many of each, evenly spread.
_MOST_WAVES = 200
_MOST_PERIODS = 12
_MOST_ALPHAS = 100


def double_difference(Sd1: Array, Sd2: Array, alpha: Array, damping: float) -> Array:
    """dSd from the peak displacements at T and αT, which have the same damping.

    As ρ is at most 1, it is never less than |Sd2 − Sd1|.
    """
    uncorrelated = np.where(alpha == 1, 0, decorrelation(damping, damping, alpha))
    return np.asarray(np.sqrt((Sd1 - Sd2) ** 2 + 2 * uncorrelated * Sd1 * Sd2))


@dataclass(frozen=True)
class RuleError:
    """The rule on each motion's own Sd, against the time histories."""

    # For each period and alpha: the mean RD by ``history`` and by ``rule``, and the rule's
    # ``error``, with its 95 % interval ``error_low`` to ``error_high``.
    table: pd.DataFrame
    waves: int
    scatter: float  # the root mean square of ln(history/rule) for single motions
    # For each alpha, the factor on the rule that ``share`` of the motions stay under.
    share: float
    factors: pd.DataFrame
    # The share of held-out motions that do: on the whole grid, and where it is least.
    achieved: float
    least_achieved: float

    @property
    def span(self) -> str:
        return percent_span(self.table.error.min(), self.table.error.max())

    def factor(self, alpha: Array) -> Array:
        """The design factor at any α."""
        return np.asarray(np.interp(alpha, self.factors.alpha, self.factors.factor))

    def entry(self) -> dict[str, Any]:
        error = {"low": self.table.error.min(), "high": self.table.error.max()}
        design = {
            "share": self.share,
            "factors": self.factors,
            "achieved": self.achieved,
            "least_achieved": self.least_achieved,
        }
        return {
            "formula": FORMULA,
            "formula_error": error,
            "scatter": self.scatter,
            "design": design,
            "waves": self.waves,
            "table": self.table,
        }


def rule_error(
    cube: Cube, RD: xr.DataArray, record: Index, damping: float, share: float
) -> RuleError | None:
    """None if the cube has too few finished records, or no cell where the oscillators differ."""
    periods = spread(RD.period.values[RD.period.values > 0], _MOST_PERIODS)
    alphas = spread(RD.alpha.values[RD.alpha.values != 1], _MOST_ALPHAS)
    if "Sd" not in cube.data or not (periods.size and alphas.size):
        return None
    most_motions = max(_MOST_WAVES // RD.sizes["site"], resampling.FEW)
    motions = spread(range(RD.sizes["motion"]), most_motions).astype(int)
    history = RD.isel(motion=motions).sel(period=periods, alpha=alphas).values.astype(np.float64)
    rule = _rule_on_own_spectra(cube, motions, periods, alphas, damping)

    known = (history > 0) & (rule > 0)
    used = known.any(axis=(0, 2, 3))
    own_record = np.unique(record[motions][used], return_inverse=True)[1]
    if own_record.max(initial=0) == 0:
        return None
    history = history[:, used]
    rule = rule[:, used]
    known = known[:, used]
    grid = pd.MultiIndex.from_product([periods, alphas], names=["period", "alpha"])
    table = _means(history, rule, known, own_record).set_axis(grid).reset_index()

    excess = np.log(np.where(known, history, 1) / np.where(known, rule, 1))
    fold = resampling.folds(own_record.max() + 1)[own_record]
    factors, safe = _design_factors(excess, known, fold, share)
    tested = np.isfinite(factors)
    if not tested.any():
        return None
    count = known[..., tested].sum(axis=(0, 1))
    safe = safe[..., tested]
    return RuleError(
        table,
        waves=int(known.any(axis=(2, 3)).sum()),
        scatter=float(np.sqrt(np.mean(excess[known] ** 2))),
        share=share,
        factors=pd.DataFrame({"alpha": alphas, "factor": factors}).dropna(),
        achieved=float(safe.sum() / count.sum()),
        least_achieved=float((safe.sum(axis=(0, 1))[count > 0] / count[count > 0]).min()),
    )


def _rule_on_own_spectra(
    cube: Cube, motions: Index, periods: Array, alphas: Array, damping: float
) -> Array:
    """RD by the rule on each wave's own Sd, over (site, motion, period, alpha)."""
    rule = np.full((cube.data.sizes["site"], motions.size, periods.size, alphas.size), np.nan)
    for site, position in np.ndindex(rule.shape[:2]):
        # An unfinished cube can lack a wave.
        with suppress(InputError):
            wave = cube.wave(site, int(motions[position]))
            Sd = gpukern.oscillator_peaks(
                [wave.acc],
                wave.dt,
                np.outer(periods, np.append(1, alphas)),
                damping,
                responses=["Sd"],
                peaks=cube.study["peaks"],
                backend=cpu_backend(),
            )["Sd"][0]
            ratio = Sd[:, 1:] / Sd[:, :1]
            rule[site, position] = double_difference(np.ones(1), ratio, alphas, damping)
    return rule


def _design_factors(excess: Array, known: Array, fold: Index, share: float) -> tuple[Array, Array]:
    """The factor at each α, and whether each value stays under that of the other records.

    ``excess`` is ln(history/rule) over (site, motion, period, alpha). The rule's error changes so
    much with α that one factor would be unsafe where the gap is widest.
    """
    factors = np.full(excess.shape[-1], np.nan)
    safe = np.zeros(excess.shape, dtype=bool)
    for column in range(factors.size):
        here = known[..., column]
        values = excess[..., column][here]
        folds = fold[np.nonzero(here)[1]]
        if np.unique(folds).size > 1:
            factors[column] = np.exp(np.quantile(values, share, method="inverted_cdf"))
            safe[..., column][here] = safe_when_held_out(values, folds, share)
    return factors, safe


def _means(history: Array, rule: Array, known: Array, record: Index) -> pd.DataFrame:
    """The arrays are over (site, motion, period, alpha), and ``record`` is over motions."""
    records = int(record.max()) + 1
    count, history, rule = (
        np.where(known, values, 0).sum(axis=0).reshape(record.size, -1)
        for values in (1, history, rule)
    )
    weights = resampling.draw(records)[:, record]
    with np.errstate(invalid="ignore"):
        low, high = resampling.interval((weights @ rule) / (weights @ history) - 1, records)
        means = {"history": history.sum(0) / count.sum(0), "rule": rule.sum(0) / count.sum(0)}
    error = means["rule"] / means["history"] - 1
    return pd.DataFrame({**means, "error": error, "error_low": low, "error_high": high})
