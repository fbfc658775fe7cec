"""Checks that a CUDA extra brings every library that we use, so that a driver is enough.

Each library must come from this environment, and not from a CUDA Toolkit on the machine.
"""

import sys
from pathlib import Path
from unittest import mock

import cupy
import numpy as np
from cuda import pathfinder

from gpukern.cuda import linear, runtime

for name in ("nvrtc", "cufft", "cublas"):
    library = Path(pathfinder.load_nvidia_dynamic_lib(name).abs_path)
    assert library.is_relative_to(sys.prefix), library
headers = Path(pathfinder.find_nvidia_header_directory("cudart"))
assert headers.is_relative_to(sys.prefix), headers
print(f"CuPy {cupy.__version__}, NVRTC {cupy.cuda.nvrtc.getVersion()}")

# CuPy's own compiler call, with its own options. Only its question to the device is answered here.
options = runtime.options(np.dtype("float64"), linear.DEFINES)
target = ("-arch=sm_80", "cubin")
with mock.patch.object(cupy.cuda.compiler, "_get_arch_for_options_for_nvrtc", return_value=target):
    for file in sorted(Path(runtime.__file__).parent.glob("*.cu")):
        code, _ = cupy.cuda.compiler.compile_using_nvrtc(runtime.source(file.name), options)
        print(f"{file.name}: {len(code):,} bytes for sm_80")
