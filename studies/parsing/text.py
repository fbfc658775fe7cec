"""The one place where a user's file becomes text."""

import codecs
import os
import re
import stat
import unicodedata
import warnings
from contextlib import suppress
from pathlib import Path

from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.parsing import code_pages

# The largest record, table or StationXML file that is read.
MAX_FILE_BYTES = 100_000_000

# 12, -1.5, 3., .25, 1e-3, 1.0D+02
NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"

# The start of a file that shows whether it is text, and the share of NULs that text may have.
_HEAD = 4000
_MOST_NULS = 0.05
_LONGEST_NUMBER = 100  # characters

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an old Office document; save the sheet as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"\x1f\x9d": "compressed with compress (.Z); unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it",
    b"MS\x03": "miniSEED 3; fetch it as miniSEED 2",
    b"000001V 01": "a SEED volume; convert it to miniSEED and StationXML",
    b"Rar!\x1a": "a RAR archive; unpack it",
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    b"\x89HDF": "an HDF5 file; export its samples as text",
    b"KMI\x01": "a Kinemetrics EVT file; export it as miniSEED, SAC or COSMOS",
    b"MATLAB 5": "a MATLAB file; save its samples as CSV",
    b"\x93NUMPY": "a NumPy array; save it as text with numpy.savetxt",
    b"PAR1\x15": "a Parquet file; save its table as CSV",
    b"\x89PNG": "a PNG image; name a file of text",
    b"\xff\xd8\xff": "a JPEG image; name a file of text",
    b"%PDF": "a PDF; copy its numbers to a text file",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file with 'git lfs pull'",
}
# NFKC is not used, because it would turn 10² into 102.
_NARROW: dict[int, int | None] = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u3000\xa0\u2002\u2003\u2007\u2009\u202f"), ord(" ")),
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013"), ord("-")),
    **dict.fromkeys(map(ord, "\u201c\u201d"), ord('"')),
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f")),
    ord("、"): ord(","),
}


class NotText(InputError):
    """A file holds something other than text."""


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: is a folder; name a file")
        if status.st_size <= limit:
            with path.open("rb") as stream:
                # A pipe has no size to go by.
                raw = stream.read() if stat.S_ISREG(status.st_mode) else stream.read(limit + 1)
            if len(raw) <= limit:
                return raw
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({cause}); check the path") from None
    raise InputError(
        f"{path}: is larger than the limit of {limit / 1e6:g} MB for such a file; "
        "check the path, or cut the file down"
    )


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decode(path, read_bytes(path, limit))


def decode(path: Path, raw: bytes) -> str:
    """The text, with '\\n' for every line end, and without a byte-order mark or Ctrl-Z."""
    for start, what in _OTHER_FORMATS.items():
        if raw.startswith(start):
            raise NotText(f"{path}: is {what}")
    encodings, sure = _encodings(raw)
    for encoding in encodings:
        with suppress(UnicodeDecodeError):
            text = raw.decode(encoding).replace("\r\r\n", "\n").replace("\r\n", "\n")
            text = text.replace("\r", "\n").lstrip("\ufeff")
            end = len(text.rstrip("\x1a\0\n "))
            text = text[:end] + re.split("[\x1a\0]", text[end:], maxsplit=1)[0]
            # Some agencies pad a header field with NULs. Amid numbers, they are refused later.
            if text.count("\0", 0, _HEAD) < len(text[:_HEAD]) * _MOST_NULS + 1:
                if not sure:
                    _warn_of_guess(path, text, encoding)
                return text
    raise NotText(f"{path}: is not text in UTF-8, UTF-16 or Shift_JIS; save it as UTF-8 text")


def _encodings(raw: bytes) -> tuple[list[str], bool]:
    """The encodings to try, and whether the first that fits is surely right."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return [encoding], True
    # In UTF-16, every second byte of ASCII text is zero.
    head = raw[:_HEAD]
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return ["utf-16-be" if even > odd else "utf-16-le"], True
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return code_pages.choose(raw)
    return ["utf-8"], True


def _warn_of_guess(path: Path, text: str, encoding: str) -> None:
    # '地震'
    if word := re.search(r"[^\0-\x7f]{1,20}", text):
        line = text.count("\n", 0, word.start()) + 1
        warnings.warn(
            f"{path}, line {line}: the file is not UTF-8, so its encoding was guessed "
            f"({encoding}), which gives {word[0]!r}; if that is garbled, save the file as UTF-8",
            QuakecubeWarning,
            stacklevel=2,
        )


def narrow(text: str) -> str:
    """Full-width letters, digits, signs and spaces as their ASCII forms."""
    return text if text.isascii() else text.translate(_NARROW)


def split_lines(text: str) -> list[str]:
    """The lines of a file of numbers, in ASCII forms, counted as an editor counts them."""
    lines = text.split("\n")
    if text.isascii():
        return lines
    # A Japanese keyboard gives the long-vowel mark for a minus sign.
    minus = re.compile(r"(?<![^\s,;])ー(?=\.?\d)")  # As in 'ー0.5' or 'ー.5'.
    return [line if line.isascii() else minus.sub("-", narrow(line)) for line in lines]


def fold(text: str) -> str:
    """What is left of a key or a choice without its letter case and character width."""
    return narrow(text).strip().casefold()


def number(text: str) -> float | None:
    """The value of '12' (an int), '1e-3', '1D-3' or '5%', at any width; None for other text."""
    word = fold(text)
    digits = word.removesuffix("%").rstrip().replace("d", "e")
    if len(word) > _LONGEST_NUMBER or not re.fullmatch(NUMBER, digits):
        return None
    if word.endswith("%"):
        # Through the exponent, so that 0.7% is exactly what 0.007 is.
        mantissa, _, exponent = digits.partition("e")
        return float(f"{mantissa}e{int(exponent or 0) - 2}")
    return int(digits) if digits.lstrip("+-").isdigit() else float(digits)


def printable(name: str) -> str:
    """A name from a file or a folder, fit to store and to show."""
    if re.search("[\udc80-\udcff]", name):
        # A Japanese zip archive, unpacked on Linux, leaves Shift_JIS bytes in its file names.
        parts = os.fsencode(name).split(b"/")
        name = "/".join(
            part.decode(
                "utf-8" if part.decode(errors="ignore").encode() == part else "cp932", "replace"
            )
            for part in parts
        )
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", unicodedata.normalize("NFC", name)).strip()
