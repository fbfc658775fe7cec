"""The range in which Kaneko (2016) checked the direct methods: Table 1 of the paper."""

from collections.abc import Mapping

import numpy as np

from gpukern.arguments import Array
from quakecube.analysis.floor_spectra.direct.rules import Value

VERIFIED = {
    "Tb": (0.2, 2.0),
    "hb": (0.02, 0.3),
    "ha": (0.01, 0.1),
    "gamma": (0.1, 10.0),
    "Ta": (0.1, 10.0),
}
_ROUNDING = 1e-9


def inside(name: str, values: Value) -> Array:
    low, high = VERIFIED[name]
    return np.asarray((values >= low * (1 - _ROUNDING)) & (values <= high * (1 + _ROUNDING)))


def span_text(name: str, low: float, high: float) -> str:
    """Such as 'Tb 0.2 to 2 s'."""
    ends = f"{low:.3g}" if f"{low:.3g}" == f"{high:.3g}" else f"{low:.3g} to {high:.3g}"
    symbol = "γ" if name == "gamma" else name
    unit = " s" if name in ("Tb", "Ta") else ""
    return f"{symbol} {ends}{unit}"


def unverified(axes: Mapping[str, Array]) -> str | None:
    """A sentence that names the values outside the range, or None if there are none."""
    beyond = [
        f"{span_text(name, np.nanmin(values), np.nanmax(values))} "
        f"(verified: {span_text(name, *VERIFIED[name]).partition(' ')[2]})"
        for name, values in axes.items()
        if not (inside(name, values) | np.isnan(values)).all()
    ]
    if not beyond:
        return None
    return (
        f"outside the range that Kaneko (2016) verified: {', '.join(beyond)}; "
        "check those values against a time history"
    )
