"""Compiles CUDA source for the host, and launches it. ``host_device.h`` says what is modelled."""

import ctypes
import platform
import re
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
# A GPU fuses multiplications with additions, so the host does too.
FUSED = ["-ffp-contract=fast", *(["-mfma"] if platform.machine() == "x86_64" else [])]
BUILDS = {
    "fast": ["-O2"],
    "check": ["-O1", "-fsanitize=thread"],
    "count": ["-O2", "-fno-tree-vectorize", "-ffinite-math-only", "-fsanitize-coverage=trace-pc"],
}
FAULTS = {1: "a kernel touched memory outside its arrays", 2: "two threads of a kernel race"}
_folder = tempfile.TemporaryDirectory()


class KernelFault(AssertionError):
    pass


@dataclass
class Work:
    """One launch or array operation. The counts of a kernel need the build ``count``."""

    name: str
    threads: int
    float64: float = 0  # floating-point instructions of all threads
    float32: float = 0
    slots64: float = 0  # the same, with the idle lanes of each warp
    slots32: float = 0
    bytes: int = 0  # of the arrays that it was given
    is_kernel: bool = False


def kernel_names(code, options):
    command = ["g++", "-E", "-P", "-x", "c++", *options, "-"]
    expanded = subprocess.check_output(command, input=code, encoding="utf-8")
    declared = expanded.split('extern "C" __global__')[1:]
    return [text.split(")", 1)[1].split("(", 1)[0].strip() for text in declared]


@cache
def _launcher():
    file = Path(_folder.name, "launcher.o")
    subprocess.run(["g++", "-O2", "-fPIC", "-c", HERE / "host_device.cpp", "-o", file], check=True)
    return file


@cache
def compiled(code, options, build):
    entries = "".join(
        f'extern "C" const char* signature_{name}() {{ return signature_of({name}); }}\n'
        f'extern "C" void call_{name}(void** a) {{ call({name}, a); }}\n'
        for name in kernel_names(code, options)
    )
    stem = Path(_folder.name, str(abs(hash((code, options, build)))))
    flags = ["-fPIC", "-include", HERE / "host_device.h", *BUILDS[build], *FUSED, *options]
    command = ["g++", *flags, "-c", "-o", f"{stem}.o", "-x", "c++", "-"]
    subprocess.run(command, input=code + entries, encoding="utf-8", check=True)
    # Linked without the sanitizer's library: the launcher has the functions that it calls.
    link = ["g++", "-shared", "-Wl,-Bsymbolic", "-o", f"{stem}.so", f"{stem}.o", _launcher()]
    subprocess.run(link, check=True)
    return ctypes.CDLL(f"{stem}.so")


@cache
def _instruction_counts(library):
    """For each place in the x86 code, the float64 and float32 instructions of its basic block."""
    listing = subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", library._name])
    counts, place, starting = np.zeros((library.code_size(), 2)), 0, False
    arithmetic = re.compile(r"v(?:fn?m(?:add|sub)\d+|add|sub|mul|div|sqrt|max|min|u?comi)s([sd])\b")
    for address, text in re.findall(r"^ +([0-9a-f]+):\t(.*)", listing.decode(), re.MULTILINE):
        if starting:
            place = int(address, 16)
        starting = "<__sanitizer_cov_trace_pc" in text
        if match := arithmetic.match(text):
            counts[place, "ds".index(match[1])] += 1
    return counts


def declared_types(library, name):
    signature = getattr(library, f"signature_{name}")
    signature.restype = ctypes.c_char_p
    return signature().decode().split()


def run_kernel(library, name, grid, block, arguments, counting):
    """``arguments`` are arrays and NumPy scalars, which must have the types that are declared."""
    given = []
    for argument in arguments:
        # A complex array is passed as pairs of numbers.
        dtype = argument.real.dtype
        pointer = "*" if isinstance(argument, np.ndarray) else "."
        given.append(f"{'f' if dtype.kind == 'f' else 'i'}{dtype.itemsize}{pointer}")
    assert given == declared_types(library, name), name
    assert all(type(n) is int and n > 0 for n in (*grid, *block))
    assert grid[1] <= 65535
    assert block[0] <= 1024
    arrays = [argument for argument in arguments if isinstance(argument, np.ndarray)]
    assert all(array.flags.c_contiguous for array in arrays), "a kernel knows no strides"

    values = [
        np.array(a.ctypes.data, np.uintp) if isinstance(a, np.ndarray) else np.array(a)
        for a in arguments
    ]
    pointers = np.array([value.ctypes.data for value in values], np.uintp)
    ends = [(array.ctypes.data, array.ctypes.data + array.nbytes) for array in arrays]
    # The launcher's own reading of the arguments is no overrun.
    ends += [(x.ctypes.data, x.ctypes.data + x.nbytes) for x in (*values, pointers)]
    ranges = np.array(ends, np.uintp)
    runs = np.zeros((library.code_size(), 2), np.int64) if counting else None
    fault = library.run_grid(
        getattr(library, f"call_{name}"),
        (ctypes.c_uint * 3)(*grid, *block),
        pointers.ctypes,
        ranges.ctypes,
        len(ranges),
        runs.ctypes if counting else None,
    )
    if fault:
        raise KernelFault(f"{name}: {FAULTS[fault]}")
    size = sum(array.nbytes for array in arrays)
    work = Work(name, grid[0] * grid[1] * block[0], bytes=size, is_kernel=True)
    if counting:
        by_threads, by_warps = runs.T @ _instruction_counts(library)
        work.float64, work.float32 = by_threads
        work.slots64, work.slots32 = 32 * by_warps
    return work
