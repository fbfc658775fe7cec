"""How chains run on the GPU, as far as the host build and the compiler can tell."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.reference import shaking

import gpukern
from gpukern.arguments import as_records
from gpukern.cuda import chain as launcher
from gpukern.cuda import runtime
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear.check_cases import CASES
from gpukern.nonlinear.floors import chain_floor_peaks
from gpukern.nonlinear.jobs import every_pair, make_jobs
from quakecube.studies.kinds.building_model import building_of, yielding_chain
from quakecube.studies.kinds.buildings import bilinear_chain, isolated_chain

MOTIONS, STEPS = [3 * shaking(0, 40), 3 * shaking(1, 25)], [0.02, 0.005]
MASSES = bilinear_chain(np.geomspace(0.02, 2, 80), 0.05, 0.05, 0.1)


def launches(device):
    return [work.name for work in device.work if work.is_kernel]


def assert_same(ours, theirs):
    for name, values in theirs.items():
        assert_allclose(ours[name], values, rtol=1e-10, atol=1e-14, err_msg=name)


def test_one_launch_takes_all_motions_and_substep_counts_to_rest(host_cupy):
    ours = gpukern.chain_peaks(MOTIONS, STEPS, MASSES, backend="cupy")
    assert launches(host_cupy) == ["chain"]
    assert_same(ours, gpukern.chain_peaks(MOTIONS, STEPS, MASSES, backend="numba"))


@pytest.mark.parametrize("peaks", ["continuous", "samples"])
def test_short_launches_and_small_batches_change_nothing(host_cupy, monkeypatch, peaks):
    building = yielding_chain(building_of({"storeys": 2}), [0.2, 0.3], 0.3, 0.03, 0.1)
    secondaries = np.array([0.01, 0.2]), np.array([0.2, 0.2])

    def run():
        how = {"backend": "cupy", "peaks": peaks}
        floors = chain_floor_peaks(MOTIONS, STEPS, building, *secondaries, **how)
        return gpukern.chain_peaks(MOTIONS, STEPS, MASSES, **how) | {"Saf": floors["Saf"]}

    whole, few = run(), len(launches(host_cupy))
    monkeypatch.setattr(launcher, "LAUNCH_SECONDS", 3.3e-4)
    host_cupy.reported = 50_000
    assert_same(run(), whole)
    assert len(launches(host_cupy)) > 10 * few


def test_a_large_batch_of_buildings_is_cut_into_launches_of_under_a_second():
    """2¹⁸ buildings of ten masses, under 12,000 samples, take far longer than that in all."""
    chain = isolated_chain(10, 0.8, 4, 0.1, 0.02, 0.03)
    records = as_records([np.zeros(12_000)], 0.01)
    jobs = make_jobs(records, chain, *every_pair(1, 1), np.dtype("float64"), True)
    seconds = launcher.step_seconds(jobs, 2**18)
    assert seconds * jobs.intervals[0] * jobs.substeps[0] > 20
    assert seconds * launcher.steps_in_a_launch(jobs, 2**18) < 1


@pytest.mark.slow
def test_the_estimate_counts_no_fewer_instructions_than_the_kernel_runs(host_cupy):
    host_cupy.build = "count"
    chain = yielding_chain(building_of({"storeys": 5}), 0.5, 0.05, np.linspace(0.02, 0.1, 32), 0.1)
    jobs = make_jobs(as_records(MOTIONS[:1], 0.02), chain, *every_pair(1, 32), np.dtype("f8"), True)
    rounds = launcher.advance(jobs).rounds
    steps = (jobs.intervals * jobs.substeps + rounds * jobs.round_steps).max()
    counted = sum(work.slots64 for work in host_cupy.work if work.is_kernel) / 32 / steps
    assert 0.5 < counted / launcher.chain_step_cost(jobs) < 1


@pytest.mark.slow
def test_the_check_cases_launch_every_kernel_with_no_race_or_overrun(host_cupy):
    host_cupy.build = "check"
    for case in CASES.values():
        assert_allclose(case("cupy", "float64"), case("numpy", "float64"), rtol=1e-11)
    several_blocks = {work.name for work in host_cupy.work if work.threads > runtime.THREADS}
    assert several_blocks >= {"chain", "sum_modes", "secondaries"}


def register_cases():
    for precision, plans in launcher.REGISTER_PLANS.items():
        for storeys in (*(plan[0] for plan in plans), 200):
            for architecture in (80, 89):
                usual = (precision, storeys, architecture) == ("float64", 1, 80)
                marks = () if usual else pytest.mark.slow
                yield pytest.param(precision, storeys, architecture, marks=marks)


@pytest.mark.parametrize(("precision", "storeys", "architecture"), list(register_cases()))
def test_the_tallest_chain_of_each_register_plan_has_no_spills(precision, storeys, architecture):
    pytest.importorskip("cupy")
    from support.nvrtc import compile_for

    dtype = np.dtype(precision)
    for yielding, tracing in ((1, rows.NO_TRACE), (storeys, rows.FLOOR_TRACE)):
        defines = launcher.defines(storeys, yielding, tracing, dtype)
        flags = runtime.options(dtype, defines)
        usage = compile_for(runtime.source("chain.cu"), flags, architecture)[0]["chain"]
        assert (usage["spills"], usage["stack"]) == (0, 0)
        assert usage["registers"] <= 128 or defines["BLOCKS"] == 1
