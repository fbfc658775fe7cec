"""What the free text above a record's numbers states: units, time step, length and quantity."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.headers import step_of
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.motions.records.wording import (
    ACCELERATION,
    ASIDE,
    COUNT,
    FACTORED,
    IS,
    QUANTITIES,
    RATE,
    STEP,
    TIME_UNITS,
    UNIT,
)
from quakecube.studies.parsing.text import NUMBER
from quakecube.studies.units import find_factor, other_quantity

T = TypeVar("T")
USUAL_STEPS = (0.001, 0.002, 0.004, 0.005, 0.01, 0.02)
# A line that holds only '200 Hz', '5 ms', '0.005 s' or '0.005 sec'
_LONE_AMOUNT = re.compile(rf"\W*?({NUMBER})\s*(hz|m?s(?:ec(?:onds?)?)?|秒)\W*")


@dataclass(frozen=True)
class Stated(Generic[T]):
    value: T
    line: int


def _with_exponents(text: str) -> str:
    """In lower case and plain forms, with '1e-3' for '10^-3' or '10⁻³' and '2e-2' for '2×10-2'."""
    text = re.sub(r"(?<=10)(?=[⁻⁺¹²³⁴-⁹])", "^", text)
    text = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    text = re.sub(r"(?<=\d) ?[x×*] ?10(?:\^|\*\*|(?=-\d))([-+]?\d)", r"e\1", text)
    text = re.sub(r"(?<![\d.])10(?:\^|\*\*)([-+]?\d)", r"1e\1", text)
    return re.sub(r"(?<![\d.])10(-\d ?(?:g|gal|[cm]?m/s))", r"1e\1", text)


def _plain(text: str) -> str:
    text = _with_exponents(text[:500])
    text = re.sub(r"(?<![\d.,])(\d+),(?=\d\d? ?(?:ms|k?hz)|\d+e-)", r"\1.", text)
    return re.sub(r"(?<![\d.,])0,(?=\d)", "0.", text)


def _agreed(path: Path, found: list[Stated[float]], what: str) -> Stated[float] | None:
    for other in found[1:]:
        if abs(other.value - found[0].value) > 2e-3 * abs(found[0].value):
            raise InputError(
                f"{path}, line {other.line}: states {what} of {other.value:g}, but line "
                f"{found[0].line} states {found[0].value:g}; correct the header, or set skip to "
                "the number of its lines"
            )
    return found[0] if found else None


def _pairs(header: dict[int, str]) -> list[tuple[int, float, float]]:
    """The line, count and step of 'npts dt' lines, either way round, bare or labelled after."""
    pairs = []
    for line, text in header.items():
        both = rf"\W*?({NUMBER})[\s,;]+({NUMBER})[\s,;]*(?:[#!]?\s*(?:npts|dt|n)\b.*)?"
        titled = r"\s*(\d{3,})[\s,;]+(0?\.0\d+)[\s,;]+(?!g\b|gal|[cm]?m/).*"
        if found := re.fullmatch(both, _plain(text)) or re.fullmatch(titled, _plain(text)):
            dt, count = sorted(map(to_float, found.groups()))
            if 0 < dt < 1 and count >= 2 and count % 1 == 0:
                pairs.append((line, count, dt))
    return pairs


def time_unit(text: str) -> float | None:
    """The length in seconds of the unit of time that this text names, unless it is the second."""
    return next((size for words, size in TIME_UNITS.items() if re.search(words, text)), None)


def _is_doubtful(found: re.Match[str]) -> bool:
    """Whether a step or a rate is that of an earlier version, or only the start of a number."""
    before, after = found.string[: found.start()], found.string[found.end() :]
    earlier = re.search(r"(?:original|raw|元の?)[ _]?(?:sampl\w* )?$", before)
    return bool(earlier or (re.search(r"(?<![\d.])\d+$", found[0]) and re.match(r"[,/]\d", after)))


def stated_step(path: Path, header: dict[int, str]) -> Stated[float] | None:
    found = [Stated(dt, line) for line, _, dt in _pairs(header)]
    for line, text in header.items():
        text = _plain(text)
        for step in STEP.finditer(text):
            value = to_float(step["value"] or step["before"]) * step_of(float(step["over"] or 1))
            unit = time_unit(step[0])
            # 'Step 3' or 'interval 10-40 s' in a title is something else.
            other = re.match(r"[-~%]\s*\d|to\b|hz|k?m\b|g\b|gal|%", text[step.end() :])
            meant = step[0].startswith("dt") or ((unit or 0 < value < 1) and not other)
            if meant and not _is_doubtful(step):
                found.append(Stated(value / (1 / (unit or 1)), line))
        for rate in RATE.finditer(text):
            hertz = to_float(rate["value"] or rate["bare"] or rate["before"])
            hertz *= 1000 if "khz" in rate[0] else 1
            # Some programs write the step after the words 'sampling rate'.
            timed = time_unit(text[rate.end() :].lstrip().partition(" ")[0])
            if hertz >= 1 and not timed and not _is_doubtful(rate):
                found.append(Stated(step_of(hertz), line))
    return _agreed(path, found, "a time step")


def titled_step(header: dict[int, str], values: Array) -> Stated[float] | None:
    """From a title such as 'EL CENTRO NS  0.020  2688', if the samples bear out its count."""
    # Some programs give the step and the count a line each.
    lone = {line: text for line, text in header.items() if re.fullmatch(NUMBER, text.strip())}
    together = [(min(lone), " ".join(lone.values()))] if lone else []
    for line, text in [*header.items(), *together]:
        numbers = [to_float(n) for n in re.findall(rf"(?<![\w.]){NUMBER}(?![\w.])", _plain(text))]
        steps = [n for n in numbers if n in USUAL_STEPS]
        counts = [
            n for n in numbers if n % 1 == 0 and max(100, values.size - 16) < n <= values.size
        ]
        if len(steps) == 1 and any(not values[int(n) :].any() for n in counts):
            return Stated(steps[0], line)
    alone = [Stated(to_float(text), line) for line, text in lone.items()]
    for line, text in header.items():
        if amount := _LONE_AMOUNT.fullmatch(_plain(text)):
            value = to_float(amount[1])
            per_second = 1 / (time_unit(amount[2]) or 1)
            seconds = step_of(value) if amount[2] == "hz" else value / per_second
            alone.append(Stated(seconds, line))
    usual = [step for step in alone if step.value in USUAL_STEPS]
    return usual[0] if len({step.value for step in usual}) == 1 else None


def is_statement(text: str) -> bool:
    """Whether a line with a number on it tells something about the record."""
    text = _plain(text)
    known = (STEP, RATE, COUNT, re.compile(rf"[=:]|^\W*[#%!/]|{ASIDE}|\d\s*{UNIT}"))
    return any(pattern.search(text) for pattern in known) or bool(_pairs({1: text}))


def stated_count(path: Path, header: dict[int, str]) -> Stated[float] | None:
    found = [Stated(count, line) for line, count, _ in _pairs(header)]
    for line, text in header.items():
        text = re.sub(r"(?<![\d.,])([1-9]\d?),(?=\d{3}(?![\d.]))", r"\1", _plain(text))
        found += [Stated(float(count[1] or count[2]), line) for count in COUNT.finditer(text)]
        if STEP.search(text) and (count := re.search(r"(?<![a-z])nn?\s*=\s*(\d+)(?![.\d])", text)):
            found.append(Stated(float(count[1]), line))
    return _agreed(path, found, "a sample count")


def heading_units(heading: str) -> str | None:
    """As in 'acc (g)', 'NS[gal]', 'acc_g' or 'cm/s2'; units of velocity and so on too."""
    text = _plain(heading)
    if re.search(r"peak|max|pg[avd]|init|^\W*(?:range|trigger)|最大|初期|[)\]]\s*[=:]", text):
        return None
    if FACTORED.search(text):
        return text
    words = re.findall(r"[(\[<]\s*(?:(?:units?|単位)\s*[:=]?|in )?([^()\[\]<>]+)", text)
    for word in words:
        if find_factor(word) or other_quantity(word):
            return str(word.strip())
    text = re.sub(r"(?<=m)_?ps2$|(?<=m)_?s_?2$", "/s2", text)
    last = re.search(rf"(?:^|[\s_/:,]|(?<=[^\0-\x7f]))({UNIT})$", text)
    if not last or re.search(r"\d\s+$", before := text[: last.start(1)]):
        return None
    # A last word 'G' may well be a name, as in 'Site G'.
    marked = re.search(rf"(?:^|[_/:]|\bin|\b(?:a|ns|ew|ud)|(?:{ACCELERATION})\w*)\W*$", before)
    return last[1] if marked or last[1] not in ("g", "mg") else None


def heading_quantity(heading: str) -> str | None:
    """What a column holds, if its heading says that it is no acceleration."""
    text, units = _plain(heading), heading_units(heading)
    if units and other_quantity(units):
        return other_quantity(units)
    if re.search(ACCELERATION, text) or units:
        return None
    return next((name for name, words in QUANTITIES.items() if re.search(words, text)), None)


def stated_units(path: Path, header: dict[int, str], peaks: list[float]) -> Stated[str] | None:
    """Units that the header gives for the samples, or for a peak that the samples do reach."""
    named: list[Stated[str]] = []
    implied: list[Stated[str]] = []
    for line, text in header.items():
        text = _plain(text)
        if FACTORED.search(text) and not re.search(ASIDE, text):
            return Stated(text.strip(), line)
        multiple = rf"(?:[x×]?(?:1/)?{NUMBER}\s?)?{UNIT}|[cm]?m(?=\W*$)"
        found = re.findall(
            rf"(?:(?<![a-z])units?(?![a-z])|単位は?){IS}(?:in )?\(?({multiple})", text
        )
        found += re.findall(rf"({multiple})\s?単位", text)
        found += re.findall(rf"accel\w* in ((?:1/)?{NUMBER}\s?{UNIT})", text)
        if not found and not re.search(ASIDE, text):
            found = re.findall(rf"[(\[]\s*((?:[x×]\s?{NUMBER}\s?)?{UNIT})\s*[)\]](?!\s*[=:])", text)
            found += re.findall(rf"(?:\bin |^\W*)({UNIT})(?!\s*=)(?=\W*$|[,;.)]| at | with )", text)
            if not re.search(r"\d\s*(?:gal|[cm]?m/)", text):
                found += re.findall(r"(?<![a-z/])(gal|c?m/s(?:ec)?(?:\^?2|/s(?:ec)?))(?!\w)", text)
        named += [Stated(units, line) for units in found]
        after = re.findall(rf"({NUMBER})\s*[(\[]?({UNIT})", text)
        before = re.findall(rf"[(\[]({UNIT})[)\]][\s\"',;=:]*({NUMBER})", text)
        for value, units in after + [pair[::-1] for pair in before]:
            stated = abs(to_float(value))
            if find_factor(units) and any(abs(peak - stated) < 0.005 * peak for peak in peaks):
                implied.append(Stated(units, line))
    accelerations = [units for units in named if find_factor(units.value)] or implied
    for other in accelerations[1:]:
        first = accelerations[0]
        if find_factor(other.value) != find_factor(first.value):
            raise InputError(
                f"{path}, line {other.line}: states units of {other.value}, but line {first.line} "
                f"states {first.value}; correct the header, or set skip to the number of its lines"
            )
    return next(iter(accelerations or named), None)


def stated_scale(header: dict[int, str]) -> Stated[float] | None:
    """A scale factor other than 1, which the samples may or may not include."""
    for line, text in header.items():
        words = r"scal(?:e|ing)[ _]?factor|multiplier|倍率|スケールファクター?"
        found = re.search(rf"(?:{words}){IS}({NUMBER})", _plain(text))
        if found and to_float(found[1]) != 1:
            return Stated(to_float(found[1]), line)
    return None


def stated_quantity(header: dict[int, str]) -> Stated[str] | None:
    """What the title calls the record, if that is no acceleration."""
    texts = {line: _plain(text) for line, text in header.items()}
    if any(re.search(ACCELERATION, t) and not re.search(ASIDE, t) for t in texts.values()):
        return None
    for line, text in texts.items():
        for name, words in QUANTITIES.items():
            if re.search(words, text) and not re.search(rf"{ASIDE}|(?:{words})\w*{IS}[-.\d]", text):
                return Stated(name, line)
    return None


def stated_facts(header: dict[int, str]) -> dict[str, str | float | None]:
    """The station, event, component, magnitude and distance, where 'key: value' gives them."""
    text = "\n".join(line[:500] for line in header.values())

    def after(label: str, value: str) -> str | None:
        found = re.search(rf"(?:{label})[ \t]*[=:][ \t]*{value}", text, re.I | re.M)
        return found[1] if found else None

    name = r"([^\n,;\t\"]+?)(?:\s{2}|[,;\t\"]|$)"
    magnitude = after(r"\bmagnitude|\bM[wj]?|マグニチュード", r"(\d\.\d+)(?!\s*m)")
    distance = after(r"epicentral distance|震央距離", rf"({NUMBER})\s*km")
    return {
        "event": after(r"\bevent|\bearthquake|地震名", name),
        "station": after(r"\bstation(?: name| code)?|観測点名?", name),
        "component": after(r"\bcomponent|成分", name)
        or after(r"\b(?:orientation|direction|channel|comp|stream)|方向|分量", name),
        "magnitude": to_float(magnitude) if magnitude else None,
        "distance": to_float(distance) if distance else None,
    }
