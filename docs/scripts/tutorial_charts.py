"""Makes the pictures of the README and the tutorials, by running their own examples.

Run it as ``python docs/scripts/tutorial_charts.py``. It needs the extras ``records`` and
``cluster``.
"""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(DOCS.parent / "tests"))

from manual.pages import read_page, run_page, run_python  # noqa: E402

# For each tutorial, the chart that its examples draw.
CHARTS = {
    "ceiling": "floor.png",
    "bridge-gap": "results/bridge/charts/rd_gap.png",
    "campaign": "results/damper/charts/reduction.png",
}
LARGEST_BYTES = 30_000
# The scale and the number of colours to try, from the best picture to the smallest file.
QUALITIES = [(0.6, 128), (0.6, 32), (0.5, 32), (0.4, 16)]


def save_small(chart: Path, name: str) -> None:
    """Save a chart in ``docs/images``, with few enough pixels and colours to be small."""
    with Image.open(chart) as image:
        original = image.convert("RGB")
    for scale, colours in QUALITIES:
        size = (round(original.width * scale), round(original.height * scale))
        small = original.resize(size, Image.Resampling.BOX)
        png = io.BytesIO()
        small.quantize(colours, Image.Quantize.MAXCOVERAGE).save(png, "png", optimize=True)
        if png.tell() <= LARGEST_BYTES:
            (DOCS / "images" / name).write_bytes(png.getvalue())
            print(f"{name}: {png.tell() / 1000:.0f} kB")
            return
    raise ValueError(f"{name} stays above {LARGEST_BYTES} bytes; choose a simpler chart")


def main() -> None:
    """Run each tutorial as far as its picture, and then the study of ``make demo``."""
    for tutorial, chart in CHARTS.items():
        name = f"tutorial-{tutorial}.png"
        page = read_page(f"docs/tutorials/{tutorial}.md")
        with tempfile.TemporaryDirectory() as folder:
            run_page(page[: page.index(name)], Path(folder))
            save_small(Path(folder, chart), name)
    with tempfile.TemporaryDirectory() as folder:
        run_python(["-m", "quakecube", "run", "a0max"], folder)
        save_small(Path(folder, "results/a0max/charts/a0max.png"), "a0max.png")


if __name__ == "__main__":
    main()
