"""Reads the machine code that NVRTC makes of a kernel. No GPU is used."""

import re
import subprocess
import tempfile
from importlib.metadata import distribution
from pathlib import Path

_FLOATING = re.compile(r"(F|D)(FMA|MUL|ADD|MNMX|SETP|SEL)\b|F2F|MUFU")


def _disassembler() -> Path:
    package = distribution("nvidia-cuda-nvdisasm")
    (file,) = (file for file in package.files or () if file.name == "nvdisasm")
    return Path(str(package.locate_file(file)))


def hot_loop(cubin: bytes, kernel: str) -> tuple[int, int]:
    """The floating-point instructions of a kernel's largest loop, and all its instructions."""
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        # CuPy drops the last byte of a cubin, which is zero.
        file.write(cubin + b"\0")
        file.flush()
        listing = subprocess.check_output(
            [_disassembler(), "-c", file.name], text=True, stderr=subprocess.DEVNULL
        )
    body = listing.split(f"\n.text.{kernel}:")[1].split("//-----")[0]
    loops = []
    for label, block in re.findall(r"^(\.L_x_\d+):\n(.*?)(?=^\.L_x_|\Z)", body, re.M | re.S):
        loop, closed, _ = block.partition(f"BRA `({label})")
        if closed:
            names = re.findall(r"/\*[0-9a-f]{4}\*/\s+(?:@!?U?P\d )?(\S*)", loop)
            loops.append((sum(bool(_FLOATING.match(name)) for name in names), len(names)))
    return max(loops)
