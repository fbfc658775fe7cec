"""A case equals the same cell of a crossed grid, for every kind and on every back end."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from support.reference import shaking

import quakecube as qc
from gpukern import backends
from quakecube.studies.kinds import kind_for
from quakecube.studies.kinds.building_model import building_of
from quakecube.studies.kinds.isolation import Model

MOTIONS = [qc.Motion(3 * shaking(0, 120), 0.02, "a"), qc.Motion(2 * shaking(1, 90), 0.01, "b")]
MODES = {"period": [0.6, 0.2], "damping": [0.03, 0.05], "participation": [[0.7, 1.2], [0.3, -0.2]]}
FLOOR = {"Tb": [0.4, 0.8], "hb": [0.05, 0.1], "ha": [0.05, 0.2]}
YIELDING = {"period": [0.3, 0.8], "damping": [0.02, 0.1], "k2": [0.05, 0.2]}
ISOLATED = {"T0": [0, 0.5], "Tf": [2, 3], "hv": [0.2], "Cd": [0, 0.03], "dy": [0.01]}
# Rigid systems and tuned pairs with equal damping are among the cells.
STUDIES = {
    "spectrum": ("response_spectrum", None, {"period": [0, 0.3, 1], "damping": [0, 0.05]}),
    "gamma": ("floor_spectrum", None, FLOOR | {"Tb": [0, 0.4], "gamma": [0.5, 1]}),
    "Ta": ("floor_spectrum", None, FLOOR | {"Tb": [0, 0.4], "Ta": [0, 0.4]}),
    "pair": (
        "relative_displacement",
        None,
        {"period": [0, 1], "alpha": [0, 1, 2], "damping": [0, 0.1]},
    ),
    "damping2": (
        "relative_displacement",
        None,
        {"period": [0.5, 1], "alpha": [1, 2], "damping": [0.05, 0.1], "damping2": [0.05, 0.05001]},
    ),
    "Cy": ("bilinear", None, YIELDING | {"Cy": [0.05, 0.2]}),
    "mu": ("bilinear", None, YIELDING | {"mu": [2, 4]}),
    "isolation": ("isolation", Model(masses=3), ISOLATED),
    "isolated floors": ("isolation", Model(masses=2), ISOLATED | {"ha": [0.05, 0.2], "Ta": [0, 1]}),
    "one storey": ("floor_spectrum", building_of({"storeys": 1}), FLOOR | {"gamma": [0.5, 1]}),
    "elastic": ("floor_spectrum", building_of({"storeys": 2}), FLOOR | {"gamma": [0.5, 1]}),
    "yielding": (
        "floor_spectrum",
        building_of({"storeys": 2}),
        FLOOR | {"Cy": [0.05, 0.2], "Ta": [0, 0.4]},
    ),
    "modes": ("floor_spectrum", building_of({"modes": MODES}), {"ha": [0.05, 0.2], "Ta": [0, 0.5]}),
}


def crossed_block(name, backend):
    kind_name, model, given = STUDIES[name]
    kind = kind_for(kind_name, has_model=model is not None)
    return kind, qc.Block(MOTIONS, kind.checked_axes(given), backend, model=model)


def assert_cases_equal_cells(kind, block, whole, listed, count=5):
    random = np.random.default_rng(len(listed))
    picks = {name: random.permutation(np.arange(count) % block.grid[name].size) for name in listed}
    cases = {name: block.grid[name][at] for name, at in picks.items()}
    grid = {name: values for name, values in block.grid.items() if name not in listed}
    results = kind.compute(replace(block, grid=grid, cases=cases))
    for variable in kind.variables_on(block.grid):
        expected = whole[variable.name]
        if own := [dim for dim in variable.dims if dim in listed]:
            axes = [1 + variable.dims.index(dim) for dim in own]
            expected = np.moveaxis(expected, axes, range(1, 1 + len(own)))
            expected = expected[:, *(picks[dim] for dim in own)]
        assert results[variable.name].shape == expected.shape, (listed, variable.name)
        # What remains at rest is read after a free vibration whose length the block decides.
        atol = 1e-6 * np.abs(whole["drift" if "drift" in whole else variable.name] * 1.0).max()
        np.testing.assert_allclose(
            results[variable.name], expected, rtol=1e-6, atol=atol, err_msg=f"{listed} {variable}"
        )


@pytest.mark.parametrize("name", STUDIES)
def test_any_axes_may_be_listed(name):
    kind, block = crossed_block(name, "numba")
    whole = kind.compute(block)
    for count in (1, 2, len(block.grid)):
        for listed in combinations(block.grid, count):
            assert_cases_equal_cells(kind, block, whole, listed)


@pytest.mark.parametrize("name", ["Ta", "damping2", "isolated floors", "elastic"])
def test_every_back_end_takes_cases(name, backend):
    kind, block = crossed_block(name, "numba")
    block = replace(block, motions=MOTIONS[:1], peaks="samples")
    whole = kind.compute(block)
    assert_cases_equal_cells(kind, replace(block, backend=backend), whole, block.grid, count=3)


@pytest.mark.parametrize("name", ["spectrum", "gamma", "pair", "Cy", "yielding", "isolated floors"])
def test_many_cases_take_as_many_kernel_calls_as_few(name, monkeypatch):
    kind, block = crossed_block(name, "numba")
    loops = backends.select_backend("numba")
    calls = []
    for function in ("find_peaks", "advance"):
        original = getattr(loops, function)
        monkeypatch.setattr(loops, function, lambda *a, f=original: calls.append(f) or f(*a))

    def count_calls(count):
        calls.clear()
        cases = {name: np.resize(values, count) for name, values in block.grid.items()}
        cases = {name: values * np.linspace(1, 1.1, count) for name, values in cases.items()}
        kind.compute(replace(block, grid={}, cases=cases))
        return len(calls)

    assert 0 < count_calls(24) == count_calls(4) <= 2
