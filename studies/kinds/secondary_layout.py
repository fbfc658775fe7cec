"""Arranges the cells of a block as buildings, each with the secondary systems that it carries."""

from collections.abc import Sequence
from math import prod

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.kinds.declaration import Block


class SecondaryLayout:
    """Buildings are numbered in the flat order of ``block.cells(*building_axes)``.

    ``Ta`` (s) and ``ha`` are flat if all buildings carry the same secondary systems. Otherwise
    they are (building, secondary system). They are given with the dimensions of Saf.
    """

    def __init__(self, block: Block, building_axes: Sequence[str], Ta: Array, ha: Array) -> None:
        buildings = block.sizes(*building_axes)
        sizes = block.sizes(*building_axes, "ha", "gamma", "Ta")
        # The dimension 'case' is the secondary systems' own if the buildings do not have it.
        self._sizes = buildings | sizes
        self._dims = list(sizes)
        order = [self._dims.index(dim) for dim in self._sizes]
        systems = np.stack([Ta.transpose(order), ha.transpose(order)])
        systems = systems.reshape(2, prod(buildings.values()), -1)
        if (systems == systems[:, :1]).all():
            systems = systems[:, 0]
        self.Ta: Array = systems[0]
        self.ha: Array = systems[1]

    def of_buildings(self, chosen: Array) -> tuple[Array, Array]:
        """Ta and ha on the buildings for which ``chosen`` is true."""
        if self.Ta.ndim == 1:
            return self.Ta, self.ha
        return self.Ta[chosen], self.ha[chosen]

    def arrange(self, Saf: Array) -> Array:
        """From (motion, building, floor, secondary system) to (motion, dimensions, floor)."""
        motions, _, floors, _ = Saf.shape
        shaped = Saf.swapaxes(2, 3).reshape(motions, *self._sizes.values(), floors)
        order = [1 + list(self._sizes).index(dim) for dim in self._dims]
        return shaped.transpose(0, *order, -1)
