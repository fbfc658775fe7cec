"""The building of a floor_spectrum study that has a model."""

import numpy as np
import xarray as xr

from gpukern.arguments import Array
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.building_model import Building, building_modes
from quakecube.studies.study.definition import Study


def need_model(study: Study) -> None:
    """For an analysis's check."""
    if study.model is None:
        raise InputError("it is for buildings with storeys; add a model, such as {storeys: 5}")


def building_data(cube: Cube) -> tuple[Building, xr.Dataset]:
    """The model and the results. A table's first mode stands in for an absent Tb or hb."""
    model = Building.model_validate(cube.study["model"])
    data = cube.data
    if model.modes:
        own = building_modes(model, None, 0.0)
        first = {"Tb": own.period[:1], "hb": own.damping[:1]}
        data = data.expand_dims({name: x for name, x in first.items() if name not in data.dims})
    return model, data


def secondary_periods(data: xr.Dataset, Tb: float) -> Array:
    """Ta (s) along the axis Ta or gamma."""
    return np.asarray(data.Ta if "Ta" in data.dims else Tb / data.gamma)
