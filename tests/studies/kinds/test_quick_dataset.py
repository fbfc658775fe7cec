import numpy as np
import pytest
import xarray as xr

from quakecube.studies.kinds.quick_dataset import quick_dataset

VARIABLES = {"y": (("motion", "period", "floor"), np.arange(12.0).reshape(2, 3, 2), {"units": "m"})}
AXES = {
    "period": ("period", np.array([0.5, 1, 2]), {"units": "s"}),
    "floor": ("floor", np.array([1, 2]), {"units": "1"}),
}


@pytest.mark.parametrize("has_shortcut", [True, False])
def test_it_equals_what_xarray_makes(has_shortcut, monkeypatch):
    expected = xr.Dataset(VARIABLES, AXES)
    if not has_shortcut:
        monkeypatch.setattr("quakecube.studies.kinds.quick_dataset._construct", None)
    made = quick_dataset(VARIABLES, AXES)
    xr.testing.assert_identical(made, expected)
    assert repr(made) == repr(expected)
    xr.testing.assert_identical(made.sel(period=1, floor=[2]), expected.sel(period=1, floor=[2]))


def test_a_change_to_one_dataset_reaches_no_other():
    first = quick_dataset(VARIABLES, AXES)
    first.y.attrs["units"] = first.period.attrs["units"] = "changed"
    first.period.encoding["dtype"] = "float32"
    first["period"] = [3, 4, 5]
    second = quick_dataset(VARIABLES, AXES)
    xr.testing.assert_identical(second, xr.Dataset(VARIABLES, AXES))
    assert (second.y.units, second.period.units, second.period.encoding) == ("m", "s", {})


def test_a_new_name_for_a_pandas_index_reaches_no_other_dataset():
    series = quick_dataset(VARIABLES, AXES).y.isel(motion=0, floor=0).to_series()
    series.index.name = "T (s)"
    second = quick_dataset(VARIABLES, AXES)
    assert second.y.isel(motion=0, floor=0).to_series().index.name == "period"
    assert second.sel(period=slice(1, 2)).period.values.tolist() == [1, 2]
