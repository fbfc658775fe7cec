"""Progress on standard error: a bar on a terminal, and plain lines anywhere else."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import progress as bars
from rich.console import Console

if TYPE_CHECKING:
    from quakecube.studies.cluster.dispatch import Progress

_SECONDS_BETWEEN_LINES = 10


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.{1 if seconds < 10 * size else 0}f} {unit}"
    return f"{max(seconds, 1):.0f} s"


class _Silent:
    def note(self, text: str) -> None:
        pass

    def start(self, stage: str, total: int, done: int) -> None:
        pass

    def advance(self, amount: int) -> None:
        pass


class _Lines:
    def note(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def start(self, stage: str, total: int, done: int) -> None:
        self.stage, self.total, self.done, self.found = stage, total, done, done
        self.began = self.spoke = time.monotonic()
        self.note(f"{stage}: {done:,} of {total:,}")

    def advance(self, amount: int) -> None:
        self.done += amount
        now = time.monotonic()
        line = f"{self.stage}: {self.done:,} of {self.total:,}"
        if self.done >= self.total:
            self.note(f"{line}, in {duration(now - self.began)}")
        elif now - self.spoke >= _SECONDS_BETWEEN_LINES and self.done > self.found:
            left = (now - self.began) * (self.total - self.done) / (self.done - self.found)
            self.note(f"{line} ({self.done / self.total:.0%}), {duration(left)} left")
            self.spoke = now


class _Bar:
    def __init__(self, display: bars.Progress) -> None:
        self.display = display

    def note(self, text: str) -> None:
        self.display.console.print(text, markup=False, emoji=False, highlight=False, soft_wrap=True)

    def start(self, stage: str, total: int, done: int) -> None:
        self.task = self.display.add_task(stage, total=total, completed=done)

    def advance(self, amount: int) -> None:
        self.display.advance(self.task, amount)


@contextmanager
def show_progress(wanted: bool) -> Iterator["Progress"]:
    if not wanted:
        yield _Silent()
    elif not sys.stderr.isatty():
        yield _Lines()
    else:
        columns = (
            "{task.description}",
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            "gone,",
            bars.TimeRemainingColumn(),
            "left",
        )
        with bars.Progress(
            *columns, console=Console(stderr=True), speed_estimate_period=600
        ) as bar:
            yield _Bar(bar)
