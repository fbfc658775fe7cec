"""Lets several tasks compute one block or one pack, which a last task then stores.

So a study can have few files and still give work to many cores. Until the last task has run, each
part waits as a file in the drafts folder of the worker that computed it.
"""

import hashlib
import pickle
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from quakecube.studies.cluster.work import Task
from quakecube.studies.cube.encoding import DamagedFile, read_file
from quakecube.studies.run.tasks import own_drafts


class StoreTask(NamedTuple):
    """Like a ``Task``, but its call takes the results of all parts, in their order."""

    call: Callable[[list[Any]], object]
    label: Callable[[], str]
    on_done: Callable[[Any], None]


class SavedPart(NamedTuple):
    file: Path
    digest: bytes  # SHA-256, so that no other bytes are ever unpickled


def _save_part(scratch: Path, compute: Callable[[], object]) -> SavedPart:
    content = pickle.dumps(compute(), pickle.HIGHEST_PROTOCOL)
    file = own_drafts(scratch) / f"{uuid.uuid4().hex}.part"
    file.write_bytes(content)
    return SavedPart(file, hashlib.sha256(content).digest())


def _load_part(part: SavedPart) -> Any:
    content = read_file(part.file)
    if hashlib.sha256(content).digest() != part.digest:
        raise DamagedFile(part.file, "the file is damaged (its checksum is wrong)")
    return pickle.loads(content)


def _store_parts(store: Callable[[list[Any]], object], parts: Sequence[SavedPart]) -> object:
    return store([_load_part(part) for part in parts])


def part_tasks(
    parts: Sequence[Task], store: StoreTask, scratch: Path, on_ready: Callable[[Task], None]
) -> list[Task]:
    """Make the tasks that compute ``parts`` and save their results.

    When all have finished, ``on_ready`` gets the task that stores them.
    """
    saved: dict[int, SavedPart] = {}

    def part_done(position: int, part: SavedPart) -> None:
        saved[position] = part
        parts[position].on_done(None)
        if len(saved) == len(parts):
            in_order = [saved[at] for at in range(len(parts))]
            call = partial(_store_parts, store.call, in_order)
            on_ready(Task(call, store.label, store_done))

    def store_done(result: Any) -> None:
        # The worker must not remove them: its task is run again if its answer is lost.
        for part in saved.values():
            with suppress(OSError):
                part.file.unlink()
        store.on_done(result)

    return [
        replace(task, call=partial(_save_part, scratch, task.call), on_done=partial(part_done, at))
        for at, task in enumerate(parts)
    ]
