"""The methods by name, and the ground spectra that they start from."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import gpukern
from gpukern.arguments import Array
from quakecube.analysis.floor_spectra.direct import rules
from quakecube.analysis.floor_spectra.direct.four_term import (
    four_term_peaks,
    history_terms,
    peak_terms,
)
from quakecube.analysis.floor_spectra.direct.grid import Cells
from quakecube.analysis.floor_spectra.direct.rules import Ground
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.floor_spectrum import ground_spectra, nearby_dampings
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.motion import Motion

Spectrum: TypeAlias = Callable[[Array, Array], ArrayLike]

LABELS = {
    "kaneko": "Kaneko",
    "kaneko_phi": "Kaneko with φ",
    "yasui": "Yasui",
    "four_term": "four-term history",
    "four_term_peak": "four-term peak",
    "history": "time history",
}
# These need only spectra; the other methods need the record itself.
RULES = ("kaneko", "kaneko_phi", "yasui")
FOUR_TERM = {"four_term": history_terms, "four_term_peak": peak_terms}


def ground_of(source: Spectrum | Motion, cells: Cells, backend: str) -> Ground:
    def crossed(period: Array, damping: Array) -> Array:
        if isinstance(source, Motion):
            return gpukern.oscillator_peaks(
                [source.acc], source.dt, period, damping, responses=["Sa"], backend=backend
            )["Sa"]
        T, h = np.meshgrid(period, damping, indexing="ij")
        return _call(source, T.ravel(), h.ravel()).reshape(1, *period.shape, *damping.shape)

    Tb, hb, ha = (values.ravel() for values in (cells.Tb, cells.hb, cells.ha))
    spectra = ground_spectra(crossed, Tb, hb, ha, cells.Ta[:, 0, 0])
    return as_ground({name: values[0] for name, values in spectra.items()}, hb)


def as_ground(spectra: Mapping[str, Array], hb: Array) -> Ground:
    """From a floor_spectrum study's variables, with Ra over (Tb, ha, gamma or Ta), to ``Cells``.

    Leading dimensions, such as motions, are kept.
    """
    low, high = nearby_dampings(hb)
    return Ground(
        Rb=spectra["Rb"][..., None, None],
        Ra=spectra["Ra"][..., None, :, :],
        Ra_tuned=spectra["Ra_tuned"][..., None, :, None],
        Rb_slope=((spectra["Rb_above"] - spectra["Rb_below"]) / (high - low))[..., None, None],
    )


def _call(sa: Spectrum, period: Array, damping: Array) -> Array:
    given = sa.sa(period, damping) if isinstance(sa, Target) else sa(period, damping)
    try:
        values = np.broadcast_to(np.asarray(given, dtype=np.float64), period.shape)
    except (TypeError, ValueError):
        raise InputError(
            "sa(period, damping) is called with two arrays of one shape, "
            "and must return numbers of that shape"
        ) from None
    bad = np.flatnonzero(~np.isfinite(values) | (values < 0))
    if bad.size:
        raise InputError(
            f"sa({period[bad[0]]:g}, {damping[bad[0]]:g}) is {values[bad[0]]:g}; "
            "the spectrum must be finite and not negative wherever it is needed"
        )
    return values


def by_rule(
    method: str, ground: Ground, cells: Cells, phi: tuple[float, float] = rules.PUBLISHED_PHI
) -> Array:
    """Saf by one of ``RULES``. ``phi`` holds a1 and a2."""
    if method == "yasui":
        Saf = rules.yasui(ground, cells.hb, cells.ha, cells.gamma)
    else:
        factor = rules.phi_factor(cells.h_mean, *phi) if method == "kaneko_phi" else 1.0
        Saf = rules.kaneko(ground, cells.hb, cells.ha, cells.gamma, factor)
    return _with_rigid(Saf, ground, cells)


def by_record(method: str, motion: Motion, ground: Ground, cells: Cells, backend: str) -> Array:
    """Saf by one of ``FOUR_TERM``, or by time history."""
    if method in FOUR_TERM:
        Saf = four_term_peaks(FOUR_TERM[method], motion, cells, backend)
        return _with_rigid(Saf, ground, cells)
    periods = cells.Tb[:, 0, 0], cells.Ta[:, 0, 0]
    dampings = cells.hb[0, :, :, 0], cells.ha[0, :, :, 0]
    peaks = gpukern.series_peaks([motion.acc], motion.dt, *periods, *dampings, backend=backend)
    return np.moveaxis(peaks, 2, -1)[0, ...]


def _with_rigid(Saf: Array, ground: Ground, cells: Cells) -> Array:
    """A rigid system passes its input on, so no approximation is needed there."""
    return np.where(cells.Ta == 0, ground.Rb, np.where(cells.Tb == 0, ground.Ra, Saf))
