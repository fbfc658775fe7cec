"""Progress on standard error: a bar on a terminal, and plain lines anywhere else."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rich import progress as bars
from rich.console import Console

if TYPE_CHECKING:
    from quakecube.studies.run.run_log import Progress

_SECONDS_BETWEEN_LINES = 10
_UNIT_SECONDS = {"days": 86400, "h": 3600, "min": 60}


def duration(seconds: float) -> str:
    """A time as text, in the largest unit of which it has at least two."""
    for unit, size in _UNIT_SECONDS.items():
        amount = seconds / size
        if amount >= 2:
            decimals = 1 if amount < 10 else 0
            return f"{amount:,.{decimals}f} {unit}"
    return f"{max(seconds, 1):.0f} s"


@dataclass
class _Stage:
    total: int
    done: int
    began: float = field(default_factory=lambda: time.monotonic())

    def __post_init__(self) -> None:
        self.restart_estimate()

    def restart_estimate(self) -> None:
        self._measured_since = time.monotonic()
        self._done_before = self.done

    def time_left(self) -> str:
        """Such as "3 min left"; empty until some work has been timed."""
        measured = self.done - self._done_before
        if not measured or self.done >= self.total:
            return ""
        seconds = (time.monotonic() - self._measured_since) * (self.total - self.done) / measured
        return f"{duration(seconds)} left"


class _Silent:
    def __init__(self) -> None:
        self.stages: dict[str, _Stage] = {}

    def note(self, text: str) -> None:
        pass

    def start(self, stage: str, total: int, done: int) -> None:
        self.stages[stage] = _Stage(total, done)

    def advance(self, stage: str, amount: int) -> None:
        self.stages[stage].done += amount

    def restart_estimate(self) -> None:
        for stage in self.stages.values():
            stage.restart_estimate()


class _Lines(_Silent):
    def note(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)
        self._printed_at = time.monotonic()

    def start(self, stage: str, total: int, done: int) -> None:
        super().start(stage, total, done)
        self.note(f"{stage}: {done:,} of {total:,}")

    def advance(self, stage: str, amount: int) -> None:
        super().advance(stage, amount)
        state = self.stages[stage]
        now = time.monotonic()
        line = f"{stage}: {state.done:,} of {state.total:,}"
        if state.done >= state.total:
            self.note(f"{line}, in {duration(now - state.began)}")
        elif now - self._printed_at >= _SECONDS_BETWEEN_LINES and (left := state.time_left()):
            self.note(f"{line} ({state.done / state.total:.0%}), {left}")


class _Bar(_Silent):
    def __init__(self, display: bars.Progress) -> None:
        super().__init__()
        self._display = display
        self._bars: dict[str, bars.TaskID] = {}

    def note(self, text: str) -> None:
        self._display.console.print(
            text, markup=False, emoji=False, highlight=False, soft_wrap=True
        )

    def start(self, stage: str, total: int, done: int) -> None:
        super().start(stage, total, done)
        self._bars[stage] = self._display.add_task(stage, total=total, completed=done, left="")

    def advance(self, stage: str, amount: int) -> None:
        super().advance(stage, amount)
        self._display.update(self._bars[stage], advance=amount, left=self.stages[stage].time_left())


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
            "{task.fields[left]}",
        )
        with bars.Progress(*columns, console=Console(stderr=True)) as bar:
            yield _Bar(bar)
