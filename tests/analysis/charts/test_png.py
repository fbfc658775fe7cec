import io

import numpy as np
import pytest
from PIL import Image

from quakecube.analysis.charts.png import encode_png


def test_pillow_reads_the_same_pixels_and_resolution():
    pixels = np.random.default_rng(0).integers(0, 256, (7, 13, 4), dtype=np.uint8)
    content = encode_png(pixels, 200)
    Image.open(io.BytesIO(content)).verify()
    image = Image.open(io.BytesIO(content))
    assert np.array_equal(np.asarray(image), pixels)
    assert image.info["dpi"] == pytest.approx((200, 200), rel=1e-4)
