import warnings

import pytest

from quakecube.studies.errors import QuakecubeWarning


@pytest.fixture(autouse=True)
def _no_stray_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", QuakecubeWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield
