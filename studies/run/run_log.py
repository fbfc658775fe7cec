"""What a run tells its user, and the log that it keeps in the results folder."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Protocol

from quakecube.studies.cube.activity import RUN_LOG


class Progress(Protocol):
    def note(self, text: str) -> None:
        """Show one line to the user."""

    def start(self, stage: str, total: int, done: int) -> None:
        """Begin a stage, of which ``done`` units were finished by an earlier run."""

    def advance(self, stage: str, amount: int) -> None: ...

    def restart_estimate(self) -> None:
        """Estimate the time that is left only from the work after this moment."""


class RunLog:
    """Passes messages and progress on to the user, and writes the messages to the log.

    Lines wait in memory until the run starts its work, so that a refused run leaves nothing.
    """

    def __init__(self, folder: Path, progress: Progress) -> None:
        self.folder = folder
        self.last_note = ""  # what 'info' shows of a live run
        self._display = progress
        self._unwritten: list[str] = []
        self._is_open = False

    def start(self, stage: str, total: int, done: int) -> None:
        self._display.start(stage, total, done)

    def advance(self, stage: str, amount: int) -> None:
        # A message such as "Waiting for workers" is no longer true once a task has finished.
        self.last_note = ""
        self._display.advance(stage, amount)

    def restart_estimate(self) -> None:
        self._display.restart_estimate()

    def open(self) -> None:
        self._is_open = True
        self._write()

    def note(self, text: str) -> None:
        self._display.note(text)
        self.last_note = text
        self.log(text)

    def log(self, text: str) -> None:
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        self._unwritten += [f"{now} {line}\n" for line in text.splitlines()]
        self._write()

    def _write(self) -> None:
        if not self._is_open:
            return
        # A log that cannot be written must not stop a run, or hide why it stopped.
        with suppress(OSError):
            self.folder.mkdir(exist_ok=True)
            with (self.folder / RUN_LOG).open("a", encoding="utf-8", errors="replace") as stream:
                stream.writelines(self._unwritten)
            self._unwritten.clear()
