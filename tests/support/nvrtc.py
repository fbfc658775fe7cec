"""Compiles CUDA source with NVRTC, which needs no GPU, and reads the assembler's report."""

import re

from cupy_backends.cuda.libs import nvrtc


def compile_for(code, options, architecture):
    """The registers, stack and spill bytes of each kernel, and the PTX."""
    program = nvrtc.createProgram(code, "kernels.cu", [], [])
    try:
        try:
            # CuPy adds -ftz=true to every compilation.
            flags = [*options, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
            nvrtc.compileProgram(program, flags)
        except nvrtc.NVRTCError as error:
            raise AssertionError(nvrtc.getProgramLog(program)) from error
        log, ptx = nvrtc.getProgramLog(program), nvrtc.getPTX(program)
    finally:
        nvrtc.destroyProgram(program)
    pattern = (
        r"Function properties for ([a-z]\w+)\s.*?(\d+) bytes stack frame, "
        r"(\d+) bytes spill stores, (\d+) bytes spill loads.*?Used (\d+) registers"
    )
    usage = {
        name: {"stack": int(stack), "spills": int(stores) + int(loads), "registers": int(used)}
        for name, stack, stores, loads, used in re.findall(pattern, log, re.DOTALL)
    }
    return usage, ptx.decode()
