"""The design curve: the fitted curve, moved until a share of held-out motions is under it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from gpukern.arguments import Array
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.resampling import Index
from quakecube.analysis.regression.sample import Sample
from quakecube.studies.parsing.yaml_file import Section

# The share of a normal distribution that lies below its mean plus one standard deviation.
DEFAULT_SHARE = 0.84


class FitOptions(Section):
    """The options that every fit takes."""

    design_share: float = Field(default=DEFAULT_SHARE, gt=0, lt=1)


@dataclass(frozen=True)
class DesignCurve:
    """It is ``factor`` times the fitted curve, plus ``offset``. Only one of the two is used."""

    share: float
    safe_side: str
    factor: float = np.nan
    offset: float = np.nan
    # The share of held-out values on the safe side: of all, and in the cell where it is least.
    achieved: float = np.nan
    least_achieved: float = np.nan

    def __call__(self, fitted: Array) -> Array:
        return self.factor * fitted + self.offset

    @property
    def exists(self) -> bool:
        return bool(np.isfinite(self.factor))

    @property
    def rule(self) -> str:
        if not self.exists:
            return ""
        if self.offset:
            return f"mean curve {'+' if self.offset > 0 else '−'} {abs(self.offset):.3g}"
        return f"{self.factor:.3g} × mean curve"

    @property
    def outcome(self) -> str:
        side = "below" if self.safe_side == "above" else "above"
        return (
            f"intended {100 * self.share:g} %; {100 * self.achieved:.0f} % of held-out motions are "
            f"{side} it, and {100 * self.least_achieved:.0f} % at the worst point"
        )

    def entry(self) -> dict[str, Any]:
        return dict(vars(self))


def design_curve(sample: Sample, held_out: Array, cell: Index, share: float) -> DesignCurve:
    """``held_out`` is each observation as predicted by a fit that did not see its record.

    The curve is multiplied where all values are positive, and shifted otherwise.
    """
    side = sample.model.safe_side
    known = np.isfinite(held_out)
    fold = resampling.folds(sample.records)[sample.record[known]]
    if np.unique(fold).size < 2:
        return DesignCurve(share, side)
    y = sample.y[known]
    predicted = held_out[known]
    relative = (y > 0).all() and (predicted > 0).all()
    sign = 1 if side == "above" else -1
    excess = sign * (np.log(y / predicted) if relative else y - predicted)

    margin = sign * float(np.quantile(excess, share, method="inverted_cdf"))
    safe = safe_when_held_out(excess, fold, share)
    count = np.bincount(cell[known])
    by_cell = np.bincount(cell[known], safe)[count > 0] / count[count > 0]
    factor = float(np.exp(margin)) if relative else 1.0
    offset = 0.0 if relative else margin
    return DesignCurve(share, side, factor, offset, float(safe.mean()), float(by_cell.min()))


def safe_when_held_out(excess: Array, fold: Index, share: float) -> NDArray[np.bool_]:
    """Whether each value is within the ``share`` quantile of the values of the other folds."""
    order = np.argsort(excess)
    ordered = excess[order]
    ordered_fold = fold[order]
    limits = np.zeros(fold.max() + 1)
    for number in np.unique(fold):
        others = ordered[ordered_fold != number]
        limits[number] = others[int(np.ceil(share * others.size)) - 1]
    return np.asarray(excess <= limits[fold])
