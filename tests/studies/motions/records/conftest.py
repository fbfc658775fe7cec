import warnings

import pytest

from quakecube.studies.errors import QuakecubeWarning


@pytest.fixture(autouse=True)
def _warnings_are_errors():
    with warnings.catch_warnings():
        warnings.simplefilter("error", QuakecubeWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def drift_allowed(_warnings_are_errors):
    warnings.filterwarnings("ignore", ".*the velocity drifts")
