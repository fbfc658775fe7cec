"""The bare damping factors warn of short periods, if they are given the periods."""

import numpy as np
import pytest

import quakecube as qc

pytestmark = [
    pytest.mark.filterwarnings("error::quakecube.QuakecubeWarning"),
    pytest.mark.parametrize("factor", [qc.kasai_dh, qc.code_fh]),
]


def test_a_short_period_gives_a_warning_and_the_same_value(factor):
    with pytest.warns(qc.QuakecubeWarning, match="below 0.1 s .* unsafe.*damping 0.2") as caught:
        values = factor([0.05, 0.2], period=[[0.05], [1]])
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_array_equal(values, [factor([0.05, 0.2])] * 2)


def test_safe_pairs_give_no_warning(factor):
    assert factor(0.2, period=0.1) == factor(0.2)
    assert factor([0.02, 0.2], period=[0.02, 3]).shape == (2,)


@pytest.mark.parametrize("period", [-1, [1, 2, 3]])
def test_wrong_periods_are_refused(factor, period):
    with pytest.raises(qc.InputError, match="period"):
        factor([0.1, 0.2], period=period)
