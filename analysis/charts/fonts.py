"""The fonts of the charts."""

from contextlib import suppress
from functools import cache
from pathlib import Path

# Sans-serif families with Japanese glyphs on Linux, macOS and Windows, best first.
_JAPANESE = (
    "Noto Sans CJK JP",
    "Noto Sans JP",
    "Source Han Sans JP",
    "Source Han Sans",
    "Hiragino Sans",
    "Hiragino Kaku Gothic ProN",
    "Hiragino Kaku Gothic Pro",
    "Yu Gothic",
    "Meiryo",
    "BIZ UDGothic",
    "MS Gothic",
    "IPAexGothic",
    "IPAGothic",
    "IPAPGothic",
    "TakaoGothic",
    "VL Gothic",
    "Noto Serif CJK JP",
    "IPAexMincho",
    "IPAMincho",
    "Arial Unicode MS",
    "Droid Sans Fallback",
    "WenQuanYi Zen Hei",
)
_FILE_HINTS = ("cjk", "jp", "han", "ipa", "goth", "meiryo", "takao", "ヒラギノ")


def font_families() -> list[str]:
    """For matplotlib's ``font.family``: its own font, then a Japanese one if any is installed.

    matplotlib takes each glyph from the first family that has it. Only installed families are
    listed, since it logs a warning for every other.
    """
    return ["DejaVu Sans", *_japanese()]


@cache
def _japanese() -> tuple[str, ...]:
    from matplotlib import font_manager

    manager = font_manager.fontManager

    def best() -> tuple[str, ...]:
        installed = {font.name for font in manager.ttflist}
        return tuple(name for name in _JAPANESE if name in installed)[:1]

    if not best():
        # matplotlib lists the system's fonts once, and misses any that were installed since.
        known = {font.fname for font in manager.ttflist}
        for file in font_manager.findSystemFonts():
            if file not in known and any(hint in Path(file).name.lower() for hint in _FILE_HINTS):
                with suppress(OSError, RuntimeError, ValueError):
                    manager.addfont(file)
    return best()
