import subprocess
import sys

SCRIPT = """
import sys
import xarray as xr
from quakecube.studies.cube.xarray_adapter import skip_imports_for_type_checks

skip_imports_for_type_checks()
data = xr.Dataset({"y": ("x", [1.0, 2.0, 6.0])}, {"x": [0, 1, 2]})
assert float(data.y.where(data.x > 0).mean()) == 4
assert not {"dask.array", "cupy"} & sys.modules.keys()
lazy = data.chunk(x=1).y.where(data.x > 0).mean()
assert lazy.chunks is not None and float(lazy) == 4
"""


def test_xarray_needs_no_dask_for_plain_arrays_and_still_computes_on_chunks():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
