"""What the free text above a record's numbers states: time step, length and other facts."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.channel import DT_TOLERANCE
from quakecube.studies.motions.records.headers import step_of
from quakecube.studies.motions.records.rows import LONGEST_HEADER_LINE, to_float
from quakecube.studies.motions.records.wording import (
    AFTER_LABEL,
    COUNT,
    NOT_ABOUT_SAMPLES,
    RATE,
    STEP,
    TIME_UNITS,
    UNIT,
)
from quakecube.studies.parsing.text import NUMBER

T = TypeVar("T")
USUAL_STEPS = (0.001, 0.002, 0.004, 0.005, 0.01, 0.02)
# A count in a title is above this. Zeros may follow the last sample, to fill a line.
_FEWEST_TITLED = 100
_MOST_PADDING = 16
# '2688 0.02', '0.02, 2688', '2688 0.02 NPTS, DT', '0.02 2688 # dt n' or '2688 0.02 ! n dt'
_PAIR = re.compile(rf"\W*?({NUMBER})[\s,;]+({NUMBER})[\s,;]*(?:[#!]?\s*(?:npts|dt|n)\b.*)?")
# '2688 0.02 El Centro', but not '1940 0.05 g', '1940 0.05 gal' or '1940 0.05 m/s2'
_PAIR_AND_TITLE = re.compile(r"\s*(\d{3,})[\s,;]+(0?\.0\d+)[\s,;]+(?!g\b|gal|[cm]?m/).*")
# What stands before the step in 'original dt', 'raw sampling interval' or '元の時間刻み'
# That is 'original ', 'raw sampling ' or '元の'.
_EARLIER = re.compile(r"(?:original|raw|元の?)[ _]?(?:sampl\w* )?$")
# The ends of '0.1-10', '0.1 to 10', '0.1 Hz', '0.5 km', '0.1 g', '0.1 gal' and '0.5 %'
_AFTER_NO_STEP = re.compile(r"[-~%]\s*\d|to\b|hz|k?m\b|g\b|gal|%")
# 'M = 7.3', '# 1995', 'peak 341.7' or '341.7 gal'
_OTHER_STATEMENT = re.compile(rf"[=:]|^\W*[#%!/]|{NOT_ABOUT_SAMPLES}|\d\s*{UNIT}")
# 'scale factor = 0.1', 'scaling_factor: 2', 'multiplier 2', '倍率 2', 'スケールファクター 2'
_SCALE = re.compile(
    rf"(?:scal(?:e|ing)[ _]?factor|multiplier|倍率|スケールファクター?){AFTER_LABEL}({NUMBER})"
)
# A line that holds only '200 Hz', '5 ms', '0.005 s' or '0.005 sec'
_LONE_AMOUNT = re.compile(rf"\W*?({NUMBER})\s*(hz|m?s(?:ec(?:onds?)?)?|秒)\W*")


@dataclass(frozen=True)
class Stated(Generic[T]):
    value: T
    line: int


def _with_exponents(text: str) -> str:
    """In lower case and plain forms, with each power of ten written as in '2e-2'."""
    text = re.sub(r"(?<=10)(?=[⁻⁺¹²³⁴-⁹])", "^", text)  # 10⁻³
    text = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    # 2×10^-2, 2*10**-2, 2x10-2
    text = re.sub(r"(?<=\d) ?[x×*] ?10(?:\^|\*\*|(?=-\d))([-+]?\d)", r"e\1", text)
    text = re.sub(r"(?<![\d.])10(?:\^|\*\*)([-+]?\d)", r"1e\1", text)  # 10^-3, 10**-3
    # 10-3 g, 10-2 gal, 10-2 m/s2
    return re.sub(r"(?<![\d.])10(-\d ?(?:g|gal|[cm]?m/s))", r"1e\1", text)


def normalized(text: str) -> str:
    """The start of a line, in lower case, with exponents and decimal points."""
    text = _with_exponents(text[:LONGEST_HEADER_LINE])
    # 2,5 ms, 62,5 Hz, 1,0e-2
    text = re.sub(r"(?<![\d.,])(\d+),(?=\d\d? ?(?:ms|k?hz)|\d+e-)", r"\1.", text)
    return re.sub(r"(?<![\d.,])0,(?=\d)", "0.", text)  # 0,02


def _agreed(path: Path, stated: list[Stated[float]], what: str) -> Stated[float] | None:
    """The first of the stated values, which must all be the same."""
    if not stated:
        return None
    first, *others = stated
    for other in others:
        if abs(other.value - first.value) > DT_TOLERANCE * abs(first.value):
            raise InputError(
                f"{path}, line {other.line}: states {what} of {other.value:g}, but line "
                f"{first.line} states {first.value:g}; correct the header, or set skip to "
                "the number of its lines"
            )
    return first


def _pairs(header: dict[int, str]) -> list[tuple[int, float, float]]:
    """The line, count and step of 'npts dt' lines, either way round, bare or labelled after."""
    pairs = []
    for line, text in header.items():
        if match := _PAIR.fullmatch(normalized(text)) or _PAIR_AND_TITLE.fullmatch(
            normalized(text)
        ):
            dt, count = sorted(map(to_float, match.groups()))
            if 0 < dt < 1 and count >= 2 and count % 1 == 0:
                pairs.append((line, count, dt))
    return pairs


def time_unit(text: str) -> float | None:
    """The length in seconds of the unit of time that this text names, unless it is the second."""
    return next((size for words, size in TIME_UNITS.items() if re.search(words, text)), None)


def _is_doubtful(match: re.Match[str]) -> bool:
    """Whether a step or a rate is that of an earlier version, or only the start of a number."""
    if _EARLIER.search(match.string[: match.start()]):
        return True
    ends_in_whole_number = re.search(r"(?<![\d.])\d+$", match[0])  # 'fs = 1'
    number_goes_on = re.match(r"[,/]\d", match.string[match.end() :])  # 1,000 or 1/200
    return bool(ends_in_whole_number and number_goes_on)


def stated_step(path: Path, header: dict[int, str]) -> Stated[float] | None:
    steps = [Stated(dt, line) for line, _, dt in _pairs(header)]
    for line, text in header.items():
        text = normalized(text)
        for step in STEP.finditer(text):
            value = to_float(step["value"] or step["before"]) * step_of(float(step["over"] or 1))
            unit = time_unit(step[0])
            # 'Step 3' or 'interval 10-40 s' in a title is something else.
            is_other = _AFTER_NO_STEP.match(text[step.end() :])
            is_step = step[0].startswith("dt") or ((unit or 0 < value < 1) and not is_other)
            if is_step and not _is_doubtful(step):
                steps.append(Stated(_in_seconds(value, unit), line))
        for rate in RATE.finditer(text):
            hertz = to_float(rate["value"] or rate["bare"] or rate["before"])
            if "khz" in rate[0]:
                hertz *= 1000
            # Some programs write the step after the words 'sampling rate'.
            is_time = time_unit(text[rate.end() :].lstrip().partition(" ")[0])
            if hertz >= 1 and not is_time and not _is_doubtful(rate):
                steps.append(Stated(step_of(hertz), line))
    return _agreed(path, steps, "a time step")


def _in_seconds(value: float, unit: float | None) -> float:
    """A division makes 20 ms exactly what 0.02 is."""
    return value / (1 / (unit or 1))


def titled_step(header: dict[int, str], values: Array) -> Stated[float] | None:
    """From a title such as 'EL CENTRO NS  0.020  2688', if the samples bear out its count."""
    # Some programs give the step and the count a line each.
    lone = {line: text for line, text in header.items() if re.fullmatch(NUMBER, text.strip())}
    together = [(min(lone), " ".join(lone.values()))] if lone else []
    for line, text in [*header.items(), *together]:
        numbers = [
            to_float(n) for n in re.findall(rf"(?<![\w.]){NUMBER}(?![\w.])", normalized(text))
        ]
        steps = [n for n in numbers if n in USUAL_STEPS]
        fewest = max(_FEWEST_TITLED, values.size - _MOST_PADDING)
        counts = [n for n in numbers if n % 1 == 0 and fewest < n <= values.size]
        if len(steps) == 1 and any(not values[int(n) :].any() for n in counts):
            return Stated(steps[0], line)
    alone = [Stated(to_float(text), line) for line, text in lone.items()]
    for line, text in header.items():
        if amount := _LONE_AMOUNT.fullmatch(normalized(text)):
            value = to_float(amount[1])
            unit = amount[2]
            seconds = step_of(value) if unit == "hz" else _in_seconds(value, time_unit(unit))
            alone.append(Stated(seconds, line))
    usual = [step for step in alone if step.value in USUAL_STEPS]
    return usual[0] if len({step.value for step in usual}) == 1 else None


def is_statement(text: str) -> bool:
    """Whether a line with a number on it tells something about the record."""
    text = normalized(text)
    known = (STEP, RATE, COUNT, _OTHER_STATEMENT)
    return any(pattern.search(text) for pattern in known) or bool(_pairs({1: text}))


def stated_count(path: Path, header: dict[int, str]) -> Stated[float] | None:
    counts = [Stated(count, line) for line, count, _ in _pairs(header)]
    for line, text in header.items():
        text = re.sub(r"(?<![\d.,])([1-9]\d?),(?=\d{3}(?![\d.]))", r"\1", normalized(text))  # 2,688
        counts += [Stated(float(count[1] or count[2]), line) for count in COUNT.finditer(text)]
        # 'N = 2688' or 'NN = 2688', beside a time step
        if STEP.search(text) and (count := re.search(r"(?<![a-z])nn?\s*=\s*(\d+)(?![.\d])", text)):
            counts.append(Stated(float(count[1]), line))
    return _agreed(path, counts, "a sample count")


def stated_scale(header: dict[int, str]) -> Stated[float] | None:
    """A scale factor other than 1, which the samples may or may not include."""
    for line, text in header.items():
        match = _SCALE.search(normalized(text))
        if match and to_float(match[1]) != 1:
            return Stated(to_float(match[1]), line)
    return None


def stated_facts(header: dict[int, str]) -> dict[str, str | float | None]:
    """The station, event, component, magnitude and distance, where 'key: value' gives them."""
    text = "\n".join(line[:LONGEST_HEADER_LINE] for line in header.values())

    def after(label: str, value: str) -> str | None:
        match = re.search(rf"(?:{label})[ \t]*[=:][ \t]*{value}", text, re.I | re.M)
        return match[1] if match else None

    # A name ends at two spaces, at a separator or at the end of the line.
    name = r"([^\n,;\t\"]+?)(?:\s{2}|[,;\t\"]|$)"  # As in 'Kobe  NS' or 'Kobe, NS'.
    # 'Magnitude: 7.3', 'M = 7.3', 'Mw = 6.9' or 'Mj = 7.3', but not the metres of 'M = 1.5 m'
    magnitude = after(r"\bmagnitude|\bM[wj]?|マグニチュード", r"(\d\.\d+)(?!\s*m)")
    distance = after(r"epicentral distance|震央距離", rf"({NUMBER})\s*km")  # '16.5 km'
    # Labels such as 'Station name', 'Station code', '観測点', 'Comp' or 'Direction'
    return {
        "event": after(r"\bevent|\bearthquake|地震名", name),
        "station": after(r"\bstation(?: name| code)?|観測点名?", name),
        "component": after(r"\bcomponent|成分", name)
        or after(r"\b(?:orientation|direction|channel|comp|stream)|方向|分量", name),
        "magnitude": to_float(magnitude) if magnitude else None,
        "distance": to_float(distance) if distance else None,
    }
