"""The kinds of study. A module here that defines ``KIND`` is one."""

from functools import cache

from quakecube.studies.kinds.declaration import Kind
from quakecube.studies.plugins import declared


@cache
def all_kinds() -> dict[str, Kind]:
    return {kind.name: kind for kind in declared(__name__, "KIND")}
