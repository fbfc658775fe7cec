"""Warns whoever uses PGD that the records' drift has changed it.

Many ordinary records drift in displacement, and their responses are right all the same. So this
is no flag of the run. It is said only where PGD is read or selected on.
"""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from quakecube.studies.errors import QuakecubeWarning
from quakecube.studies.motions.drift import DRIFT_CORNER

# True slow motion makes PGD up to 1.4 times as large on the FEMA P695 records, but for a fling.
_MOST_RATIO = 1.5


def warn_of_drifting_pgd(name: str, facts: Mapping[Hashable, Any]) -> None:
    """Warn if ``name`` is PGD, and drift changes it much for any wave among the ``facts``."""
    if name != "PGD" or "PGD_without_drift" not in facts:
        return
    raw = np.ravel(facts["PGD"].values)
    steady = np.ravel(facts["PGD_without_drift"].values)
    drifting = np.flatnonzero(raw > _MOST_RATIO * steady)
    if drifting.size:
        worst = drifting[(steady[drifting] / raw[drifting]).argmin()]
        warnings.warn(
            f"drift changes the PGD of {drifting.size:,} of the cube's {raw.size:,} waves: one has "
            f"{raw[worst]:.3g} m, but {steady[worst]:.3g} m without the drift (below "
            f"{DRIFT_CORNER} Hz). Use PGD_without_drift, or set highpass in the study",
            QuakecubeWarning,
            stacklevel=2,
        )
