"""Units of acceleration. Everything past the readers is SI."""

import re
import unicodedata

from quakecube.studies.errors import InputError

G = 9.80665
UNIT_NAMES = "g, m/s2, gal, cm/s2, mm/s2, in/s2, ft/s2"

_LONGEST_NAME = 60
_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254, "ft": 0.3048}
_FACTORS = {
    **{f"{length}/s2": factor for length, factor in _LENGTHS.items()},
    **{"g": G, "%g": G / 100, "mg": G / 1e3, "ug": G / 1e6, "gal": 0.01, "mgal": 1e-5},
}
_SPELLINGS = (
    (r"[\s^*·⋅()]|\.$", ""),  # m / s^2, m·s**-2, (gal), g.
    ("milli-?", "m"),  # milli-g
    ("μ|micro-?", "u"),  # μm/s2, micro-g
    ("seconds?|secs?|秒", "s"),  # m/second2, cm/sec2, cm/秒2
    ("inch(es)?", "in"),  # inches/s2
    ("cms/", "cm/"),  # CMS/SEC/SEC
    ("gals|ガル", "gal"),
    ("g's", "g"),
    ("/s/s|/ss|/?s-2|/sqs", "/s2"),  # cm/s/s, cm/ss, m s-2, cm/sq sec
)
# An optional factor, the units, and an optional divisor: x0.1gal, 1e-3g, g/10
_MULTIPLE = re.compile(r"[x×]?(\d{0,9}\.?\d{1,9}(?:e[-+]?\d\d?)?)?(.+?)(?:/([1-9]\d{0,9}))?")


def _plain(units: str) -> str:
    """The units in the one spelling that the tables above use."""
    # Normalising would turn 10² into 102, so a power of a number is made unreadable first.
    name = re.sub(r"(?<=\d)(?:\^|\*\*|[¹²³⁴-⁹])", "?", units[:_LONGEST_NAME])  # 10^2, 10**2, 10²
    name = unicodedata.normalize("NFKC", name).lower().replace("−", "-")
    name = re.sub(r"^\s*[x×]?\s*1 ?/ ?(10+)(\D.*)", r"\2/\1", name)  # 1/10 gal
    for pattern, replacement in _SPELLINGS:
        name = re.sub(pattern, replacement, name)
    return name


def find_factor(units: str) -> float | None:
    """What turns these units into m/s², or None if they are no units of acceleration.

    A multiple, such as '0.1 gal', '1e-3 g' or 'g/10', is a unit too.
    """
    parts = _MULTIPLE.fullmatch(_plain(units))
    if not parts or parts[2] not in _FACTORS:
        return None
    multiplier, name, divisor = parts.groups()
    factor = _FACTORS[name] * float(multiplier or 1) / float(divisor or 1)
    return factor if factor > 0 else None


def other_quantity(units: str) -> str | None:
    """'velocity', 'displacement' or 'raw counts', if these are units of one of them."""
    name = _plain(units)
    if name in ("kine", "カイン") or (name.endswith("/s") and name[:-2] in _LENGTHS):
        return "velocity"
    if name in _LENGTHS:
        return "displacement"
    # counts, cnt, digits, LSB, mV, V, volts
    return "raw counts" if re.fullmatch(r"counts?|cnts?|digits?|lsb|m?v|volts?", name) else None


def to_si(units: str) -> float:
    factor = find_factor(units) if isinstance(units, str) else None
    if factor is None:
        other = other_quantity(str(units))
        but = f" but of {other}" if other else ""
        raise InputError(f"'{units}' is not a unit of acceleration{but}; use one of {UNIT_NAMES}")
    return factor
