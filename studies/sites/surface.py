"""A motion at the surface of a soil column, with the column's strains and amplification."""

from collections.abc import Sequence

import numpy as np

from gpukern.arguments import Array
from gpukern.backends import select_backend
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING, simplified_gs
from quakecube.studies.motions.excitation import (
    DESIGN_PERIODS,
    Excitation,
    Fact,
    curves,
    fact,
    spectra_of,
)
from quakecube.studies.motions.motion import Motion, changed
from quakecube.studies.sites.amplification import Amplification, amplifications
from quakecube.studies.sites.column import Column
from quakecube.studies.sites.response import Response, respond, transfer_functions

SIMPLIFIED_GS = "simplified Gs of the site's soil type"
_MODAL_GS = "Gs on the column's own periods, with no floor; unsafe at short periods"
# Beyond this peak strain the equivalent-linear method is unreliable.
STRAIN_LIMIT = 0.01
# The ringing that may be left at the end of the padding, as a share of the surface's peak.
_MOST_LEFTOVER = 0.01


def at_surface(outcrop: Sequence[Motion], column: Column, backend: str) -> list[Excitation]:
    """Each outcrop motion at the surface of the column, with its facts and flags."""
    responses = respond(outcrop, column, backend)
    surface = [
        changed(motion, acc=response.surface)
        for motion, response in zip(outcrop, responses, strict=True)
    ]
    surface_Sa = spectra_of(surface, DESIGN_PERIODS, REFERENCE_DAMPING, backend)
    outcrop_Sa = spectra_of(outcrop, DESIGN_PERIODS, REFERENCE_DAMPING, backend)
    ratio = np.stack([response.modulus_ratio for response in responses], axis=1)
    damping = np.stack([response.damping for response in responses], axis=1)
    loops = select_backend(backend)
    omega = 2 * np.pi / DESIGN_PERIODS
    to_surface, _ = transfer_functions(loops.array_module(), column, ratio, damping, omega)
    transfer = loops.to_host(abs(to_surface))
    by_formula = amplifications(column, ratio, damping)
    return [
        Excitation(
            motion,
            _layer_facts(column, response) | _gs_facts(column, *formulas, Gs, gain),
            _flags(column, response),
        )
        for motion, response, formulas, Gs, gain in zip(
            surface, responses, by_formula, surface_Sa / outcrop_Sa, transfer, strict=True
        )
    ]


def _flags(column: Column, response: Response) -> tuple[str, ...]:
    flags = []
    depth = np.cumsum(column.thickness) - column.thickness / 2
    if response.change > column.options.tolerance:
        flags.append(
            f"the soil did not converge in {response.iterations} iterations "
            f"(its properties still change by {100 * response.change:.2g} %)"
        )
    if response.peak_strain.max() > STRAIN_LIMIT:
        flags.append(
            f"the soil's strain reaches {100 * response.peak_strain.max():.3g} % at a depth of "
            f"{depth[response.peak_strain.argmax()]:.3g} m, and above {100 * STRAIN_LIMIT:g} % "
            "the equivalent-linear method is unreliable"
        )
    effective = column.options.strain_ratio * response.peak_strain
    if (beyond := effective > [soil.last_strain for soil in column.soils]).any():
        flags.append(
            f"the strain at a depth of {depth[beyond][0]:.3g} m is past the end of its soil's "
            "table, whose last row was used"
        )
    if response.leftover > _MOST_LEFTOVER:
        flags.append(
            "the column rings for longer than can be followed, which corrupts its surface "
            "motion; give the soil some damping"
        )
    return tuple(flags)


def _layer_facts(column: Column, response: Response) -> dict[str, Fact]:
    each = "sublayer"
    H = column.thickness
    effective = column.options.strain_ratio * response.peak_strain
    converged = response.change <= column.options.tolerance
    return {
        "soil_layer": fact(column.layer, "1", "number of the layer in the site file", each),
        "soil_top": fact(np.cumsum(H) - H, "m", "depth of the sublayer's top", each),
        "soil_thickness": fact(H, "m", "thickness of the sublayer", each),
        "soil_vs": fact(column.vs, "m/s", "shear-wave velocity at small strain", each),
        "soil_peak_strain": fact(response.peak_strain, "1", "peak strain at mid-depth", each),
        "soil_effective_strain": fact(effective, "1", "effective strain", each),
        "soil_modulus_ratio": fact(response.modulus_ratio, "1", "G/G0", each),
        "soil_damping": fact(response.damping, "1", "damping of the soil", each),
        "soil_iterations": fact(response.iterations, "1", "equivalent-linear passes"),
        "soil_change": fact(response.change, "1", "largest change in the last pass"),
        "soil_converged": fact(converged, "1", "1 if the passes converged"),
        each: fact(np.arange(H.size) + 1, "1", "sublayer, from the surface down", each),
    }


def _gs_facts(
    column: Column, detailed: Amplification, modal: Amplification, computed: Array, transfer: Array
) -> dict[str, Fact]:
    T = DESIGN_PERIODS
    along = "design_period"
    simplified = simplified_gs(T, column.options.soil_type or column.ground_type)
    return curves(
        Gs_computed=fact(computed, "1", "Sa at the surface over Sa at the outcrop, at 5 %", along),
        Gs_transfer=fact(transfer, "1", "transfer function from outcrop to surface", along),
        Gs_simplified=fact(simplified, "1", SIMPLIFIED_GS, along),
        Gs_detailed=fact(detailed(T), "1", "detailed Gs of Notification 1457", along),
        Gs_modal=fact(modal(T), "1", _MODAL_GS, along),
        Gs1=fact(detailed.Gs1, "1", "Gs at the first period"),
        Gs2=fact(detailed.Gs2, "1", "Gs at the second period"),
        T1_detailed=fact(detailed.T1, "s", "predominant period by Notification 1457"),
        T1_modal=fact(modal.T1, "s", "first period of the strained column"),
        T2_modal=fact(modal.T2, "s", "second period of the strained column"),
        TG=fact(column.TG, "s", "4ΣH/V at small strain"),
    )
