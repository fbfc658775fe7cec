"""Checks how the user asks for work to be computed."""

from gpukern.arguments import PEAK_RULES, PRECISIONS, as_choice
from gpukern.backends import BACKENDS, select_backend
from quakecube.studies.errors import InputError


def check_choices(backend: str, precision: str = "float64", peaks: str = "continuous") -> None:
    try:
        as_choice("backend", backend, ("auto", *BACKENDS))
        as_choice("precision", precision, PRECISIONS)
        as_choice("peaks", peaks, PEAK_RULES)
    except ValueError as error:
        raise InputError(str(error)) from None


def backend_for(backend: str, cpu_seconds: float = 0.0) -> str:
    """The name of the back end for work that one core would do in about this time."""
    check_choices(backend)
    name: str = select_backend(backend, cpu_seconds).NAME
    return name
