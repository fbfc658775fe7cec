"""Makes a Dataset quickly. xarray's own checks take longer than a spectrum of 100 periods."""

from collections.abc import Hashable, Mapping
from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr

from gpukern.arguments import Array

_Attrs = Mapping[str, str]
# Loops over motions repeat one grid, so the indexes of a few grids are kept.
_CACHED_AXES = 16
# This shortcut is private in xarray, so a later version may lack it.
_construct = getattr(xr.Dataset, "_construct_direct", None)


def quick_dataset(
    variables: Mapping[str, tuple[tuple[str, ...], Array, _Attrs]],
    axes: Mapping[str, tuple[str, Array, _Attrs]],
) -> xr.Dataset:
    """The same as ``xr.Dataset(variables, axes)``, if each axis is its own dimension."""
    if _construct is None or any(values.dtype.kind not in "fi" for _, values, _ in axes.values()):
        return xr.Dataset(variables, axes)
    every: dict[Hashable, xr.Variable] = {
        name: xr.Variable(dims, values, attrs, fastpath=True)
        for name, (dims, values, attrs) in variables.items()
    }
    indexes = {}
    for name, (_, values, attrs) in axes.items():
        labels, coordinate = _axis(name, values.tobytes(), values.dtype)
        # A user can change the name of a pandas index, so each Dataset gets its own.
        indexes[name] = xr.indexes.PandasIndex(labels.view(), name, values.dtype, fastpath=True)
        every[name] = coordinate.copy(deep=False)
        every[name].attrs = attrs
    data: xr.Dataset = _construct(every, set(axes), indexes=indexes)
    return data


@lru_cache(maxsize=_CACHED_AXES)
def _axis(name: str, content: bytes, dtype: np.dtype[np.generic]) -> tuple[pd.Index, xr.Variable]:
    """The values cannot be changed, so Datasets may share them."""
    index = xr.indexes.PandasIndex(pd.Index(np.frombuffer(content, dtype)), name)
    return index.index, index.create_variables()[name]
