"""Parametric earthquake response studies, from a YAML file to design curves.

All quantities are SI, and damping is a fraction of critical. Each name is imported on first use,
so that importing the package costs nothing.
"""

from typing import Any

import lazy_loader

_get_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("quakecube")
    return _get_name(name)
