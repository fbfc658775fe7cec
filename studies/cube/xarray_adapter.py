"""Lets xarray read a stored array. Workers do not import this, and so start sooner."""

import sys
from typing import Any

from xarray import Variable
from xarray.backends import BackendArray
from xarray.core import indexing

from quakecube.studies.cube.lazy import StoredArray


def for_xarray(stored: StoredArray) -> Any:
    """Reads a selection directly, with no graph of tasks."""
    return indexing.LazilyIndexedArray(_ForXarray(stored))


def skip_imports_for_type_checks() -> None:
    """Keep xarray from importing dask.array and CuPy only to learn their types. That takes 0.4 s.

    xarray asks once, and remembers that they are missing. It still computes on dask's arrays, which
    it knows by their methods. It no longer knows CuPy's, so call this only in our own process.
    """
    hidden = [name for name in ("dask.array", "cupy") if name not in sys.modules]
    # None in this table makes an import fail.
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        Variable("x", [0.0]).to_numpy()
    finally:
        for name in hidden:
            del sys.modules[name]


class _ForXarray(BackendArray):
    def __init__(self, stored: StoredArray) -> None:
        self.stored = stored
        self.shape = stored.shape
        self.dtype = stored.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.stored.__getitem__)
