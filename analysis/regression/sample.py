"""The usable observations of one fit, and the sums from which any resample is fitted."""

from copy import copy
from math import ceil

import numpy as np
from numpy.typing import NDArray

from gpukern.arguments import Array
from quakecube.analysis.regression import least_squares, resampling
from quakecube.analysis.regression.model import Model, Observations
from quakecube.analysis.regression.resampling import Index

# With more distinct points than this, resamples take one Gauss-Newton step from the full fit.
_MANY_POINTS = 400
_BATCH = 40_000  # resamples × points
# The size that a parameter of 0 is taken to have, for the step of a derivative.
_LEAST_SCALE = 1e-3


def _distinct_points(at: dict[str, Array]) -> tuple[Index, NDArray[np.bool_]]:
    """A number for each distinct combination of the variables, and where all of them are finite."""
    point: Index = np.zeros((1, 1, 1), dtype=np.intp)
    finite = np.ones((1, 1, 1), dtype=bool)
    for variable in at.values():
        levels, level = np.unique(variable, return_inverse=True)
        point = point * levels.size + level.reshape(variable.shape)
        point = np.unique(point, return_inverse=True)[1].reshape(variable.shape)
        finite = finite & np.isfinite(variable)
    return point, finite


class Sample:
    """The usable observations, as one flat list, and their sums by record and distinct point."""

    def __init__(self, model: Model, observations: Observations, sites: slice) -> None:
        self.model = model
        self.logs = model.scale != "linear"
        self.axes = observations.axes
        self.variable_axes = observations.variable_axes
        values = observations.values[sites]
        at = {name: v[sites] if len(v) > 1 else v for name, v in observations.at.items()}
        point, finite = _distinct_points(at)
        given = ~np.isnan(values) & finite
        usable = given & np.isfinite(values)
        if self.logs:
            usable &= values > 0
        self.dropped = int(given.sum() - usable.sum())
        self.y = values[usable]
        self.grid_index: Index = np.broadcast_to(np.arange(values.shape[2]), values.shape)[usable]
        # Whether the variables are the same for every site and motion.
        self.on_grid = all(variable.shape[:2] == (1, 1) for variable in at.values())

        _, first, self.point = np.unique(
            np.broadcast_to(point, values.shape)[usable], return_index=True, return_inverse=True
        )
        self.at = {name: np.broadcast_to(v, values.shape)[usable][first] for name, v in at.items()}
        self.points = first.size
        self._number_records(observations.records, values, usable)
        self._sum_by(self.record, self.records)
        can_linearise = not model.fitter and model.scale != "log of mean"
        self.linearised = self.points > _MANY_POINTS and can_linearise
        limits = [model.bounds.get(name, (-np.inf, np.inf)) for name in model.start]
        self.low, self.high = np.array(limits, dtype=np.float64).T

    def _number_records(self, records: Index, values: Array, usable: NDArray[np.bool_]) -> None:
        """Count the motions and records that have a usable value, and number the records."""
        present = usable.any(axis=(0, 2))
        self.motions = int(present.sum())
        groups = records[present]
        self.single_record = self.motions > 1 and bool(np.ptp(groups) == 0)
        if self.single_record:
            # Its components and copies are then all that there is to resample.
            groups = np.arange(self.motions)
        record = np.zeros(present.size, dtype=np.intp)
        self.records = 0
        if self.motions:
            record[present] = resampling.canonical(groups, values.transpose(1, 0, 2)[present])
            self.records = int(record.max()) + 1
        self.record: Index = np.broadcast_to(record[:, None], values.shape)[usable]

    def _sum_by(self, group: Index, groups: int) -> None:
        from scipy.sparse import csr_array

        where = (group, self.point)
        summed = np.log(self.y) if self.model.scale == "log" else self.y
        self.counts = csr_array((np.ones(self.y.size), where), (groups, self.points))
        self.sums = csr_array((summed, where), (groups, self.points))

    def grouped_by(self, group: Index) -> "Sample":
        """A copy whose weights are over these groups of observations, in place of the records."""
        other = copy(self)
        other._sum_by(group, int(group.max()) + 1)
        return other

    def along(self, axis: str) -> Index:
        """The position of each observation on an axis of the grid."""
        sizes = [values.size for values in self.axes.values()]
        number = list(self.axes).index(axis)
        return self.grid_index // int(np.prod(sizes[number + 1 :])) % sizes[number]

    def refit(self, weights: Array, theta: Array) -> Array:
        """Parameters (resample, parameter) for other weights, from those of the full fit."""
        return self.step(weights, theta) if self.linearised else self.fit(weights, theta)

    def slopes(self, theta: Array) -> Array:
        """The derivatives of the curve, (point, parameter)."""
        scale = np.abs(theta) + _LEAST_SCALE
        slopes: Array = least_squares.jacobian(self.curve, theta[None], scale)[0]
        return slopes.T

    def scaled(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.log(values) if self.logs else values

    def curve(self, theta: Array) -> Array:
        return self.scaled(self.model(theta, self.at))

    def means(self, weights: Array) -> tuple[Array, Array]:
        """The mean on the model's scale, and the number of observations, (resample, point)."""
        count = weights @ self.counts
        mean = (weights @ self.sums) / np.where(count > 0, count, 1)
        if self.model.scale == "log of mean":
            mean = np.log(np.where(count > 0, mean, 1))
        return mean, count

    def fit(self, weights: Array, start: Array) -> Array:
        """Parameters (resample, parameter) for weights (resample, record); NaN on failure."""
        batches = ceil(len(weights) * self.counts.shape[1] / _BATCH)
        thetas = []
        for batch in np.array_split(weights, min(batches, len(weights))):
            mean, count = self.means(batch)
            thetas.append(
                self.model.fitter(mean, count, **self.at)
                if self.model.fitter
                else least_squares.solve(self.curve, start, mean, count, self.low, self.high)
            )
        return np.concatenate(thetas)

    def step(self, weights: Array, theta: Array) -> Array:
        """As ``fit``, with the model replaced by its tangent at ``theta``."""
        slopes = self.slopes(theta)
        descent = self.sums @ slopes - self.counts @ (slopes * self.curve(theta[None]).T)
        products = (slopes[:, :, None] * slopes[:, None, :]).reshape(len(slopes), -1)
        normal = (weights @ (self.counts @ products)).reshape(-1, theta.size, theta.size)
        good = least_squares.determined(normal)
        steps = np.full((len(weights), theta.size), np.nan)
        steps[good] = np.linalg.solve(normal[good], (weights[good] @ descent)[..., None])[..., 0]
        return np.asarray(np.clip(theta + steps, self.low, self.high))
