"""Launches the linear kernels. Only the lengths of two lists come back to the host."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gpukern.arguments import DeviceArray, Records
from gpukern.cuda import runtime
from gpukern.cuda.runtime import allocate, upload
from gpukern.cuda.tiles import choose_tiles
from gpukern.linear import modes
from gpukern.linear.modes import Bank, Peaks, Search

# Steps in a span.
SPAN = 64
# The constants of gpukern.linear.modes that the CUDA source uses too.
_SHARED = (
    "SUBSTEP_ANGLE",
    "MIN_SUBSTEPS",
    "STIFF_ANGLE",
    "STEP_ROUNDING",
    "FREE_PIECES",
    "FREE_TOLERANCE",
    "LARGEST_DENOMINATOR",
    "SERIES_RADIUS",
    "SERIES_TERMS",
)
DEFINES = {"SPAN": SPAN, **{name: getattr(modes, name) for name in _SHARED}}
# Limits on the steps of all modes and responses in a batch, and on the substeps in a launch. They
# keep a launch below an estimated second, even if every step is refined on a GPU with slow float64.
MOST_STEPS = 3 * 2**32
MOST_SUBSTEPS = 2**31
# The sizes of the tables of modes.cuh.
_SUMMARY = 4
_RULES = 9
_WEIGHTS = 5
# Bytes for each span of a mode and of a response; for each mode or response; and for each sample.
_MODE_SPAN_BYTES = 32
_RESPONSE_SPAN_BYTES = 4
_ITEM_BYTES = 400
_SAMPLE_BYTES = 20
# A listed step has the states of two modes, each a complex number.
_STEP_STATE_SHAPE = (4,)
# A kernel counts the entries of a list in 32 bits.
_LONGEST_LIST = 2**31 - 2 * runtime.THREADS


@dataclass(frozen=True)
class _Motions:
    """A batch of motions on the device, each divided by its ``scale``."""

    count: int
    spans: int
    longest_dt: float
    starts: DeviceArray
    steps: DeviceArray
    dt: DeviceArray
    scale: DeviceArray
    samples: DeviceArray
    narrow: DeviceArray  # the samples in float32
    summary: DeviceArray


def _launch(file: str, name: str, threads: int, motions: int, *arguments: Any) -> None:
    typed = (np.int32(x) if isinstance(x, int) else x for x in arguments)
    runtime.launch(file, name, np.dtype("float64"), threads, motions, *typed, defines=DEFINES)


def find_peaks(bank: Bank, records: Records, search: Search) -> Peaks:
    responses, _, lanes = bank.weights.shape
    shape = (len(records), responses, lanes)
    peaks = Peaks(
        allocate(shape, np.float64),
        allocate(shape if search.timed else (len(records), 1), np.float64),
        allocate((len(records), 2, lanes if search.energy else 1), np.complex128),
    )
    longest = records.longest
    spans = longest // SPAN + 1
    tracks = len(bank.poles)
    lane_steps = spans * SPAN * max(tracks, responses)
    lane_bytes = spans * (_MODE_SPAN_BYTES * tracks + _RESPONSE_SPAN_BYTES * responses)
    lane_bytes += _ITEM_BYTES * (tracks + responses)

    def search_lanes(some_lanes: slice) -> None:
        order = bank.order[some_lanes]
        runtime.in_batches(
            len(records),
            order.size * lane_bytes + _SAMPLE_BYTES * longest,
            partial(_search_batch, bank, order, records, search, peaks),
            most=min(MOST_STEPS // (order.size * lane_steps), runtime.LARGEST_BATCH),
        )

    runtime.in_batches(lanes, lane_bytes, search_lanes, most=MOST_STEPS // lane_steps)
    return peaks


def _load_motions(records: Records, batch: slice, continuous: bool) -> _Motions:
    acc: Any = records.acc[batch]
    if isinstance(acc, list):
        sizes = np.array([motion.size for motion in acc])
        given = upload(np.concatenate(acc), np.float64)
        scale = upload(np.array([max(motion.max(), -motion.min()) for motion in acc]), np.float64)
    else:
        sizes = np.full(len(acc), acc.shape[1])
        given = runtime.array_module().ascontiguousarray(acc)
        scale = abs(acc).max(axis=1)
    count = sizes.size
    spans = int(sizes.max()) // SPAN + 1
    length = spans * SPAN + 2  # as span_samples in modes.cuh expects
    motions = _Motions(
        count,
        spans,
        longest_dt=float(records.dt[batch].max()),
        starts=upload(np.append(0, np.cumsum(sizes)), np.int64),
        steps=upload(sizes if continuous else sizes - 1, np.int32),
        dt=upload(records.dt[batch], np.float64),
        scale=scale + (scale == 0),  # 1 for a motion of zeros
        samples=allocate((count, length), np.float64),
        narrow=allocate((count, length), np.float32),
        summary=allocate((count, spans, _SUMMARY), np.float32),
    )
    launch = partial(_launch, "span_states.cu")
    scaled = motions.samples, motions.narrow
    launch("scale_samples", length, count, given, motions.starts, motions.scale, spans, *scaled)
    launch("summarise", spans, count, motions.samples, spans, motions.summary)
    return motions


def _search_batch(
    bank: Bank, order: Any, records: Records, search: Search, peaks: Peaks, batch: slice
) -> None:
    on_device = _Batch(bank, order, _load_motions(records, batch, search.continuous))
    if search.energy:
        on_device.sum_energy(peaks.energy_sums[batch])
    if len(bank.links):
        on_device.follow_modes()
        on_device.refine(on_device.coarse_pass(), search, peaks.value[batch], peaks.time[batch])


class _Batch:
    """Some lanes of a bank under some motions, with their tables on the device."""

    def __init__(self, bank: Bank, order: Any, motions: _Motions) -> None:
        self.bank = bank
        self.motions = motions
        self.order = upload(order, np.int32)
        self.lanes = order.size
        self.modes = len(bank.poles) * self.lanes
        self.cells = len(bank.links) * self.lanes
        self.rules = allocate((motions.count, _RULES, self.modes), np.complex128)
        self.substeps = allocate((motions.count, self.lanes), np.int32)
        self.most_substeps = int(modes.substeps_of(bank.omega[order].max(), motions.longest_dt))
        inputs = self._take_lanes(bank.poles), upload(bank.omega[order], np.float64), motions.dt
        self._first_pass(
            "make_rules", self.modes, *inputs, self.modes, self.lanes, self.rules, self.substeps
        )

    def _take_lanes(self, table: DeviceArray) -> DeviceArray:
        return runtime.array_module().ascontiguousarray(table.take(self.order, axis=-1))

    def _first_pass(self, name: str, threads: int, *arguments: Any) -> None:
        _launch("span_states.cu", name, threads, self.motions.count, *arguments)

    def sum_energy(self, sums: DeviceArray) -> None:
        m = self.motions
        inputs = m.samples, m.starts, m.scale, self.rules, self.order
        sizes = self.modes, self.lanes, m.spans, sums.shape[-1]
        self._first_pass("energy_sums", self.lanes, *inputs, *sizes, sums)

    def follow_modes(self) -> None:
        """Make the weights, and each mode's state and bounds in every span."""
        m = self.motions
        launch = self._first_pass
        self.links = upload(self.bank.links[:, [0, -1]], np.int32)
        self.weights = allocate((m.count, _WEIGHTS, self.cells), np.complex128)
        self.states = allocate((m.count, m.spans, self.modes), np.complex128)
        self.largest = allocate((m.count, self.modes), np.float32)
        self.narrow_states = allocate((m.count, m.spans, self.modes), np.complex64)
        self.bulges = allocate((m.count, m.spans, self.modes), np.complex64)
        inputs = self._take_lanes(self.bank.weights), self.links, self.rules, m.dt
        sizes = self.cells, self.modes, self.lanes, self.bank.links.shape[1]
        launch("make_weights", self.cells, *inputs, *sizes, self.weights)
        shape = (self.modes, m.spans)
        mode_spans = self.modes * m.spans
        launch("force_spans", mode_spans, m.samples, m.steps, self.rules, *shape, self.states)
        tables = self.rules, self.states
        launch(
            "join_spans", self.modes, m.samples, m.summary, m.steps, *shape, *tables, self.largest
        )
        launch(
            "bound_spans",
            mode_spans,
            m.narrow,
            m.summary,
            m.steps,
            *tables,
            *shape,
            self.narrow_states,
            self.bulges,
        )

    def coarse_pass(self) -> DeviceArray:
        """The coarse pass: the largest sample (motion, span, cell), in float32."""
        m = self.motions
        span_peaks = allocate((m.count, m.spans, self.cells), np.float32)
        for shape, tiles in choose_tiles(self.bank.links):
            threads = self.lanes * len(tiles) * m.spans
            inputs = (
                m.narrow,
                m.steps,
                self.rules,
                self.weights,
                self.narrow_states,
                upload(tiles, np.int32),
            )
            sizes = len(tiles), self.cells, self.modes, self.lanes, m.spans
            _launch("coarse.cu", shape.kernel, threads, m.count, *inputs, *sizes, span_peaks)
        return span_peaks

    def refine(
        self, span_peaks: DeviceArray, search: Search, values: DeviceArray, times: DeviceArray
    ) -> None:
        """List the spans and then the steps that can hold a peak, and search those steps."""
        m = self.motions
        launch = partial(_launch, "refine.cu")
        sizes = (self.cells, self.modes, self.lanes, m.spans)
        continuous = int(search.continuous)
        tables = self.rules, self.weights

        inputs = span_peaks, self.bulges, self.largest, m.summary, m.steps, self.weights, self.links
        list_spans = partial(launch, "list_spans", self.cells, m.count, *inputs, *sizes, continuous)
        span_ends, spans, levels = _make_list(list_spans, m.count * self.cells, (), np.float32)

        walked = spans, levels, m.samples, m.steps, *tables, self.states, self.links
        list_steps = partial(launch, "list_steps", len(spans), 1, *walked, len(spans), *sizes)
        step_ends, steps, states = _make_list(list_steps, len(spans), _STEP_STATE_SHAPE, np.float64)

        at_once = max(1, MOST_SUBSTEPS // self.most_substeps)
        for first in range(0, len(steps), at_once):
            some = slice(first, first + at_once)
            count = min(at_once, len(steps) - first)
            searched = steps[some], m.samples, *tables, self.links, self.substeps, count
            launch("search_steps", count, 1, *searched, *sizes, continuous, states[some])
        lists = span_ends, step_ends, states
        given = m.steps, m.dt, m.scale, *tables, self.links, self.order
        wanted = values.shape[-1], continuous, int(search.timed)
        launch(
            "finish_peaks", self.cells, m.count, *lists, *given, *sizes[:3], *wanted, values, times
        )


def _make_list(
    launch: Any, threads: int, shape: tuple[int, ...], dtype: Any
) -> tuple[DeviceArray, DeviceArray, DeviceArray]:
    """Launch a kernel twice: to count each thread's entries, and then to write them.

    Returns where each thread's entries end, the entries, and an array of ``shape`` for each entry.
    """
    counts = allocate((threads,), np.int64)
    launch(0, counts, allocate((1,), np.int64), allocate((1, *shape), dtype))
    ends = counts.cumsum() if threads else counts
    length = int(ends[-1]) if threads else 0
    if length > _LONGEST_LIST:
        raise MemoryError("too many steps are close to their peak")
    entries = allocate((length,), np.int64)
    details = allocate((length, *shape), dtype)
    launch(1, ends, entries, details)
    return ends, entries, details
