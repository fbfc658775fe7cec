"""The public functions against OpenSeesPy and pystrata. ``make_references.py`` ran those."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.reference import shaking

import quakecube as qc

REFERENCES = json.loads(Path(__file__).with_name("references.json").read_bytes())
TOLERANCES = {
    "response_spectrum": 2e-4,
    "floor_spectrum": 2e-4,
    "bilinear_response": 2e-4,
    "isolation_response": 2e-4,
    "PGA": 1e-3,
    "soil_peak_strain": 5e-3,
    "soil_modulus_ratio": 1.5e-3,
}


def motion_of(case):
    return qc.Motion(np.append(0, shaking(case["seed"], REFERENCES["samples"])), REFERENCES["dt"])


@pytest.mark.parametrize("case", REFERENCES["structures"], ids=lambda case: case["function"])
def test_peaks_equal_those_of_opensees(case):
    ours = getattr(qc, case["function"])(motion_of(case), **case["arguments"])
    for name, theirs in case["results"].items():
        assert_allclose(ours[name].values.ravel(), theirs, rtol=TOLERANCES[case["function"]])


@pytest.mark.parametrize("case", REFERENCES["columns"], ids=lambda case: str(case["seed"]))
def test_a_soil_column_equals_that_of_pystrata(case):
    surface = qc.site_response(motion_of(case), REFERENCES["site"])
    ours = surface.facts.assign(PGA=surface.motion.pga)
    for name, theirs in case["results"].items():
        assert_allclose(ours[name], theirs, rtol=TOLERANCES[name], err_msg=name)
