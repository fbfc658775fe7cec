"""Our reader of chunks against zarr's."""

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st

from quakecube.studies.cube.encoding import DamagedFile, read_json
from quakecube.studies.cube.format import numbered_files
from quakecube.studies.cube.lazy import StoredArray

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
    np.testing.assert_array_equal(
        StoredArray(folder, meta, numbered_files(folder))[key], values[key], strict=True
    )
    np.testing.assert_array_equal(
        StoredArray(folder, meta, numbered_files(folder)).for_dask()[key].compute(), values[key]
    )


@given(key=st.tuples(*(st.slices(n) | st.lists(st.integers(0, n - 1), min_size=1) for n in SHAPE)))
def test_lists_on_several_axes_are_crossed(stored, key):
    folder, meta, values = stored
    crossed = np.ix_(*(np.arange(size)[part] for size, part in zip(SHAPE, key, strict=True)))
    array = StoredArray(folder, meta, numbered_files(folder))
    np.testing.assert_array_equal(array[key], values[crossed], strict=True)


def test_lists_and_new_axes(stored):
    folder, meta, values = stored
    array = StoredArray(folder, meta, numbered_files(folder)).for_dask()
    for key in (
        np.s_[:, [5, 0, 3]],
        np.s_[None, 1],
        np.s_[..., None],
        np.s_[1],
        np.s_[:, None, 2:],
    ):
        np.testing.assert_array_equal(array[key].compute(), values[key])


def test_a_chunk_that_vanishes_from_a_finished_cube_is_an_error(stored):
    with pytest.raises(DamagedFile, match=r"1\.1\.2: the file is missing"):
        StoredArray(*stored[:2]).for_dask().compute()
