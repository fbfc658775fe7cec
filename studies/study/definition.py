"""A study file, read and validated before any work starts."""

import os
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, Literal

from quakecube.studies.errors import InputError, Problems, suggest
from quakecube.studies.kinds import all_kinds, kind_for
from quakecube.studies.kinds.declaration import CASE, Kind, Variable
from quakecube.studies.kinds.plugin_kinds import check_variables, guarded_kind, plugin_kinds
from quakecube.studies.limits import MOST_SAMPLES
from quakecube.studies.motions.names import distinct_names, labels
from quakecube.studies.motions.sources import Source, read_sources
from quakecube.studies.parsing.axes import Grid
from quakecube.studies.parsing.yaml_file import Entry, Section, load_yaml, spelled
from quakecube.studies.plugins import Plugin
from quakecube.studies.shipped import find_study
from quakecube.studies.sites.site import Site, read_sites
from quakecube.studies.sites.site_motions import example_facts
from quakecube.studies.study.cases import Cases, axis_entry, axis_keys, check_cases, read_cases
from quakecube.studies.study.size import check_counts, check_declared_counts

# Analyses group and regress motions by these. A change in them changes the fits, but no cell.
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
    grid: Grid  # the crossed axes, in the kind's order
    model: Section | None
    peaks: str
    entry: Entry  # the file itself; the analysis layer reads ``analyses`` from it
    cases: Cases | None = None
    plugin: Plugin | None = None  # that defines the kind

    @property
    def sizes(self) -> dict[str, int]:
        waves = {"site": len(self.sites), "motion": len(self.sources)}
        return waves | _grid_sizes(self.grid, self.cases)

    @property
    def case_values(self) -> Grid:
        """For each axis that is listed case by case, its value in each case."""
        return self.cases.values if self.cases else {}

    @property
    def variables(self) -> list[Variable]:
        return self.kind.variables_on(self.grid, self.case_values)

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
            **(self.cases.coordinates(self.kind.axes) if self.cases else {}),
            **self.kind.coordinates(self.grid, self.model),
        }

    def resolved(self) -> dict[str, Any]:
        """All that determines the cube's numbers, for JSON."""
        resolved: dict[str, Any] = {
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
        if self.cases:
            resolved["grid"] = {CASE: self.cases.labels, **resolved["grid"]}
            resolved["cases"] = {name: own.tolist() for name, own in self.cases.values.items()}
        if self.plugin:
            resolved["plugin"] = {"name": self.plugin.name, "hash": self.plugin.digest}
        return resolved


def _grid_sizes(grid: Grid, cases: Cases | None) -> dict[str, int]:
    crossed = {name: values.size for name, values in grid.items()}
    return {CASE: len(cases), **crossed} if cases else crossed


def load_study(study: str | os.PathLike[str]) -> Study:
    """Read a study file, or the shipped study of that name."""
    entry = load_yaml(find_study(study))
    outline = entry.parse(_Outline)
    kind, plugin = _find_kind(outline, entry.child("kind"))

    problems = Problems()
    grid: Grid = {}
    cases = None
    with problems.gather():
        grid, cases = _read_grid(kind, entry.child("grid"))
    with problems.gather():
        model = _read_model(kind, entry.child("model"))
    with problems.gather():
        check_declared_counts(entry, _grid_sizes(grid, cases))
        sources = read_sources(entry.child("motions"))
        sites = read_sites(entry.child("sites"), sources)
    problems.check()
    name = entry.file.stem if outline.name is None else str(outline.name)
    loaded = Study(name, kind, sources, sites, grid, model, outline.peaks, entry, cases, plugin)
    _check_size(loaded)
    if plugin:
        _check_plugin(loaded, plugin)
    _check_grid(loaded)
    return loaded


def _find_kind(outline: _Outline, entry: Entry) -> tuple[Kind, Plugin | None]:
    name = spelled(outline.kind, all_kinds())
    # A study of a built-in kind loads no installed plugin here.
    if name in all_kinds():
        return kind_for(name, has_model=outline.model is not None), None
    added = plugin_kinds()
    name = spelled(outline.kind, added)
    if name not in added:
        cure = suggest(name, [*all_kinds(), *added])
        raise entry.error(f"'{name}' is unknown; {cure} (a kind of your own needs --plugin FILE)")
    kind, plugin = added[name]
    return guarded_kind(kind, plugin), plugin


def _check_plugin(study: Study, plugin: Plugin) -> None:
    metas = (one.meta for group in (study.sources, study.sites) for one in group)
    taken = {"dt", "input_hash", *example_facts(), *(key for meta in metas for key in meta)}
    check_variables(study.kind, plugin, [*study.case_values, *study.grid], study.model, taken)


def _check_grid(study: Study) -> None:
    dt = max(source.dt for source in study.sources)
    try:
        if study.cases:
            check_cases(study.kind, study.cases, study.grid, study.model, dt)
        else:
            study.kind.check(study.grid, study.model, dt)
    except InputError as error:
        key = getattr(error, "axis", "cases" if study.cases else "")
        entry = study.entry.child("grid", key) if key else study.entry.child("grid")
        raise entry.error(str(error)) from None


def _check_size(study: Study) -> None:
    longest = max(study.sources, key=lambda source: source.samples)
    if longest.samples > MOST_SAMPLES:
        raise study.entry.child("motions").error(
            f"{longest.name} has {longest.samples:,} samples, and a motion may have "
            f"{MOST_SAMPLES:,}; shorten it, or use a longer time step"
        )
    sizes = _grid_sizes(study.grid, study.cases)
    check_counts(study.entry, len(study.sources), len(study.sites), sizes)


def _read_grid(kind: Kind, section: Entry) -> tuple[Grid, Cases | None]:
    given = section.mapping([*axis_keys(kind.axes), "cases"])
    cases = read_cases(given["cases"], kind.axes) if "cases" in given else None
    listed = cases.values if cases else {}
    grid = {}
    problems = Problems()
    for axis in kind.axes:
        with problems.gather():
            entry = axis_entry(given, axis)
            if entry and axis.name in listed:
                raise entry.error("the cases give this axis too; keep one of the two")
            if entry:
                grid[axis.name] = axis.read(entry)
            elif axis.required and axis.name not in listed:
                raise section.error(f"'{axis.name}' ({axis.description}) is missing; add it")
    problems.check()
    return grid, cases


def _read_model(kind: Kind, section: Entry) -> Section | None:
    if kind.model is None:
        if section.value is not None:
            raise section.error(f"a {kind.name} study has no model; remove the key")
        return None
    if section.value is None:
        section = Entry({}, section.file, section.lines, section.keys)
    return section.parse(kind.model)
