"""Launches the kernels of ``chain.cu``."""

import numpy as np

from gpukern.arguments import Array
from gpukern.cuda import runtime
from gpukern.nonlinear.chain_model import TimeSegment

# The most storeys that each kernel holds in registers. A taller chain works in device memory.
_IN_REGISTERS = (1, 10)
_WORK_ROWS, _TILE = 6, 32


def advance(segment: TimeSegment) -> None:
    dtype, cells = segment.state.dtype, segment.state.shape[2]
    size = next((most for most in _IN_REGISTERS if segment.storeys <= most), "any")
    padded = cells + -cells % _TILE
    scratch = _WORK_ROWS * segment.storeys * padded if size == "any" else 1

    def work(batch: slice) -> None:
        motions = segment.motions[batch]
        state = runtime.upload(_tiled(segment.state[batch]), dtype)
        trace = runtime.allocate((max(len(segment.trace), 1), segment.state.shape[1]), dtype)
        runtime.launch(
            "chain.cu",
            f"chain_{size}",
            dtype,
            cells,
            len(motions),
            *runtime.upload_motions(motions, dtype),
            runtime.upload(_tiled(segment.constants), dtype),
            state,
            runtime.allocate((len(motions), scratch), dtype),
            trace,
            *np.array(
                [cells, segment.storeys, segment.substeps, segment.continuous, len(segment.trace)],
                np.int32,
            ),
        )
        if len(segment.trace):
            segment.trace[:] = runtime.download(trace)
        rows = runtime.download(state).swapaxes(1, 2).reshape(len(motions), -1, padded)
        segment.state[batch] = rows[..., :cells]

    longest = max(acc.size for acc in segment.motions)
    runtime.in_batches(
        len(segment.motions), 8 * (longest + segment.state.shape[1] * padded + scratch), work
    )


def _tiled(rows: Array) -> Array:
    """(…, row, cell) as (…, tile, row, cell in the tile)."""
    padded = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, -rows.shape[-1] % _TILE)])
    return padded.reshape(*rows.shape[:-1], -1, _TILE).swapaxes(-3, -2)
