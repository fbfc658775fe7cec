"""Steps shear chains, all jobs of a segment at once. Arrays are (storey, job)."""

import numpy as np

from gpukern.arguments import Array
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear.chain_model import TINY, TimeSegment, by_storey, constant_by_storey
from gpukern.nonlinear.driver import Loops, run_jobs
from gpukern.nonlinear.jobs import Jobs, Outcome
from gpukern.reference.secondary import step_secondaries

_BATCH = 4096


def advance(jobs: Jobs) -> Outcome:
    return run_jobs(jobs, Loops(_step_chains, step_secondaries, _BATCH))


def _step_chains(segment: TimeSegment) -> Array:
    chains = _Chains(segment)
    trace = np.empty(segment.trace_shape, segment.state.dtype)
    for n in range(segment.intervals):
        first = _ground(segment, n)
        slope = (_ground(segment, n + 1) - first) / segment.substeps
        for j in range(segment.substeps):
            grounds = [first + slope * (j + place) for place in rows.STAGE_PLACES]
            floor_acc = chains.step(grounds, reading=segment.continuous or j == 0)
            at = n * segment.substeps + j
            if j == segment.substeps - 1 or segment.tracing == rows.STATE_TRACE:
                chains.add_sums()
            if segment.tracing == rows.STATE_TRACE:
                trace[at] = segment.state
            elif segment.tracing == rows.FLOOR_TRACE:
                trace[at, rows.TRACE_GROUND] = grounds[-1]
                trace[at, rows.TRACE_DRIFT] = chains.drift[0]
                trace[at, rows.TRACE_FLOORS :] = np.tensordot(rows.TRACE_WEIGHTS, floor_acc, 1)
    return trace


def _ground(segment: TimeSegment, sample: int) -> Array:
    place = segment.start + sample
    values = np.where(place < segment.end, segment.samples.take(place, mode="clip"), 0)
    return values.astype(segment.state.dtype)


class _Chains:
    """Views of a segment's state, and the step that advances them in place."""

    def __init__(self, segment: TimeSegment) -> None:
        constants = segment.constants.astype(segment.state.dtype)
        self.state, self.yielding = segment.state, segment.yielding
        self.continuous = segment.continuous
        self.h, self.a0 = constants[rows.STEP], constants[rows.MASS_DAMPING]
        self.k, self.c, self.mass, self.inverse_mass, self.kh, self.dy = (
            constant_by_storey(constants, row) for row in range(rows.CONSTANTS_EACH)
        )
        (
            self.drift,
            self.rate,
            self.z,
            self.slip,
            self.peak_drift,
            self.peak_shear,
            self.peak_acc,
        ) = (by_storey(segment.state, row) for row in range(rows.STATES_EACH))
        # Sums over one sample join the totals together, which keeps float32 from losing them.
        self.power, self.loss = np.zeros_like(self.drift), np.zeros_like(self.drift)

    def add_sums(self) -> None:
        self.state[rows.INPUT] += self.h * self.power.sum(axis=0)
        self.state[rows.VISCOUS] += self.h * self.loss.sum(axis=0)
        self.power[:] = self.loss[:] = 0

    def limited(self, z: Array) -> Array:
        return np.asarray(np.minimum(np.maximum(z, -self.dy), self.dy))

    def forces(self, moved: Array, rate: Array, z: Array) -> tuple[Array, Array, Array]:
        """Storey shears, absolute accelerations, and velocities relative to the ground."""
        shear = self.k * (self.drift + moved) + self.c * rate + self.kh * z
        net_force = -shear
        net_force[:-1] += shear[1:]
        velocity = rate.cumsum(axis=0)
        return shear, net_force * self.inverse_mass - self.a0 * velocity, velocity

    def step(self, grounds: list[Array], reading: bool) -> list[Array]:
        """Take one Runge-Kutta step. Returns the floors' acceleration at each stage."""
        moved, rate = np.zeros_like(self.drift), self.rate
        mean_rate, mean_change = np.zeros_like(moved), np.zeros_like(moved)
        floor_acc = []
        for stage, (weight, ground) in enumerate(zip(rows.STAGE_WEIGHTS, grounds, strict=True)):
            shear, acc, velocity = self.forces(moved, rate, self.limited(self.z + moved))
            floor_acc.append(acc)
            if stage == 0 and reading:
                self.read_peaks(shear, acc)
            rate_change = acc.copy()
            rate_change[0] -= ground
            rate_change[1:] -= acc[:-1]
            mean_rate += weight * rate
            mean_change += weight * rate_change
            momentum = weight * self.mass * velocity
            self.power -= ground * momentum
            self.loss += weight * self.c * rate**2 + self.a0 * momentum * velocity
            if stage < 3:
                reach = rows.STAGE_PLACES[stage + 1] * self.h
                moved, rate = reach * rate, self.rate + reach * rate_change
        self.finish(self.h * mean_rate, self.h * mean_change)
        return floor_acc

    def finish(self, moved: Array, change: Array) -> None:
        """Move the plastic elements, and then the storeys, to the end of the step."""
        # Where the drift turns within the step, the element goes out to the turn, then back.
        turning = self.rate * (self.rate + change) < 0
        until_turn = np.where(turning, np.abs(self.rate) / (np.abs(change) + TINY), 0)
        to_turn = 0.5 * self.h * self.rate * until_turn
        at_turn = self.limited(self.z + to_turn)
        trial = at_turn + (moved - to_turn)
        z = self.limited(trial)
        slip = np.abs(trial - z)
        self.slip[: self.yielding] += (np.abs(self.z + to_turn - at_turn) + slip)[: self.yielding]
        if self.continuous:
            starts = (slip > 0) & (z != self.z)
            for storey in np.flatnonzero(starts.any(axis=1)).tolist():
                share = 1 - np.minimum(slip[storey] / (np.abs(moved[storey]) + TINY), 1)
                self.read_yield(storey, starts[storey], share * moved, share * change, z[storey])
        self.z[:] = z
        self.drift += moved
        self.rate += change

    def read_peaks(self, shear: Array, acc: Array) -> None:
        _raise_peak(self.peak_shear, shear)
        _raise_peak(self.peak_acc, acc)
        _raise_peak(self.peak_drift[: self.yielding], self.drift[: self.yielding])
        _raise_peak(self.state[rows.PEAK_RATE], self.rate[0])

    def read_yield(self, storey: int, which: Array, moved: Array, change: Array, z: Array) -> None:
        """Forces have a corner at the instant of yield: in the storey, and on both its floors."""
        elastic = self.limited(self.z + moved)
        elastic[storey] = z
        shear, acc, _ = self.forces(moved, self.rate + change, elastic)
        floors = slice(max(storey - 1, 0), storey + 1)
        _raise_peak(self.peak_shear[storey], np.where(which, shear[storey], 0))
        _raise_peak(self.peak_acc[floors], np.where(which, acc[floors], 0))


def _raise_peak(peak: Array, value: Array) -> None:
    np.maximum(peak, np.abs(value), out=peak)
