"""Peaks, energies and histories of shear chains whose lowest storey yields."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import PEAK_RULES, Array, as_choice, as_dtype, as_records
from gpukern.backends import select_backend
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear.chain_model import Chain, ChainLoops, TimeSegment, by_storey, peak_rows

# Free vibration is followed in rounds of this many of the longest period, until a round adds
# less than this share to every peak, and to the dissipated energy by yielding.
_CYCLES, _GROWTH = 2, 1e-5


def chain_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    chain: Chain,
    *,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> dict[str, Array]:
    """Peak responses and final energies of each chain, free vibration included.

    With the shape (motion, cell): ``drift`` (m) and ``rate`` (m/s) of the lowest storey, and the
    energies (J). With the shape (motion, cell, storey): ``shear`` (N), viscous force included,
    and the absolute acceleration ``acc`` (m/s²) of the mass above the storey.

    ``input`` is −∫a·Σm·u' dt. It ends as ``viscous``, as ``hysteretic``, or, in a chain with no
    dashpot, as lasting ``vibration``. Each is integrated on its own, so their balance is a check.
    """
    records, dtype = as_records(motions, dt).closed(), as_dtype(precision)
    continuous = as_choice("peaks", peaks, PEAK_RULES) == "continuous"
    chosen = select_backend(backend)
    step, period = _checked_step_and_period(chain, float(records.dt.max()))
    state = rows.at_rest(chain, len(records), dtype)
    constants = rows.constants(chain)
    for interval, which in records.by_step():
        counts = rows.substeps(step, interval)
        constants[rows.STEP] = interval / counts
        for count in np.unique(counts).tolist():
            cells = np.flatnonzero(counts == count)
            part = np.zeros((which.size, state.shape[1], cells.size), dtype)
            acc = records.take(which).acc
            chosen.advance(TimeSegment.untraced(constants[:, cells], part, acc, count, continuous))
            state[np.ix_(which, np.arange(state.shape[1]), cells)] = part

    # From here on, every cell of every motion is a cell of one motionless record.
    cell = np.tile(np.arange(len(chain)), len(records))
    shaken = np.concatenate(list(state), axis=1)
    settled, _ = _settle(chosen, chain, cell, step, period, shaken)
    read = (settled if continuous else shaken).astype(np.float64)
    found = {
        "drift": read[rows.PEAK_DRIFT],
        "rate": read[rows.PEAK_RATE],
        "shear": by_storey(read, rows.PEAK_SHEAR).T,
        "acc": by_storey(read, rows.PEAK_ACC).T,
        **_final_energies(chain.take(cell), settled.astype(np.float64)),
    }
    return {name: x.reshape(len(records), len(chain), *x.shape[1:]) for name, x in found.items()}


def chain_histories(
    acc: ArrayLike, dt: float, chain: Chain, *, backend: str = "auto"
) -> dict[str, Array]:
    """One chain under one motion, at every step that it takes, until it has settled.

    Over time: ``time`` (s), ``ground`` (m/s²), ``hysteretic_force`` (N), and the energies (J)
    ``input``, ``kinetic``, ``strain``, ``viscous`` and ``hysteretic``. Over (time, storey):
    ``drift`` (m), ``rate`` (m/s), ``shear`` (N) and the absolute acceleration ``acc`` (m/s²).
    """
    if len(chain) != 1:
        raise ValueError(f"histories are for one chain at a time, not {len(chain)}")
    record, chosen = as_records([acc], dt).closed().acc[0], select_backend(backend)
    step, period = _checked_step_and_period(chain, dt)
    count = int(rows.substeps(step, dt)[0])
    constants = rows.constants(chain)
    constants[rows.STEP] = dt / count
    state = rows.at_rest(chain, 1, as_dtype("float64"))

    def traced(ground: Array) -> Array:
        trace = np.empty((ground.size - 1, state.shape[1]))
        chosen.advance(TimeSegment(constants, state, [ground], 1, True, trace))
        return trace

    at = np.arange(count * (record.size - 1) + 1) / count
    ground = np.interp(at, np.arange(record.size), record)
    parts = [np.zeros((1, state.shape[1])), traced(ground)]
    _, lasted = _settle(chosen, chain, np.array([0]), step, period, state[0])
    parts.append(traced(np.zeros(int(lasted[0] * count / dt) + 2)))
    history = np.concatenate(parts).T

    drift, rate = by_storey(history, rows.DRIFT).T, by_storey(history, rows.RATE).T
    shear = chain.stiffness * drift + chain.viscosity * rate
    shear[:, 0] += chain.kh * history[rows.Z]
    return {
        "time": np.arange(len(drift)) * (dt / count),
        "ground": np.pad(ground, (0, len(drift) - ground.size)),
        "drift": drift,
        "rate": rate,
        "shear": shear,
        "acc": np.diff(shear, append=0) / chain.mass,
        "hysteretic_force": chain.kh * history[rows.Z],
        **_energies(chain, history),
    }


def _checked_step_and_period(chain: Chain, dt: float) -> tuple[Array, Array]:
    step, period = rows.step_and_period(chain)
    if rows.substeps(step, dt).max() > rows.MOST_SUBSTEPS:
        raise ValueError(
            f"a chain needs steps of {step.min():.2g} s, more than {rows.MOST_SUBSTEPS} for each "
            f"sample of {dt:g} s; join masses whose storey is as good as rigid"
        )
    if period.max() > 2 * rows.LONGEST_PERIOD:
        raise ValueError(f"a chain with a period of {period.max():.3g} s has next to no stiffness")
    return step, period


def _settle(
    backend: ChainLoops, chain: Chain, cell: Array, step: Array, period: Array, start: Array
) -> tuple[Array, Array]:
    """The state (row, column) after free vibration, and how long that lasted (s).

    ``cell`` names the chain of each column. Each column stops by its own test.
    """
    length = _CYCLES * period
    counts = (2 ** np.ceil(np.log2(length / rows.free_step(chain, step)))).astype(np.int64)
    constants = rows.constants(chain)
    constants[rows.STEP] = length / counts
    state, lasted = start.copy(), np.zeros(cell.size)
    held = _energies(chain.take(cell), start)
    budget = held["kinetic"] + held["strain"] + held["viscous"] + held["hysteretic"]
    strength, still = (chain.kh * chain.dy)[cell], [np.zeros(2)]
    hardening = (chain.stiffness[:, 0] / (chain.stiffness[:, 0] + chain.kh))[cell]
    for count in np.unique(counts).tolist():
        live = np.flatnonzero(counts[cell] == count)
        while live.size:
            before = state[:, live]
            after = before.copy()[None]
            backend.advance(
                TimeSegment.untraced(constants[:, cell[live]], after, still, count, True)
            )
            state[:, live] = after[0]
            lasted[live] += length[cell[live]]
            grown = (peak_rows(after[0]) > peak_rows(before) * (1 + _GROWTH)).any(axis=0)
            # A soft spring that is still strong enough to drag the element back does it slowly,
            # so little slip in a round is then no sign of the end.
            plastic = np.abs(by_storey(after[0], rows.DRIFT)[0] - after[0, rows.Z])
            dragged = hardening[live] * plastic > chain.dy[cell[live]]
            least = _GROWTH * budget[live] * np.where(dragged, hardening[live], 1)
            slipped = (after[0] - before)[rows.SLIP] * strength[live] > least
            live = live[grown | slipped]
    return state, lasted


def _energies(chain: Chain, state: Array) -> dict[str, Array]:
    """The terms of the balance, for states (row, column) of one chain or of a chain each.

    Strain energy is what unloading would give back, Q²/2k. What hardening locks into the
    bilinear element counts as hysteretic, which is then the area under its loops.
    """
    drift, rate = by_storey(state, rows.DRIFT).T, by_storey(state, rows.RATE).T
    k, kh, z, slip = chain.stiffness, chain.kh, state[rows.Z], state[rows.SLIP]
    initial = k[:, 0] + kh
    lowest = (k[:, 0] * drift[:, 0] + kh * z) ** 2 / initial
    locked = 0.5 * k[:, 0] * kh / initial * (drift[:, 0] - z) ** 2 * (slip > 0)
    return {
        "input": state[rows.INPUT],
        "kinetic": 0.5 * (chain.mass * np.cumsum(rate, axis=1) ** 2).sum(axis=1),
        "strain": 0.5 * (lowest + (k * drift**2)[:, 1:].sum(axis=1)),
        "viscous": state[rows.VISCOUS],
        "hysteretic": kh * chain.dy * slip + locked,
    }


def _final_energies(chain: Chain, state: Array) -> dict[str, Array]:
    """Once yielding has ended, any dashpot takes all the vibration that is left."""
    energy = _energies(chain, state)
    left, damped = energy.pop("kinetic") + energy.pop("strain"), chain.viscosity.any(axis=1)
    return energy | {"viscous": energy["viscous"] + left * damped, "vibration": left * ~damped}
