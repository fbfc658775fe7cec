"""Takes jobs through their records and their free vibration, for the CPU back ends.

``cuda/chain.cu`` does the same on the device.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gpukern.arguments import Array
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear import secondary
from gpukern.nonlinear.chain_model import SETTLED_GROWTH, TimeSegment, by_storey, peak_rows
from gpukern.nonlinear.energy import springs, total_energy
from gpukern.nonlinear.jobs import Jobs, Outcome

# The floors' motion is kept for at most this many values at a time, or else for one interval.
_TRACE_VALUES = 2**18


@dataclass(frozen=True)
class Loops:
    """The hot loops of a CPU back end."""

    # Steps a segment, and returns its trace (step, row, job).
    step_chains: Callable[[TimeSegment], Array]
    # Takes a rule (row, oscillator), a state (signal, row, oscillator) to advance in place,
    # accelerations (signal, step), and a stride: peaks are read every so many steps, or, with 0,
    # between the steps too.
    step_secondaries: Callable[[Array, Array, Array, int], None]
    # How many jobs to take together.
    batch: int


def run_jobs(jobs: Jobs, loops: Loops) -> Outcome:
    state = np.zeros((rows.state_rows(jobs.storeys), len(jobs)), jobs.dtype)
    outcome = Outcome(state, state, np.zeros(len(jobs), np.int64))
    outcome.make_room_for_floors(jobs)
    for buildings_together in _batches(jobs, loops.batch):
        _shake(jobs, buildings_together, loops, outcome)
    outcome.shaken = state.copy()
    settle(jobs, loops, outcome)
    return outcome


def _batches(jobs: Jobs, most_jobs: int) -> Iterator[Array]:
    """Buildings that can be stepped together, with the longest first."""
    first_jobs = slice(None, None, jobs.per_building)
    substeps, intervals = jobs.substeps[first_jobs], jobs.intervals[first_jobs]
    rule = jobs.secondaries.rule if jobs.secondaries else np.zeros_like(substeps)
    order = np.lexsort([-intervals, rule, substeps])
    changes = np.flatnonzero(np.diff(substeps[order]) | np.diff(rule[order])) + 1
    size = max(1, most_jobs // jobs.per_building)
    for alike in np.split(order, changes):
        yield from np.split(alike, range(size, alike.size, size))


def _shake(jobs: Jobs, buildings: Array, loops: Loops, outcome: Outcome) -> None:
    """Step a batch through its intervals. Jobs leave it from the back as they end."""
    job = jobs.of_buildings(buildings)
    intervals, substeps = jobs.intervals[job], int(jobs.substeps[job[0]])
    constants, state = jobs.constants[:, job], outcome.settled[:, job]
    floors = _Floors(jobs, buildings, loops) if jobs.secondaries else None
    most_intervals = int(intervals[0])
    if floors:
        values = substeps * max(job.size * (rows.TRACE_FLOORS + jobs.storeys), floors.signals)
        most_intervals = max(1, _TRACE_VALUES // values)
    done = 0
    while live := int(np.count_nonzero(intervals > done)):
        count = min(most_intervals, int(intervals[live - 1]) - done)
        segment = TimeSegment(
            constants[:, :live],
            state[:, :live],
            jobs.yielding,
            jobs.samples,
            jobs.start[job[:live]] + done,
            jobs.end[job[:live]],
            count,
            substeps,
            jobs.continuous,
            jobs.tracing,
        )
        trace = loops.step_chains(segment)
        if floors:
            floors.follow(trace, done * substeps, 0 if jobs.continuous else substeps)
        elif jobs.history:
            outcome.history = trace[:, :, 0]
        done += count
    outcome.settled[:, job] = state
    if floors:
        floors.report(outcome)


class _Floors:
    """The secondary systems of a batch of buildings, and the peaks of sums over modes."""

    def __init__(self, jobs: Jobs, buildings: Array, loops: Loops) -> None:
        assert jobs.secondaries
        given = jobs.secondaries
        self.buildings = buildings
        self.step = loops.step_secondaries
        self.last_step = given.last_step[buildings]
        rule, start = given.rules[given.rule[buildings[0]]], given.start[buildings]
        self.signals = start.size
        self.rule = rule.astype(jobs.dtype)
        self.state = secondary.at_rest(rule, start).astype(jobs.dtype)
        self.modal_peaks = np.stack([np.abs(start), np.zeros_like(start)], axis=1)
        self.weights = None
        if given.participation is not None:
            self.weights = secondary.mixing(given.participation).astype(jobs.dtype)

    def follow(self, trace: Array, steps_before: int, stride: int) -> None:
        if self.weights is None:
            sums = None
            acc = trace[:, rows.TRACE_FLOORS :].T
        else:
            sums = _sum_modes(trace, self.weights)
            acc = sums[:, 0]
        counts = np.minimum(self.last_step[: len(acc)] - steps_before, len(trace))
        for count in np.unique(counts[counts > 0]).tolist():
            which = np.flatnonzero(counts == count)
            state = self.state[which]
            chosen = acc if which.size == len(acc) else acc[which]
            signals = np.ascontiguousarray(chosen[:, :, :count]).reshape(-1, count)
            self.step(self.rule, state.reshape(len(signals), *state.shape[2:]), signals, stride)
            self.state[which] = state
            if sums is not None:
                read = sums[which, :, :, stride - 1 : count : stride] if stride else sums[which]
                peaks = np.abs(read).max(axis=-1)
                self.modal_peaks[which] = np.maximum(self.modal_peaks[which], peaks)

    def report(self, outcome: Outcome) -> None:
        outcome.secondary_peaks[self.buildings] = self.state[:, :, secondary.PEAK]
        outcome.modal_peaks[self.buildings] = self.modal_peaks


def _sum_modes(trace: Array, weights: Array) -> Array:
    """Floor accelerations and drifts (building, 2, floor, step), from the trace of the modes."""
    modes = weights.shape[2] - 1
    by_mode = trace.T.reshape(-1, modes, trace.shape[1], len(trace))
    terms = np.zeros((len(by_mode), 2, modes + 1, len(trace)), trace.dtype)
    terms[:, 0, :modes] = by_mode[:, :, rows.TRACE_FLOORS]
    terms[:, 0, modes] = by_mode[:, 0, rows.TRACE_GROUND]
    terms[:, 1, :modes] = by_mode[:, :, rows.TRACE_DRIFT]
    return np.asarray(weights @ terms)


def settle(jobs: Jobs, loops: Loops, outcome: Outcome) -> None:
    """Follow free vibration in rounds. Each job stops by its own test."""
    state = outcome.settled
    constants = jobs.constants.copy()
    constants[rows.STEP] = constants[rows.FREE_STEP]
    energy = total_energy(constants, state)
    for count in np.unique(jobs.round_steps[jobs.round_steps > 0]).tolist():
        live = np.flatnonzero(jobs.round_steps == count)
        while live.size:
            before = state[:, live]
            after = before.copy()
            still = np.zeros(live.size, np.int64)
            one_round = TimeSegment(
                constants[:, live],
                after,
                jobs.yielding,
                jobs.samples,
                start=still,
                end=still,
                intervals=1,
                substeps=count,
                continuous=True,
            )
            loops.step_chains(one_round)
            state[:, live] = after
            outcome.rounds[live] += 1
            live = live[_unsettled(constants[:, live], before, after, energy[live])]


def _unsettled(constants: Array, before: Array, after: Array, energy: Array) -> Array:
    """Whether a round has raised a peak, or has dissipated a real share of ``energy``."""
    grown = (peak_rows(after) > peak_rows(before) * (1 + SETTLED_GROWTH)).any(axis=0)
    k, kh, dy = springs(constants)
    hardening = k / (k + kh)
    # A soft spring that is still strong enough to drag the element back does it slowly, so little
    # slip in a round is then no sign of the end.
    plastic = np.abs(by_storey(after, rows.DRIFT) - by_storey(after, rows.Z))
    least = SETTLED_GROWTH * energy * np.where(hardening * plastic > dy, hardening, 1)
    slipped = (by_storey(after - before, rows.SLIP) * kh * dy > least).any(axis=0)
    return np.asarray(grown | slipped)
