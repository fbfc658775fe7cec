"""The time step of a column of times, which may start late and be rounded in print."""

import re
from pathlib import Path

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.rows import Integers

# Steps may differ by this share, beyond the rounding of the printed times.
_JITTER = 0.01
# A round step is taken for the mean step only if they agree to this share.
_ROUND_STEP_TOLERANCE = 5e-4
# Steps and times outside these limits come from damaged numbers.
_LEAST_STEP = 1e-12
_LARGEST_STEP = 1e12
_LARGEST_TIME = 1e15
# With fewer steps, all of them must rise.
_FEWEST_STEPS = 8
# In a column of times, at most this share of the steps falls. Rounded times may repeat, so only
# the second share must rise, and three more steps for each one that falls.
_MOST_FALLING = 0.15
_LEAST_RISING = 0.09
# Coarse rounding doubles at least this share of the steps.
_LEAST_DOUBLED = 0.1
_ROWS_CHECKED = 20
# Times that were summed have the right step at first: in this many steps, and to this share.
_FIRST_STEPS = 10
_EXACT = 1e-6
# Rounding moves a time by half its last digit, and a step by one digit. Both have a small margin.
_TIME_ROUNDING = 0.51
_STEP_ROUNDING = 1.01
_DAY = 86_400
# A clock that goes back by more than this (s) has passed midnight.
_MIDNIGHT_JUMP = 86_000
_CLOCK = re.compile(
    r'^\s*"?(?:\d{4}[-/]\d\d?[-/]\d\d?[ T,])?'  # '1995-01-17T', '1995/1/17 ' or no date
    r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)"  # 05:46:52.01
    r'(?:Z|[-+]\d\d:\d\d)?"?'  # 'Z', '+09:00' or no zone
)


def with_seconds(lines: list[str]) -> list[str]:
    """The lines, with seconds in place of a column of clock times such as 05:46:52.01."""
    middle = [text for text in lines[len(lines) // 2 :][:_ROWS_CHECKED] if text.strip()]
    if len(middle) < 2 or not all(map(_CLOCK.match, middle)):
        return lines
    converted = []
    days = 0
    before = 0.0
    for text in lines:
        if (clock := _CLOCK.match(text)) and re.match(r"[\s,;]+\S", text[clock.end() :]):
            seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3])
            if seconds < before - _MIDNIGHT_JUMP:
                days += 1
            before = seconds
            text = f"{seconds + _DAY * days:.6f}{text[clock.end() :]}"
        converted.append(text)
    return converted


def rises(column: Array) -> bool:
    """Whether a column is meant as times, though it may have a gap or start again."""
    steps = np.diff(column)
    if steps.size < _FEWEST_STEPS:
        return steps.size > 0 and bool((steps > 0).all())
    falling = (steps < 0).mean()
    return bool(falling < _MOST_FALLING and (steps > 0).mean() > _LEAST_RISING + 3 * falling)


def is_counter(column: Array) -> bool:
    return column.size > 2 and column[0] % 1 == 0 and bool((np.diff(column) == 1).all())


def time_step(path: Path, time: Array, lines: Integers) -> float:
    """The simplest step that explains every time, to the digits that are printed."""
    index = np.arange(time.size)
    steps = np.diff(time)
    usual = float(np.median(steps))
    mean = float(time[-1] - time[0]) / steps.size
    if not _LEAST_STEP < mean < _LARGEST_STEP or np.abs(time).max() > _LARGEST_TIME:
        impossible = (steps <= 0) | (steps >= _LARGEST_STEP)
        raise _uneven(path, time, lines, int(impossible.argmax()), usual)
    slope = float(np.polyfit(index, time - time[0], 1)[0])
    round_steps = [float(f"{mean:.{digits}g}") for digits in (1, 2, 3)]
    round_steps.insert(2, 1 / max(round(1 / mean), 1))
    is_uneven = np.abs(steps - usual) > _JITTER * usual
    if not is_uneven.any():
        return _even_step(time, mean, round_steps)
    last_digit = _last_digit(time)
    for dt in [*round_steps, float(f"{slope:.7g}")]:
        if _explains_rounded_times(dt, time, last_digit, is_round=dt in round_steps):
            return dt
    beyond_rounding = is_uneven & (np.abs(steps - usual) > _STEP_ROUNDING * last_digit[1:])
    first_bad = (beyond_rounding if beyond_rounding.any() else is_uneven).argmax()
    raise _uneven(path, time, lines, int(first_bad), usual)


def _even_step(time: Array, mean: float, round_steps: list[float]) -> float:
    """The first round step that explains evenly spaced times, or else their mean step."""
    # Times that were summed in single precision drift, but start with the right step.
    scatter = np.ptp(time - np.arange(time.size) * mean)
    allowed_drift = 2 * scatter + 4 * np.spacing(np.abs(time).max())
    first = float(np.diff(time)[:_FIRST_STEPS].mean())
    for dt in round_steps:
        fits = abs(dt - mean) * (time.size - 1) <= allowed_drift or abs(first / dt - 1) < _EXACT
        if fits and abs(dt / mean - 1) < _ROUND_STEP_TOLERANCE:
            return dt
    return float(f"{mean:.10g}")


def _explains_rounded_times(dt: float, time: Array, last_digit: Array, is_round: bool) -> bool:
    """Whether times at this step, rounded to their last digit, can give these times."""
    steps = np.diff(time)
    usual = float(np.median(steps))
    # A step that is a whole number of last digits cannot be blurred by rounding.
    digits = dt / last_digit
    rounded = (np.abs(digits - np.round(digits)) > _EXACT * digits) | (last_digit > 1.5 * dt)
    coarse = (rounded & (last_digit > dt / 4))[1:]
    # Nor is a lone double step rounding: it is a missing row.
    may_double = coarse & (np.abs(last_digit[1:] - usual) < _JITTER * usual)
    is_doubled = np.abs(steps - usual) > usual / 2
    if may_double.any() and is_doubled[may_double].mean() < _LEAST_DOUBLED:
        return False
    if coarse.any() and not is_round:
        return False
    allowed = np.where(rounded, _TIME_ROUNDING * last_digit, 0) + _JITTER * dt
    offset = time - np.arange(time.size) * dt
    return bool((offset - allowed).max() <= (offset + allowed).min())


def _last_digit(time: Array) -> Array:
    """The unit of each time's last digit, whether decimals or significant digits were fixed."""

    def multiples(unit: Array | float) -> bool:
        noise = 4 * np.spacing(np.abs(time))
        return bool((np.abs(time - np.round(time / unit) * unit) <= noise).all())

    fixed = next((10.0**-n for n in range(10) if multiples(10.0**-n)), 1e-10)
    decade = 10 ** np.floor(np.log10(np.maximum(np.abs(time), fixed)))
    digits = next((n for n in range(3, 9) if multiples(decade * 10.0**-n)), 15)
    return np.asarray(np.maximum(fixed, decade * 10.0**-digits))


def _uneven(path: Path, time: Array, lines: Integers, step: int, usual: float) -> InputError:
    before, after = time[step : step + 2]
    cure = "fill the gap, or resample the record at a constant step"
    if step and after == time[0]:
        cure = "another series starts here, so give each a file of its own"
    return InputError(
        f"{path}, line {lines[step + 1]}: uneven sampling: the time goes from {before:.10g} to "
        f"{after:.10g}, where the usual step is {usual:.6g}; {cure}"
    )
