"""What a heading or a title states about the quantity of the samples, and about their units."""

import re
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.motions.records.statements import Stated, normalized
from quakecube.studies.motions.records.wording import (
    ACCELERATION,
    AFTER_LABEL,
    FACTORED,
    NOT_ABOUT_SAMPLES,
    QUANTITIES,
    UNIT,
)
from quakecube.studies.parsing.text import NUMBER
from quakecube.studies.units import find_factor, other_quantity

# A peak in the header is that of the samples if they agree to this share.
_PEAK_TOLERANCE = 0.005

_NO_HEADING = re.compile(
    r"peak|max|pg[avd]|init|最大|初期"  # peak (g), max (gal), PGA (g), initial velocity (cm/s)
    r"|^\W*(?:range|trigger)"  # Range [g], trigger (gal)
    r"|[)\]]\s*[=:]"  # offset (gal) = 3
)
# (g), [gal], <gal>, (units: g), (単位: gal), (in g)
_IN_BRACKETS = re.compile(r"[(\[<]\s*(?:(?:units?|単位)\s*[:=]?|in )?([^()\[\]<>]+)")
# The ends of 'acc_mps2' and 'acc_cm_s2'
_PER_SECOND_SQUARED = re.compile(r"(?<=m)_?ps2$|(?<=m)_?s_?2$")
# 'gal', 'acc_gal', 'acc/g', '加速度gal'
_AT_END = re.compile(rf"(?:^|[\s_/:,]|(?<=[^\0-\x7f]))({UNIT})$")
# What stands before a g that is a unit: nothing, 'x_', 'x in ', 'NS ' or 'acceleration '
_BEFORE_G = re.compile(rf"(?:^|[_/:]|\bin|\b(?:a|ns|ew|ud)|(?:{ACCELERATION})\w*)\W*$")

# 'gal', '0.1 gal', 'x1/10 gal', or the 'cm' of a displacement
_MULTIPLE = rf"(?:[x×]?(?:1/)?{NUMBER}\s?)?{UNIT}|[cm]?m(?=\W*$)"
_LABELLED_UNITS = (
    # 'units: g', '単位は gal'
    rf"(?:(?<![a-z])units?(?![a-z])|単位は?){AFTER_LABEL}(?:in )?\(?({_MULTIPLE})",
    rf"({_MULTIPLE})\s?単位",  # gal単位
    rf"accel\w* in ((?:1/)?{NUMBER}\s?{UNIT})",  # acceleration in 0.1 gal
)
_UNLABELLED_UNITS = (
    rf"[(\[]\s*((?:[x×]\s?{NUMBER}\s?)?{UNIT})\s*[)\]](?!\s*[=:])",  # (gal), [x0.1 gal]
    # 'gal', 'in g', 'in g, NS', 'in g at 0.02 s', 'in g with no filter'
    rf"(?:\bin |^\W*)({UNIT})(?!\s*=)(?=\W*$|[,;.)]| at | with )",
)
# Anywhere in a title: gal, cm/s2, m/sec^2, cm/s/s
_CLEAR_UNITS = r"(?<![a-z/])(gal|c?m/s(?:ec)?(?:\^?2|/s(?:ec)?))(?!\w)"
_AMOUNT = r"\d\s*(?:gal|[cm]?m/)"  # 341.7 gal, 33 cm/s
_PEAK_THEN_UNITS = rf"({NUMBER})\s*[(\[]?({UNIT})"  # 341.7 gal, 341.7 (gal)
_UNITS_THEN_PEAK = rf"[(\[]({UNIT})[)\]][\s\"',;=:]*({NUMBER})"  # max (gal) = 341.7


def heading_units(heading: str) -> str | None:
    """As in 'acc (g)', 'NS[gal]', 'acc_g' or 'cm/s2'; units of velocity and so on too."""
    text = normalized(heading)
    if _NO_HEADING.search(text):
        return None
    if FACTORED.search(text):
        return text
    for word in _IN_BRACKETS.findall(text):
        if find_factor(word) or other_quantity(word):
            return str(word.strip())
    text = _PER_SECOND_SQUARED.sub("/s2", text)
    last = _AT_END.search(text)
    if not last:
        return None
    before = text[: last.start(1)]
    is_amount = re.search(r"\d\s+$", before)  # the '0.3 ' of 'PGA 0.3 g'
    # A last word 'G' may well be a name, as in 'Site G'.
    is_name = last[1] in ("g", "mg") and not _BEFORE_G.search(before)
    return None if is_amount or is_name else last[1]


def heading_quantity(heading: str) -> str | None:
    """What a column holds, if its heading says that it is no acceleration."""
    text = normalized(heading)
    if units := heading_units(heading):
        return other_quantity(units)
    if re.search(ACCELERATION, text):
        return None
    return next((name for name, words in QUANTITIES.items() if re.search(words, text)), None)


def stated_units(path: Path, header: dict[int, str], peaks: list[float]) -> Stated[str] | None:
    """Units that the header gives for the samples, or for a peak that the samples do reach."""
    named: list[Stated[str]] = []
    of_peaks: list[Stated[str]] = []
    for line, text in header.items():
        text = normalized(text)
        if FACTORED.search(text) and not re.search(NOT_ABOUT_SAMPLES, text):
            return Stated(text.strip(), line)
        named += [Stated(units, line) for units in _named_units(text)]
        of_peaks += [Stated(units, line) for units in _units_of_peaks(text, peaks)]
    accelerations = [units for units in named if find_factor(units.value)] or of_peaks
    for other in accelerations[1:]:
        first = accelerations[0]
        if find_factor(other.value) != find_factor(first.value):
            raise InputError(
                f"{path}, line {other.line}: states units of {other.value}, but line {first.line} "
                f"states {first.value}; correct the header, or set skip to the number of its lines"
            )
    return next(iter(accelerations or named), None)


def _named_units(text: str) -> list[str]:
    labelled = [units for pattern in _LABELLED_UNITS for units in re.findall(pattern, text)]
    if labelled or re.search(NOT_ABOUT_SAMPLES, text):
        return labelled
    patterns = list(_UNLABELLED_UNITS)
    if not re.search(_AMOUNT, text):
        patterns.append(_CLEAR_UNITS)
    return [units for pattern in patterns for units in re.findall(pattern, text)]


def _units_of_peaks(text: str, peaks: list[float]) -> list[str]:
    amounts = re.findall(_PEAK_THEN_UNITS, text)
    amounts += [(value, units) for units, value in re.findall(_UNITS_THEN_PEAK, text)]
    return [
        units
        for value, units in amounts
        if find_factor(units)
        and any(abs(peak - abs(to_float(value))) < _PEAK_TOLERANCE * peak for peak in peaks)
    ]


def stated_quantity(header: dict[int, str]) -> Stated[str] | None:
    """What the title calls the record, if that is no acceleration."""
    texts = {line: normalized(text) for line, text in header.items()}
    if any(
        re.search(ACCELERATION, t) and not re.search(NOT_ABOUT_SAMPLES, t) for t in texts.values()
    ):
        return None
    for line, text in texts.items():
        for name, words in QUANTITIES.items():
            # 'peak velocity' and 'velocity = 33' tell of one value, and not of the samples.
            is_one_value = re.search(
                rf"{NOT_ABOUT_SAMPLES}|(?:{words})\w*{AFTER_LABEL}[-.\d]", text
            )
            if re.search(words, text) and not is_one_value:
                return Stated(name, line)
    return None
