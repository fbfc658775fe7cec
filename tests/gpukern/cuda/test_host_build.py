"""The host build of CUDA source catches the faults that it is there to catch."""

import platform
from pathlib import Path

import numpy as np
import pytest
from support.host_kernels import KernelFault

from gpukern.cuda import runtime

PLANTED = """
KERNEL sound(double* x, int n) { if (this_cell() < n) x[this_cell()] += 1; }
KERNEL lost_update(double* x, int n) { x[0] += 1; }
KERNEL reads_a_neighbour(double* x, int n) {
    if (this_cell() + 1 < n) x[this_cell()] = x[this_cell() + 1];
}
KERNEL reads_too_far(double* x, int n) { if (this_cell() == 0) x[0] = x[n]; }
KERNEL writes_too_far(double* x, int n) { if (this_cell() <= n) x[this_cell()] = 1; }
KERNEL fuses(double* x, int n) { if (this_cell() == 0) x[0] = x[1] * x[1] - x[2]; }
KERNEL diverges(double* x, int n) {
    if (this_cell() % 4 == 0) for (int i = 0; i < n; ++i) x[this_cell()] = x[this_cell()] * 0.3 + 1;
}
"""


def launch(device, build, name, values):
    device.build = build
    code = Path(runtime.__file__).with_name("prelude.cuh").read_text(encoding="utf-8") + PLANTED
    options = runtime.options(values.dtype)
    # The array has room behind it, so that a planted overrun damages nothing.
    x = device.asarray(np.append(values, 0))[:-1]
    kernel = device.RawModule(code=code, options=options).get_function(name)
    kernel((2, 1), (128,), (x, np.int32(values.size)))
    return device.asnumpy(x)


def test_a_sound_kernel_passes(host_cupy):
    assert (launch(host_cupy, "check", "sound", np.zeros(200)) == 1).all()


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("lost_update", "race"),
        ("reads_a_neighbour", "race"),
        ("reads_too_far", "outside"),
        ("writes_too_far", "outside"),
    ],
)
def test_a_planted_fault_is_caught(host_cupy, name, fault):
    with pytest.raises(KernelFault, match=fault):
        launch(host_cupy, "check", name, np.zeros(200))


def test_multiply_and_add_are_fused(host_cupy):
    x = 1 + 2.0**-30
    assert launch(host_cupy, "fast", "fuses", np.array([0, x, x * x]))[0] == 2.0**-60


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it reads x86 machine code")
def test_idle_lanes_are_counted(host_cupy):
    launch(host_cupy, "count", "diverges", np.zeros(256))
    (work,) = host_cupy.launches
    assert (work.float64, work.slots64) == (64 * 256, 256 * 256)


def test_host_and_device_arrays_do_not_mix(host_cupy):
    on_device = host_cupy.zeros(3)
    for mix in (np.add, host_cupy.add, lambda a, b: a + b, lambda a, b: b + a):
        with pytest.raises(TypeError):
            mix(on_device, np.zeros(3))
    assert np.isnan(host_cupy.asnumpy(host_cupy.empty(3))).all()
