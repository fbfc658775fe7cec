"""A plugin: a rigid block with Coulomb friction on a slope. The ground shakes along the slope."""

import numba
import numpy as np

import quakecube as qc

G = 9.80665
SUBSTEPS = 10


@numba.njit(nogil=True)
def slide(acc, dt, friction, slope):
    """Where the block comes to rest (m), downhill of its start."""
    pull = G * np.sin(np.arctan(slope))
    grip = G * np.cos(np.arctan(slope)) * friction
    step = dt / SUBSTEPS
    slip = speed = 0.0
    for i in range(acc.size - 1):
        for part in range(SUBSTEPS):
            ground = acc[i] + (acc[i + 1] - acc[i]) * (part + 0.5) / SUBSTEPS
            free = speed + (pull - ground) * step
            # Friction can stop the block, but never turn it back.
            after = np.sign(free) * max(abs(free) - grip * step, 0.0)
            slip += (speed + after) / 2 * step
            speed = after
    # After the record, the block slows down at a constant rate.
    return slip + speed * abs(speed) / (2 * (grip - np.sign(speed) * pull))


def compute(block):
    slide_cells = np.vectorize(slide, excluded={0, 1})
    friction, slope = block.cells("friction", "slope").values()
    return {"slip": [slide_cells(m.acc, m.dt, friction, slope) for m in block.motions]}


def check(grid, model, dt):
    if np.abs(grid["slope"]).max() >= grid["friction"].min():
        raise qc.InputError("the block slides with no earthquake; keep slope below friction")


KIND = qc.Kind(
    name="sliding_block",
    description="The slip of a rigid block on a slope.",
    axes=(qc.Axis("friction", "1", "friction coefficient"), qc.Axis("slope", "1", "rise over run")),
    variables=[qc.Variable("slip", ("friction", "slope"), "m", "downhill slip at rest")],
    compute=compute,
    check=check,
    cost=lambda grid, model: 1e-7,
)
