"""Our reader of chunks against zarr's."""

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st

from quakecube.studies.cube.format import read_json
from quakecube.studies.cube.lazy import _Stored, lazy_array

SHAPE = (2, 7, 5)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("array")
    values = np.arange(70.0).reshape(SHAPE)
    zarr.create_array(folder, data=values, chunks=(1, 3, 2), zarr_format=2, fill_value=np.nan)
    (folder / "1.1.2").unlink()
    return folder, read_json(folder / ".zarray"), zarr.open_array(folder)[:]


@given(key=st.tuples(*(st.slices(n) | st.integers(-n, n - 1) for n in SHAPE)))
def test_any_selection_equals_zarrs(stored, key):
    folder, meta, values = stored
    np.testing.assert_array_equal(_Stored(folder, meta, False)[key], values[key], strict=True)
    np.testing.assert_array_equal(lazy_array(folder, meta, False)[key].compute(), values[key])


def test_lists_and_new_axes(stored):
    folder, meta, values = stored
    array = lazy_array(folder, meta, False)
    for key in (
        np.s_[:, [5, 0, 3]],
        np.s_[None, 1],
        np.s_[..., None],
        np.s_[1],
        np.s_[:, None, 2:],
    ):
        np.testing.assert_array_equal(array[key].compute(), values[key])


def test_a_chunk_that_vanishes_from_a_finished_cube_is_an_error(stored):
    with pytest.raises(FileNotFoundError):
        lazy_array(*stored[:2], True).compute()
