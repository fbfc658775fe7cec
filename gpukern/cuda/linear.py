"""Launches the kernels of ``linear.cu``."""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cuda import runtime
from gpukern.linear.modes import Stepper, Sweep


def sweep(stepper: Stepper, motions: list[Array], dtype: np.dtype[Any]) -> Sweep:
    rows, outputs, modes, lanes = stepper.weights.shape
    tracks = stepper.rules.shape[1]
    peak, time = np.empty((2, len(motions), rows, outputs, lanes))
    # Rows that share a track compute the same state. Each writes its own copy, and one is kept.
    ends = np.empty((len(motions), rows, modes, 3, lanes))

    def work(batch: slice) -> None:
        on_device = [
            runtime.allocate(peak[batch].shape, dtype),
            runtime.allocate(time[batch].shape, np.float64),
            runtime.allocate(ends[batch].shape, dtype),
        ]
        runtime.launch(
            "linear.cu",
            f"peaks_{modes}_{outputs}",
            dtype,
            rows * lanes,
            len(motions[batch]),
            *runtime.upload_motions(motions[batch], dtype),
            runtime.upload_complex(stepper.rules.swapaxes(0, 1), dtype),
            runtime.upload(stepper.links, np.int32),
            runtime.upload_complex(stepper.weights, dtype),
            runtime.upload(stepper.substeps, np.int32),
            np.int32(rows),
            np.int32(lanes),
            np.float64(stepper.dt),
            *on_device,
        )
        peak[batch], time[batch], ends[batch] = map(runtime.download, on_device)

    longest = max(acc.size for acc in motions)
    runtime.in_batches(len(motions), 8 * (longest + 2 * peak[0].size + ends[0].size), work)
    by_track = np.zeros((len(motions), tracks, 3, lanes))
    by_track[:, stepper.links] = ends
    return Sweep(peak, time, by_track[:, :, 0] + 1j * by_track[:, :, 1], by_track[:, :, 2])


def correlate(rule: Array, motions: list[Array]) -> tuple[Array, Array]:
    lanes, dtype = rule.shape[1], np.dtype("float64")
    sums = np.empty((len(motions), 4, lanes))

    def work(batch: slice) -> None:
        on_device = runtime.allocate(sums[batch].shape, dtype)
        runtime.launch(
            "linear.cu",
            "correlate",
            dtype,
            lanes,
            len(motions[batch]),
            *runtime.upload_motions(motions[batch], dtype),
            runtime.upload_complex(rule, dtype),
            np.int32(lanes),
            on_device,
        )
        sums[batch] = runtime.download(on_device)

    longest = max(acc.size for acc in motions)
    runtime.in_batches(len(motions), 8 * (longest + sums[0].size), work)
    return sums[:, 0] + 1j * sums[:, 1], sums[:, 2] + 1j * sums[:, 3]
