"""Whether a spectrum or a wave already includes soil, so that more would count it twice."""

from quakecube.studies.motions.design_spectra.named import NamedSpectrum
from quakecube.studies.motions.design_spectra.spectra import Target


def included_soil(spectrum: object) -> str | None:
    """The soil that a design spectrum includes, in words. None if it is on bedrock, or unknown."""
    if isinstance(spectrum, NamedSpectrum):
        return f"the ground of {spectrum.code.name}, unless that is rock"
    if isinstance(spectrum, Target) and spectrum.soil_type is not None:
        return f"the Gs of soil type {spectrum.soil_type}"
    return None


def soil_twice_warning(subject: str, soil: object, added: str) -> str:
    """The words for soil that is ``added`` to a ``subject`` which already includes ``soil``."""
    return (
        f"the soil is applied twice: {subject} already includes {soil}; {added} needs the motion "
        "of the bedrock"
    )
