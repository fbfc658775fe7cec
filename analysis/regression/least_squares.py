"""Many small weighted least-squares problems at once, by Levenberg and Marquardt's method.

SciPy solves one problem a call, and a bootstrap has thousands that differ only in their data.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gpukern.arguments import Array

# From parameters (problem, parameter) to predictions (problem, point).
Curve = Callable[[Array], Array]

_MOST_ITERATIONS = 200
_TOLERANCE = 1e-9
# The step of a central difference, as a share of the parameter.
_DIFFERENCE_STEP = 1e-6
# Near 0, the step and the tolerance stay at these shares of the parameter's usual size.
_STEP_FLOOR = 1e-2
_TOLERANCE_FLOOR = 1e-3
# A scaled normal matrix with a smaller eigenvalue counts as singular.
LEAST_EIGENVALUE = 1e-12
# The relative rounding error of a sum of squares.
_COST_ROUNDING = 1e-14
# Marquardt's damping falls after a step that lowers the cost, and rises after any other.
_FIRST_DAMPING = 1e-6
_LEAST_DAMPING = 1e-12
_DAMPING_FALL = 10
_DAMPING_RISE = 30


def jacobian(curve: Curve, theta: Array, scale: Array) -> Array:
    """Central differences, (problem, parameter, point). ``scale`` is each parameter's size."""
    steps = _DIFFERENCE_STEP * np.maximum(np.abs(theta), _STEP_FLOOR * scale)
    slopes = [
        (curve(theta + steps * unit) - curve(theta - steps * unit)) / (2 * steps[:, [k]])
        for k, unit in enumerate(np.eye(theta.shape[1]))
    ]
    stacked: Array = np.stack(slopes, axis=1)
    stacked[~np.isfinite(stacked)] = 0
    return stacked


def determined(normal: Array) -> NDArray[np.bool_]:
    """Whether each normal matrix (problem, parameter, parameter) fixes all its parameters."""
    size = np.sqrt(np.einsum("bkk->bk", normal))
    size = np.where(size > 0, size, 1)
    scaled = np.nan_to_num(normal / size[:, :, None] / size[:, None, :])
    return np.linalg.eigvalsh(scaled)[:, 0] > LEAST_EIGENVALUE


def solve(
    curve: Curve, start: Array, target: Array, weight: Array, low: Array, high: Array
) -> Array:
    """The parameters within [low, high] that minimise Σ weight·(target − curve)² in each row.

    A row is NaN if it does not converge, or if its points do not determine every parameter.
    """
    theta = np.tile(start, (len(target), 1))
    scale = np.where(start != 0, np.abs(start), 1)
    eye = np.eye(start.size)

    def residual_and_cost(rows: NDArray[np.intp], trial: Array) -> tuple[Array, Array]:
        residual = np.where(weight[rows] > 0, target[rows] - curve(trial), 0)
        return residual, np.einsum("bp,bp,bp->b", weight[rows], residual, residual)

    result = np.full_like(theta, np.nan)
    rows = np.arange(len(target))
    damping = np.full(rows.size, _FIRST_DAMPING)
    with np.errstate(all="ignore"):
        residual, cost = residual_and_cost(rows, theta)
        for _ in range(_MOST_ITERATIONS):
            slopes = jacobian(curve, theta, scale)
            weighted = slopes * weight[rows, None]
            normal = weighted @ slopes.transpose(0, 2, 1)
            descent = (weighted @ residual[..., None])[..., 0]
            # A parameter that would cross its bound stays there, and the others move freely.
            held_low = (theta <= low) & (descent < 0)
            held_high = (theta >= high) & (descent > 0)
            free = ~(held_low | held_high)
            free_normal = normal * free[:, :, None] * free[:, None, :]
            diagonal = np.einsum("bkk->bk", normal)
            extra = np.where(free & (diagonal > 0), damping[:, None] * diagonal, 1)
            system = free_normal + extra[..., None] * eye
            step = np.linalg.solve(system, (descent * free)[..., None])[..., 0]
            trial = np.clip(theta + step, low, high)
            tolerance = _TOLERANCE * (np.abs(theta) + _TOLERANCE_FLOOR * scale)
            converged = (np.abs(trial - theta) <= tolerance).all(axis=1)

            new_residual, new_cost = residual_and_cost(rows, trial)
            # Near the minimum, a true step changes the cost by less than its rounding.
            better = new_cost <= cost * (1 + _COST_ROUNDING)
            # Steps that gain nothing must shrink, or the rounding of the slopes keeps them going.
            gains = new_cost < cost * (1 - _COST_ROUNDING)
            theta[better] = trial[better]
            residual[better] = new_residual[better]
            cost[better] = new_cost[better]
            lowered = np.maximum(damping / _DAMPING_FALL, _LEAST_DAMPING)
            damping = np.where(gains, lowered, damping * _DAMPING_RISE)

            undamped = free_normal + ~free[..., None] * eye
            good = converged & np.isfinite(cost) & determined(undamped)
            result[rows[good]] = theta[good]
            unfinished = ~converged & np.isfinite(cost) & np.isfinite(step).all(1)
            if not unfinished.any():
                break
            rows = rows[unfinished]
            theta = theta[unfinished]
            residual = residual[unfinished]
            cost = cost[unfinished]
            damping = damping[unfinished]
    return result
