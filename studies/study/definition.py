"""A study file, read and validated before any work starts."""

import os
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, Literal

from quakecube.studies.errors import Problems, suggest
from quakecube.studies.kinds import all_kinds, kind_for
from quakecube.studies.kinds.declaration import GridError, Kind
from quakecube.studies.kinds.in_memory import distinct_names, labels
from quakecube.studies.limits import MOST_SAMPLES
from quakecube.studies.motions.sources import Source, read_sources
from quakecube.studies.parsing.axes import Grid
from quakecube.studies.parsing.yaml_file import Entry, Section, load_yaml, spelled
from quakecube.studies.shipped import find_study
from quakecube.studies.sites.site import Site, read_sites
from quakecube.studies.study.size import check_counts, check_declared_counts

# What analyses group and regress motions by. A change in these changes no cell, but the fits.
_ANALYSED = ("event", "station", "magnitude", "distance", "vs30")


class _Outline(Section):
    name: str | int | None = None
    kind: str
    motions: Any
    sites: Any = None
    grid: Any
    model: Any = None
    peaks: Literal["continuous", "samples"] = "continuous"
    analyses: Any = None


@dataclass(frozen=True)
class Study:
    name: str
    kind: Kind
    sources: list[Source]
    sites: list[Site]
    grid: Grid  # in the order of the kind's axes
    model: Section | None
    peaks: str
    entry: Entry  # the file itself; the analysis layer reads ``analyses`` from it

    @property
    def sizes(self) -> dict[str, int]:
        axes = {name: values.size for name, values in self.grid.items()}
        return {"site": len(self.sites), "motion": len(self.sources), **axes}

    @property
    def cells(self) -> int:
        return prod(self.sizes.values())

    def coordinates(self) -> dict[str, Any]:
        """All coordinates of the cube, as xarray takes them."""
        return dict(self._coordinates)

    @cached_property
    def _coordinates(self) -> dict[str, Any]:
        metas = [{**s.meta, "dt": s.dt, "input_hash": s.digest} for s in self.sources]
        site_names = distinct_names([site.name for site in self.sites])
        return {
            **labels("site", site_names, [site.meta for site in self.sites]),
            **labels("motion", distinct_names([source.name for source in self.sources]), metas),
            **self.kind.coordinates(self.grid, self.model),
        }

    def resolved(self) -> dict[str, Any]:
        """All that determines the cube's numbers, for JSON."""
        return {
            "kind": self.kind.name,
            "peaks": self.peaks,
            "model": self.model.model_dump(mode="json") if self.model else None,
            "grid": {name: values.tolist() for name, values in self.grid.items()},
            "motions": [
                {
                    "name": s.name,
                    "hash": s.digest,
                    "about": {key: s.meta[key] for key in _ANALYSED if key in s.meta},
                }
                for s in self.sources
            ],
            "sites": [{"name": s.name, "hash": s.digest} for s in self.sites],
        }


def load_study(study: str | os.PathLike[str]) -> Study:
    """Read a study file, or the shipped study of that name."""
    entry = load_yaml(find_study(study))
    outline = entry.parse(_Outline)
    kinds = all_kinds()
    if spelled(outline.kind, kinds) not in kinds:
        raise entry.child("kind").error(
            f"'{outline.kind}' is unknown; {suggest(outline.kind, kinds)}"
        )
    kind = kind_for(spelled(outline.kind, kinds), has_model=outline.model is not None)

    problems = Problems()
    grid: Grid = {}
    with problems.gather():
        grid = _read_grid(kind, entry.child("grid"))
    with problems.gather():
        model = _read_model(kind, entry.child("model"))
    with problems.gather():
        check_declared_counts(entry, grid)
        sources = read_sources(entry.child("motions"))
        sites = read_sites(entry.child("sites"), sources)
    problems.check()
    name = entry.file.stem if outline.name is None else str(outline.name)
    loaded = Study(name, kind, sources, sites, grid, model, outline.peaks, entry)
    _check_size(loaded)
    try:
        kind.check(grid, model, max(source.dt for source in sources))
    except GridError as error:
        raise entry.child("grid", *filter(None, [error.axis])).error(str(error)) from None
    return loaded


def _check_size(study: Study) -> None:
    longest = max(study.sources, key=lambda source: source.samples)
    if longest.samples > MOST_SAMPLES:
        raise study.entry.child("motions").error(
            f"{longest.name} has {longest.samples:,} samples, and a motion may have "
            f"{MOST_SAMPLES:,}; shorten it, or use a longer time step"
        )
    check_counts(study.entry, len(study.sources), len(study.sites), study.grid)


def _read_grid(kind: Kind, section: Entry) -> Grid:
    given = section.mapping(name for axis in kind.axes for name in (axis.name, *axis.spellings))
    grid, problems = {}, Problems()
    for axis in kind.axes:
        with problems.gather():
            entries = [given[name] for name in (axis.name, *axis.spellings) if name in given]
            if len(entries) > 1:
                raise entries[1].error(f"repeats '{axis.name}'; keep one of the two")
            if entries:
                grid[axis.name] = axis.read(entries[0])
            elif axis.required:
                raise section.error(f"'{axis.name}' ({axis.description}) is missing; add it")
    problems.check()
    return grid


def _read_model(kind: Kind, section: Entry) -> Section | None:
    if kind.model is None:
        if section.value is not None:
            raise section.error(f"a {kind.name} study has no model; remove the key")
        return None
    if section.value is None:
        section = Entry({}, section.file, section.lines, section.keys)
    return section.parse(kind.model)
