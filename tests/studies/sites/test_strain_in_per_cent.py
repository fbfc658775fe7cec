from pathlib import Path

import pytest

import quakecube as qc
from quakecube.studies.errors import QuakecubeWarning
from quakecube.studies.parsing.yaml_file import Entry
from quakecube.studies.sites.column import read_column


def hyperbolic(unit):
    return {"reference_strain": 0.001 * unit, "max_damping": 0.2}


def tabulated(unit):
    strain = [unit * value for value in (1e-5, 3e-4, 3e-3)]
    return {"strain": strain, "modulus_ratio": [1, 0.75, 0.25], "damping": [0.01, 0.05, 0.15]}


def read(soil):
    site = {
        "soils": {"sand": soil},
        "layers": [{"thickness": 20, "vs": 150, "density": 1800, "soil": "sand"}],
        "bedrock": {"vs": 600, "density": 2100},
    }
    return read_column(Entry(site, Path("site.yaml"), {}), "column")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("soil", [hyperbolic, tabulated])
def test_a_strain_in_per_cent_is_warned_of(soil):
    read(soil(1))
    with pytest.warns(QuakecubeWarning, match="site.yaml.*looks like a percentage"):
        read(soil(100))


def test_a_site_given_as_a_dict_has_no_line_numbers():
    site = {
        "soils": {"sand": hyperbolic(100)},
        "layers": [{"thickness": 5, "vs": 150, "density": 1800, "soil": "sand"}],
        "bedrock": {"vs": 600, "density": 2100},
    }
    with pytest.warns(QuakecubeWarning, match=r"^site: soils\.sand\.reference_strain: "):
        qc.site_response(qc.Motion([0, 1, -2, 1, 0], 0.02), site)
