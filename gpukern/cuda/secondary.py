"""Launches the kernels of ``secondary.cu``. The floors' motion never leaves the device."""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cuda import runtime
from gpukern.nonlinear import secondary as rows
from gpukern.nonlinear.jobs import Jobs, Outcome
from gpukern.nonlinear.secondary import Secondaries

# Floating-point instructions: for a part of an oscillator's step, and for a mode at a floor.
_PART_COST, _MODE_COST = 20, 8


def step_cost(given: Secondaries, buildings: int) -> list[tuple[int, int]]:
    """For each kernel: the most instructions that a thread takes in a step, and its threads."""
    signals = buildings * given.floors
    parts = int(given.rules[:, rows.PARTS].max(initial=1))
    modes = 0 if given.participation is None else len(given.participation)
    return [(_PART_COST * parts, signals * given.count), (_MODE_COST * modes, signals)]


def bytes_for_each_building(given: Secondaries, steps: int) -> int:
    """Twice the need, so that no device holds more threads than the kernel counts in 32 bits."""
    return 16 * given.floors * (rows.STATE_ROWS * given.count + steps)


class DeviceSecondaries:
    """The secondary systems of a batch of buildings, followed ``steps`` steps at a time."""

    def __init__(self, jobs: Jobs, buildings: Array, steps: int) -> None:
        assert jobs.secondaries
        given, dtype = jobs.secondaries, jobs.dtype
        self.given, self.dtype, self.buildings, self.steps = given, dtype, buildings, steps
        substeps = jobs.substeps[:: jobs.per_building][buildings]
        self.reading = (
            runtime.upload(given.start[buildings], dtype),
            runtime.upload(given.last_step[buildings], np.int64),
            runtime.upload(np.zeros_like(substeps) if jobs.continuous else substeps, np.int32),
        )
        self.rules = (
            runtime.upload(given.rules, dtype),
            runtime.upload(given.rule[buildings], np.int32),
        )
        self.peaks = runtime.allocate((buildings.size, given.floors, given.count), dtype)
        self.states = runtime.allocate((rows.STATE_ROWS - 1, self.peaks.size), dtype)
        if given.participation is not None:
            self.weights = runtime.upload(rows.mixing(given.participation), dtype)
            self.floor_acc = runtime.allocate((steps, given.floors, buildings.size), dtype)
            self.modal_peaks = runtime.allocate((buildings.size, 2, given.floors), dtype)

    def follow(self, trace: Any, steps_before: int) -> None:
        sizes = np.array([self.buildings.size, self.given.floors], np.int32)
        window = np.int64(steps_before), np.int32(self.steps)
        floor_acc = trace
        if self.given.participation is not None:
            floor_acc, modes = self.floor_acc, np.int32(len(self.given.participation))
            given = trace, self.weights, *self.reading, floor_acc, self.modal_peaks
            self._launch("sum_modes", int(sizes.prod()), *given, *sizes, modes, *window)
        if self.given.count:
            arrays = floor_acc, *self.rules, *self.reading, self.states, self.peaks
            shape = np.array([self.given.count, floor_acc.shape[1]], np.int32)
            self._launch("secondaries", self.peaks.size, *arrays, *sizes, *shape, *window)

    def _launch(self, name: str, threads: int, *arguments: Any) -> None:
        runtime.launch("secondary.cu", name, self.dtype, threads, 1, *arguments)

    def report(self, outcome: Outcome) -> None:
        outcome.secondary_peaks[self.buildings] = runtime.download(self.peaks)
        if self.given.participation is not None:
            outcome.modal_peaks[self.buildings] = runtime.download(self.modal_peaks)
