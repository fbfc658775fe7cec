"""The order of a run's tasks: the packs of waves, and each block as soon as its waves exist."""

import json
from collections import defaultdict, deque
from collections.abc import Iterator
from functools import partial
from itertools import chain, groupby
from math import prod
from operator import attrgetter
from typing import Any

from quakecube.studies.cluster.work import Failures, Task
from quakecube.studies.cube import write
from quakecube.studies.cube.format import read_attrs
from quakecube.studies.cube.verify import Inspection
from quakecube.studies.cube.waves import Place, all_places, place_in
from quakecube.studies.kinds.declaration import CASE
from quakecube.studies.motions.names import distinct_names
from quakecube.studies.run import tasks
from quakecube.studies.run.extension import NEW, Kept, positions_in
from quakecube.studies.run.parts import StoreTask, part_tasks
from quakecube.studies.run.plan import Plan, even_slices
from quakecube.studies.run.run_log import Progress
from quakecube.studies.study.definition import Study


class Schedule:
    """Makes each task only when it is asked for, so that a large study needs little memory.

    What is stored is known from ``stored`` and from the tasks' results. The disk is not asked
    again, since NFS can say for some time that a new file does not exist.
    """

    def __init__(
        self,
        job: tasks.Job,
        study: Study,
        stored: Inspection,
        plan: Plan,
        pack_motions: int,
        progress: Progress,
        failures: Failures,
    ) -> None:
        self.makers = write.Makers(stored.blocks.values())
        self._job = job
        self._plan = plan
        self._study = study
        self._resolved = study.resolved()
        self._names = distinct_names([source.name for source in study.sources])
        self._done_blocks = stored.blocks.keys()
        self._progress = progress
        self._failures = failures
        self._kept: Kept | None = None
        if job.base:
            self._kept = positions_in(
                json.loads(read_attrs(job.base.path)["study"]), self._resolved
            )

        places = all_places(self._resolved)
        self._packs: dict[int, list[Place]] = defaultdict(list)
        # A group is the motions that share their blocks.
        self._group_motions = job.layout.blocks.chunks["motion"]
        groups = range(job.layout.blocks.shape[1])
        # The number of waves that each group still lacks.
        self._missing = dict.fromkeys(groups, 0)
        for place in places:
            if place not in stored.waves:
                self._packs[place.motion // pack_motions].append(place)
                self._missing[place.motion // self._group_motions] += 1
        self._all_missing = sum(self._missing.values())
        # The tasks of each group that has all its waves.
        self._ready_groups = deque(
            self._group_tasks(group) for group in groups if not self._missing[group]
        )
        self._wave_tasks = chain.from_iterable(map(self._pack_tasks, self._packs.values()))
        # The tasks that store a block or a pack whose parts are all computed.
        self._store_tasks: deque[Task] = deque()
        self._cells_have_begun = False
        progress.start("motions", len(places), len(places) - self._all_missing)
        self._write_facts_if_waves_are_done()

    def next_task(self) -> Task | None:
        if self._store_tasks:
            return self._store_tasks.popleft()
        if task := next(self._wave_tasks, None):
            return task
        while self._ready_groups:
            if task := next(self._ready_groups[0], None):
                self._begin_cells()
                return task
            self._ready_groups.popleft()
        return None

    def _begin_cells(self) -> None:
        if not self._cells_have_begun:
            self._cells_have_begun = True
            done = sum(map(self._job.layout.blocks.cells, self._done_blocks))
            self._progress.start("cells", self._study.cells, done)

    def _write_facts_if_waves_are_done(self) -> None:
        if not self._all_missing:
            write.write_facts(self._job.layout, self._job.scratch)

    def _pack_tasks(self, places: list[Place]) -> list[Task]:
        by_motion = [list(of_motion) for _, of_motion in groupby(places, attrgetter("motion"))]
        label = partial(self._wave_label, places)
        slices = even_slices(len(by_motion), self._plan.wave_task_motions)
        if len(slices) == 1:
            call = partial(tasks.make_pack, *self._wave_arguments(places))

            def on_done(failed: dict[int, str]) -> None:
                self._progress.advance("motions", sum(p.motion not in failed for p in places))
                self._pack_done(places, failed)

            return [Task(call, label, on_done, self._plan.wave_seconds * len(places))]
        parts = [self._pack_part(list(chain(*by_motion[part]))) for part in slices]
        store = StoreTask(
            partial(tasks.store_pack, self._job), label, partial(self._pack_done, places)
        )
        return part_tasks(parts, store, self._job.scratch, self._store_tasks.append)

    def _pack_part(self, places: list[Place]) -> Task:
        return Task(
            partial(tasks.make_waves, *self._wave_arguments(places)),
            partial(self._wave_label, places),
            lambda _: self._progress.advance("motions", len(places)),
            self._plan.wave_seconds * len(places),
        )

    def _wave_arguments(self, places: list[Place]) -> tuple[Any, ...]:
        sources = {place.motion: self._study.sources[place.motion] for place in places}
        wanted = {place: self._place_in_base(place) for place in places}
        return self._job, sources, self._study.sites, wanted

    def _place_in_base(self, place: Place) -> Place | None:
        if self._kept is None:
            return None
        site = int(self._kept["site"][place.site])
        motion = int(self._kept["motion"][place.motion])
        return None if NEW in (site, motion) else place._replace(site=site, motion=motion)

    def _pack_done(self, places: list[Place], failed: dict[int, str]) -> None:
        for motion, cause in failed.items():
            of_motion = [place for place in places if place.motion == motion]
            self._failures.add(partial(self._wave_label, of_motion), cause)
        made = [place for place in places if place.motion not in failed]
        for place in made:
            group = place.motion // self._group_motions
            self._missing[group] -= 1
            if not self._missing[group]:
                self._ready_groups.append(self._group_tasks(group))
        self._all_missing -= len(made)
        self._write_facts_if_waves_are_done()

    def _group_tasks(self, group: int) -> Iterator[Task]:
        blocks = self._job.layout.blocks
        sites, groups, *axes = blocks.shape
        grid_blocks = prod(axes)
        first = group * self._group_motions
        motions = range(first, min(first + self._group_motions, blocks.sizes["motion"]))
        for site in range(sites):
            waves = tuple((place_in(self._resolved, site, at), self._names[at]) for at in motions)
            start = (site * groups + group) * grid_blocks
            for number in range(start, start + grid_blocks):
                if number not in self._done_blocks:
                    yield from self._block_tasks(number, waves)

    def _block_tasks(self, number: int, waves: tasks.BlockWaves) -> list[Task]:
        cells = self._job.layout.blocks.cells(number)
        label = partial(self._block_label, number)
        slices = even_slices(len(waves), self._plan.task_cells // (cells // len(waves)))
        if len(slices) == 1:
            call = partial(tasks.compute_block, *self._cell_arguments(number, waves))

            def on_done(record: write.BlockRecord) -> None:
                self.makers.add(record)
                self._progress.advance("cells", cells)

            return [Task(call, label, on_done, self._plan.cell_seconds * cells)]
        parts = [self._block_part(number, waves[part]) for part in slices]
        store = StoreTask(partial(tasks.store_block, self._job, number), label, self.makers.add)
        return part_tasks(parts, store, self._job.scratch, self._store_tasks.append)

    def _block_part(self, number: int, waves: tasks.BlockWaves) -> Task:
        region = self._region(number, waves)
        cells = prod(part.stop - part.start for part in region.values())
        return Task(
            partial(tasks.compute_cells, *self._cell_arguments(number, waves)),
            partial(self._block_label, number),
            lambda _: self._progress.advance("cells", cells),
            self._plan.cell_seconds * cells,
        )

    def _region(self, number: int, waves: tasks.BlockWaves) -> dict[str, slice]:
        """The cells of a block that belong to these waves, which follow each other."""
        first_place, _ = waves[0]
        motions = slice(first_place.motion, first_place.motion + len(waves))
        return self._job.layout.blocks.region(number) | {"motion": motions}

    def _cell_arguments(self, number: int, waves: tasks.BlockWaves) -> tuple[Any, ...]:
        region = self._region(number, waves)
        grid = {name: values[region[name]] for name, values in self._study.grid.items()}
        cases = {name: values[region[CASE]] for name, values in self._study.case_values.items()}
        kept = None
        if self._kept:
            kept = {dim: self._kept[dim][part] for dim, part in region.items()}
        # A block with only new values along one dimension has no cell to copy.
        if kept and any((positions == NEW).all() for positions in kept.values()):
            kept = None
        return self._job, number, grid, cases, waves, kept

    def _wave_label(self, places: list[Place]) -> str:
        motions = _range_text(self._names[places[0].motion], self._names[places[-1].motion])
        sites = dict.fromkeys(self._study.sites[place.site].name for place in places)
        return f"motion {motions} at {', '.join(sites)}"

    def _block_label(self, number: int) -> str:
        coordinates = self._study.coordinates()
        spans = []
        for dim, part in self._job.layout.blocks.region(number).items():
            values = coordinates[dim][1][part]
            first, last = (end if isinstance(end, str) else f"{end:g}" for end in values[[0, -1]])
            spans.append(f"{dim} {_range_text(first, last)}")
        return f"block {number} ({', '.join(spans)})"


def _range_text(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"
