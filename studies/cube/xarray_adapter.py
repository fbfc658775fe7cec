"""Lets xarray read a stored array. Workers do not import this, and so start sooner."""

from typing import Any

from xarray.backends import BackendArray
from xarray.core import indexing

from quakecube.studies.cube.lazy import StoredArray


def for_xarray(stored: StoredArray) -> Any:
    """Reads a selection directly, with no graph of tasks."""
    return indexing.LazilyIndexedArray(_ForXarray(stored))


class _ForXarray(BackendArray):
    def __init__(self, stored: StoredArray) -> None:
        self.stored = stored
        self.shape = stored.shape
        self.dtype = stored.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.stored.__getitem__)
