"""The kinds of study. A module here that defines ``KIND`` is one."""

from functools import cache

from quakecube.studies.kinds.declaration import Kind
from quakecube.studies.plugins import declared


@cache
def all_kinds() -> dict[str, Kind]:
    return {kind.name: kind for kind in declared(__name__, "KIND")}


def kind_for(name: str, has_model: bool) -> Kind:
    """The named kind, or the form that it takes with a ``model``: its module's ``WITH_MODEL``."""
    forms = {kind.name: kind for kind in declared(__name__, "WITH_MODEL")} if has_model else {}
    return forms.get(name) or all_kinds()[name]
