"""The ``motions`` section of a study file.

A module here that defines ``ENTRY = (key, read)`` adds a way to name motions: ``read`` turns an
entry that has this key into sources.
"""

from typing import Protocol

from quakecube.studies.errors import Problems, suggest
from quakecube.studies.motions.motion import Meta
from quakecube.studies.motions.sources.recorded import tell_apart
from quakecube.studies.parsing.yaml_file import Entry, spelled
from quakecube.studies.plugins import declared


class Source(Protocol):
    """What is known of a motion before any work is done. Sources are sent to workers."""

    @property
    def name(self) -> str: ...

    @property
    def meta(self) -> Meta: ...

    @property
    def digest(self) -> str:
        """Changes when the samples would, and only then."""

    @property
    def samples(self) -> int: ...

    @property
    def dt(self) -> float: ...


def read_sources(section: Entry) -> list[Source]:
    readers = dict(declared(__name__, "ENTRY"))
    if not section.value:
        raise section.error("there are none; add an entry such as '- files: records/*.AT2'")
    sources: list[Source] = []
    problems = Problems()
    for entry in section.items():
        with problems.gather():
            given = entry.value if isinstance(entry.value, dict) else {}
            keys = [key for key in readers if spelled(key, given) in given]
            if len(keys) != 1:
                hint = f"; {suggest(next(iter(given)), readers)}" if given and not keys else ""
                raise entry.error(f"each entry needs exactly one of {', '.join(readers)}{hint}")
            sources += readers[keys[0]](entry)
    problems.check()
    return tell_apart(sources)
