"""The building of a floor_spectrum study that has a model."""

import numpy as np
import xarray as xr

from gpukern.arguments import Array
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.building_model import Building, with_first_mode
from quakecube.studies.study.definition import Study


def need_model(study: Study) -> None:
    """For an analysis's check."""
    if study.model is None:
        raise InputError("it is for buildings with storeys; add a model, such as {storeys: 5}")


def building_data(cube: Cube) -> tuple[Building, xr.Dataset]:
    """The model and the results. A table's first mode stands in for an absent Tb or hb."""
    model = Building.model_validate(cube.study["model"])
    first_mode = with_first_mode({}, model)
    absent = {name: values for name, values in first_mode.items() if name not in cube.data.dims}
    return model, cube.data.expand_dims(absent) if absent else cube.data


def secondary_periods(data: xr.Dataset, Tb: float) -> Array:
    """Ta (s) along the axis Ta or gamma."""
    return np.asarray(data.Ta if "Ta" in data.dims else Tb / data.gamma)
