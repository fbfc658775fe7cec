"""Makes the pictures of the README and the tutorials, by running their own examples.

Run it as ``python docs/scripts/tutorial_charts.py``. It needs the extras ``records`` and
``cluster``.
"""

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
SCALE = 0.6
COLOURS = 128


def save_small(chart: Path, name: str) -> None:
    """Save a chart in ``docs/images``, with fewer pixels and colours."""
    with Image.open(chart) as image:
        size = (round(image.width * SCALE), round(image.height * SCALE))
        small = image.convert("RGB").resize(size, Image.Resampling.BOX)
    target = DOCS / "images" / name
    small.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(target, optimize=True)
    print(f"{name}: {target.stat().st_size / 1000:.0f} kB")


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
