"""Tells the user that a run has no worker, and stops the run if that lasts too long."""

import time

from quakecube.studies.cluster.fleet import Fleet
from quakecube.studies.cluster.work import Notes
from quakecube.studies.errors import RESUME, RunError

_SECONDS_BETWEEN_NOTES = 10.0


class WaitingTimer:
    def __init__(self, most_seconds: float, fleet: Fleet, notes: Notes) -> None:
        self._most_seconds = most_seconds
        self._fleet = fleet
        self._notes = notes
        self.reset()

    def reset(self) -> None:
        """Call this while there is a usable worker."""
        self._waiting_since = time.monotonic()
        self._noted_at = self._waiting_since
        self._last_note = ""

    def check(self) -> None:
        """Call this while there is none."""
        now = time.monotonic()
        if now - self._waiting_since > self._most_seconds:
            raise RunError(
                f"no usable worker for {self._most_seconds:,g} s; look at the workers' logs, "
                f"or raise 'wait' in the cluster file. {RESUME}"
            )
        if now - self._noted_at <= _SECONDS_BETWEEN_NOTES:
            return
        text = f"Waiting for workers. {self._fleet.describe()}".strip()
        if text != self._last_note:
            self._notes.note(text)
            self._last_note = text
            self._noted_at = now
