"""What a study needs before a fit, and the reasons to distrust a fit afterwards."""

import numpy as np

from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.estimate import Estimate
from quakecube.studies.errors import InputError
from quakecube.studies.study.definition import Study

# Of the resamples; more failed fits than this give a warning.
_MOST_FAILED_SHARE = 0.01


def fit_warnings(estimate: Estimate) -> list[str]:
    """The reasons to distrust an estimate, as parts of warnings."""
    sample = estimate.sample
    reasons = []
    if sample.dropped:
        reasons.append(f"{sample.dropped} values are infinite or not positive, and were left out")
    if not sample.records:
        return [*reasons, "there is no value to fit"]
    if not estimate.converged:
        return [
            *reasons,
            "the fit did not converge, or the points do not determine every parameter; "
            "the formula may not suit these motions, or the grid may be too narrow",
        ]
    if sample.records < 2:
        reasons.append("one motion gives no interval; add motions")
    elif sample.single_record:
        reasons.append(
            "all motions are of one record, so the intervals are too narrow; add records"
        )
    elif sample.records < resampling.FEW:
        reasons.append(resampling.few_motions_warning(sample.records))
    failed = np.isnan(estimate.replicates).any(axis=1).mean()
    if sample.records > 1 and failed > _MOST_FAILED_SHARE:
        reasons.append(
            f"{100 * failed:.0f} % of the resamples gave no fit, so the intervals are unreliable"
        )
    for (name, value), low, high in zip(
        estimate.values.items(), sample.low, sample.high, strict=True
    ):
        if value in (low, high):
            reasons.append(f"{name} stopped at its limit, {value:g}; the formula may not suit")
    return reasons


def need_motions(study: Study, count: int = 2) -> None:
    """For an analysis's check. Copies of one motion count once."""
    distinct = len({source.digest for source in study.sources})
    if distinct < count:
        raise InputError(
            f"an interval over motions needs {count} different motions or more, and the study "
            f"has {distinct}; add motions"
        )


def need_values(study: Study, axis: str, count: int, why: str) -> None:
    """For an analysis's check: at least ``count`` values on the axis, because of ``why``."""
    size = len(study.grid.get(axis, ()))
    if size < count:
        raise InputError(f"{why}; give {axis} {count} values or more, not {size}")


def need_value(study: Study, axis: str, value: float, why: str) -> None:
    """For an analysis's check: this value on the axis, because of ``why``."""
    if value not in study.grid.get(axis, ()):
        raise InputError(f"{why}; add {value:g} to {axis}")
