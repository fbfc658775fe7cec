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
            floor_acc = chains.step(grounds, reads_peaks=segment.continuous or j == 0)
            at = n * segment.substeps + j
            if j == segment.substeps - 1 or segment.tracing == rows.STATE_TRACE:
                chains.add_energies()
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
        self.state = segment.state
        self.yielding = segment.yielding
        self.continuous = segment.continuous
        self.h = constants[rows.STEP]
        self.a0 = constants[rows.MASS_DAMPING]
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
        # These are summed over one sample, and then added to the energies. In float32, a single
        # step's part would be lost in rounding.
        self.input_power = np.zeros_like(self.drift)
        self.viscous_power = np.zeros_like(self.drift)

    def add_energies(self) -> None:
        self.state[rows.INPUT] += self.h * self.input_power.sum(axis=0)
        self.state[rows.VISCOUS] += self.h * self.viscous_power.sum(axis=0)
        self.input_power[:] = 0
        self.viscous_power[:] = 0

    def limited(self, z: Array) -> Array:
        """The elastic part of a plastic element's drift, which stays within ±dy."""
        return np.asarray(np.minimum(np.maximum(z, -self.dy), self.dy))

    def forces(self, moved: Array, rate: Array, z: Array) -> tuple[Array, Array, Array]:
        """Storey shears, absolute accelerations, and velocities relative to the ground."""
        shear = self.k * (self.drift + moved) + self.c * rate + self.kh * z
        net_force = -shear
        net_force[:-1] += shear[1:]
        velocity = rate.cumsum(axis=0)
        return shear, net_force * self.inverse_mass - self.a0 * velocity, velocity

    def step(self, grounds: list[Array], reads_peaks: bool) -> list[Array]:
        """Take one Runge-Kutta step. Returns the floors' acceleration at each stage."""
        moved = np.zeros_like(self.drift)
        rate = self.rate
        mean_rate = np.zeros_like(moved)
        mean_change = np.zeros_like(moved)
        floor_acc = []
        for stage, (weight, ground) in enumerate(zip(rows.STAGE_WEIGHTS, grounds, strict=True)):
            shear, acc, velocity = self.forces(moved, rate, self.limited(self.z + moved))
            floor_acc.append(acc)
            if stage == 0 and reads_peaks:
                self.read_peaks(shear, acc)
            rate_change = acc.copy()
            rate_change[0] -= ground
            rate_change[1:] -= acc[:-1]
            mean_rate += weight * rate
            mean_change += weight * rate_change
            momentum = weight * self.mass * velocity
            self.input_power -= ground * momentum
            self.viscous_power += weight * self.c * rate**2 + self.a0 * momentum * velocity
            if stage + 1 < len(rows.STAGE_PLACES):
                next_time = rows.STAGE_PLACES[stage + 1] * self.h
                moved = next_time * rate
                rate = self.rate + next_time * rate_change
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
