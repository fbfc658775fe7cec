"""Sorts the public names into the pages of the API reference."""

from dataclasses import dataclass
from typing import Any

import gpukern
import quakecube
from quakecube.analysis.formulas.saved import Fit
from quakecube.studies.motions.excitation import Excitation

# Users get these from public functions, and never import or construct them.
RETURNED_CLASSES = {"Excitation": Excitation, "Fit": Fit}


@dataclass(frozen=True)
class Topic:
    """A page. Spaces separate its ``names``, and a method is written as ``Class.name``."""

    file: str
    title: str
    names: str
    package: str = "quakecube"

    def members(self) -> dict[str, Any]:
        """Return the function, class or method of each name."""
        package = {"quakecube": quakecube, "gpukern": gpukern}[self.package]
        members = {}
        for name in self.names.split():
            owner, _, method = name.partition(".")
            member = RETURNED_CLASSES.get(owner) or getattr(package, owner)
            members[name] = getattr(member, method) if method else member
        return members


TOPICS = (
    Topic(
        "motions.md",
        "Motions and sites",
        "Motion Motion.scaled read_motion read_motions collection highpass design_wave"
        " site_response Excitation",
    ),
    Topic(
        "responses.md",
        "Responses to a motion",
        "response_spectrum rotd_spectrum floor_spectrum relative_displacement bilinear_response"
        " bilinear_history isolation_response isolation_history",
    ),
    Topic(
        "design-spectra.md",
        "Spectra of codes and tables",
        "code_spectrum CodeSpectrum TableSpectrum read_spectrum kasai_dh code_fh simplified_gs",
    ),
    Topic(
        "design-formulas.md",
        "Design formulas",
        "direct_floor_spectrum resonance_amplification t_response_spectrum broaden"
        " four_term_history isolation_prediction",
    ),
    Topic(
        "studies.md",
        "Studies and results",
        "run open_cube info query plot fit load_fit Fit Fit.design Fit.at_site export report",
    ),
    Topic(
        "plugins.md",
        "Classes for plugins",
        "Kind Axis Variable Block Block.cells Section Analysis Finding Chart",
    ),
    Topic("errors.md", "Errors and warnings", "InputError RunError BackendError QuakecubeWarning"),
    Topic(
        "gpukern.md",
        "Kernels: gpukern",
        "oscillator_peaks energy_velocity series_peaks relative_peaks oscillator_histories"
        " series_histories convolve Chain Chain.frequencies Chain.take chain_peaks chain_histories"
        " BackendError",
        package="gpukern",
    ),
)
