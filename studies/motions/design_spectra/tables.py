"""Reads a design spectrum from a user's table."""

from __future__ import annotations

import os
import re
import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.errors import InputError, suggest
from quakecube.studies.motions.design_spectra.other_tables import naming_other_tables
from quakecube.studies.motions.design_spectra.spectra import (
    REFERENCE_DAMPING,
    TableSpectrum,
    table_fault,
)
from quakecube.studies.motions.design_spectra.table_rows import read_table
from quakecube.studies.motions.design_spectra.table_words import FREQUENCY
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.columns import Columns, table_lines
from quakecube.studies.motions.records.quantities import stated_units
from quakecube.studies.motions.records.rows import LONGEST_HEADER_LINE
from quakecube.studies.units import UNIT_NAMES, find_factor, to_si

# A table with no units that goes above this (m/s²) is more likely in gal.
_LARGEST_WITHOUT_UNITS = 60.0
# If half of the periods are longer than this (s), they are more likely in another unit.
_LONGEST_MEDIAN_PERIOD = 20.0
_MOST_NAMED = 10
# 'T (ms)', 'T_msec', 'Period (milliseconds)'
_MILLISECONDS = r"(?<![a-z])(ms|msecs?|millisec\w*)(?![a-z])|ミリ秒"
# Sv, pSv, S_d, Sd, 速度, 変位
_NOT_ACCELERATION = r"\bp?s_?[vd]\b|(?<!加)速度|変位"
_BRACKET = r"[(\[]([^()\[\]]*)[)\]]"  # '(gal)', '[g]'
# A heading's own damping, as in 'h=5', 'h0.05' or '5 %'; not the component H1, nor '2 % in 50 yr'.
_DAMPING = (
    r"(?:(?<![a-z])(?:h|ζ|ξ|zeta|xi|damping)\s*"  # a label, and then
    r"(?:[=:]\s*|(?=0?\.|[\d.]+\s*%))"  # …=5, …0.05 or …5%
    # No label: '5 %', but not '5 % in 50', '5 %/50', '5 %ile', '5 % PE' or '5 % PoE'
    r"|(?<![\d.])(?=[\d.]+\s*%(?!\s*(?:in\s*\d|/\s*\d|ile|pe\b|poe\b))))"
    r"(\d*\.?\d+)\s*(%?)(?:[\s-]*damp(?:ed|ing))?"  # the value; 5 %-damped, 5 % damping
)
# A damping that a title states, in words that cannot mean a probability or a height
# In Chinese, the label is '阻尼比'.
_TITLE_DAMPING = re.compile(
    r"(?:damping(?: ratio| factor)?|減衰(?:定数|比)?|阻尼比?|[ζξ])"  # damping ratio, 減衰定数, ζ
    r"(?: ?\(%\))?[\s=:,;]*(?:h ?= ?)?(\d*\.?\d+)\s*(%?)"  # … (%): 2, … h = 0.02, … 2 %
    r"|(?<![a-z])h ?= ?(0?\.\d+|[\d.]+(?= ?%)) ?(%?)(?!\d| ?[ck]?m)"  # h = 0.02, h=2%
    r"|(?<![\d.])(\d*\.?\d+) ?(%)[ -]*damp"  # 2 % damping, 2%-damped
)
# What a heading's bracket may hold besides units: '(1)', '(T)', '(Z=1)', '(2 % in 50 yr)'
_REMARK = r"[\d.]*|t|.*(=|\d\s*%).*"


def read_spectrum(
    path: str | os.PathLike[str], units: str | None = None, *, column: str | int | None = None
) -> TableSpectrum:
    """Read a design spectrum from a table of period (s) and Sa at 5 % damping.

    Parameters
    ----------
    path : str or path
        Text, CSV, an .xlsx workbook, or PEER's ``_SearchResults.csv``. A row 'PGA' is period 0.
        The periods are the first column, or the column or row that is headed 'Period' or 'T'.
        They are in seconds, or in milliseconds under a heading such as ``T (ms)``.
    units : str, optional
        Those of Sa, if its heading does not name them as ``Sa (gal)`` does. With neither, Sa is
        taken to be in m/s², with a warning.
    column : str or int, optional
        Picks one of several spectra, by its heading or by its number from 1, without counting
        the periods. By default it is the one headed 'target', or else the one at 5 % damping.

    Returns
    -------
    TableSpectrum
        Called with period (s) and damping, it gives Sa in m/s².

    Raises
    ------
    InputError
        If the table is no spectrum of acceleration at 5 % damping, or the column is not clear.

    Warns
    -----
    QuakecubeWarning
        If no units are stated, if the periods are too long to be seconds, or if a title or another
        column states another damping.

    Examples
    --------
    >>> import pathlib, quakecube as qc
    >>> _ = pathlib.Path("s.csv").write_text("T,mean (gal),top (gal)\\n0.1,600,900\\n1,400,500\\n")
    >>> qc.read_spectrum("s.csv", column="top").Sa
    (9.0, 5.0)
    """
    path = Path(path)
    lines = table_lines(path)
    with naming_other_tables(path, lines):
        return _spectrum(_one_spectrum(read_table(path, lines), column), units)


def _spectrum(table: Columns, units: str | None) -> TableSpectrum:
    path = table.path
    _check_headings(table)
    _check_title_damping(table)
    period = _periods(table)
    Sa = table.columns[1]
    if fault := table_fault(period, Sa):
        raise table.error(*fault)

    stated = _stated_factor(table)
    if units and stated and stated != to_si(units):
        raise InputError(
            f"{path}: its header disagrees with the units '{units}'; correct one of them"
        )
    factor = to_si(units) if units else stated
    if factor is None and Sa.max() > _LARGEST_WITHOUT_UNITS:
        raise table.error(
            int(Sa.argmax()),
            f"Sa is {Sa.max():g}, which is too large for m/s²; give the units, such as "
            "'units: gal', or write them in the heading: Sa (gal)",
        )
    if factor is None:
        warn(
            f"{path}: states no units, so Sa is taken to be in m/s². If it is in g, the results "
            "are 9.8 times too low. Give 'units', or write them in the heading: Sa (m/s2)"
        )
    return TableSpectrum(period, Sa * (factor or 1))


def _periods(table: Columns) -> Array:
    """The periods in seconds."""
    heading = _normalized(table.headings[0])
    period: Array = table.columns[0]
    if re.search(_MILLISECONDS, heading):
        if re.search(r"\d", heading):
            raise table.error(0, f"'{table.headings[0]}' may have a scale factor; write T (ms)")
        return period / 1000
    if np.median(period) > _LONGEST_MEDIAN_PERIOD:
        warn(
            f"{table.path}: the periods reach {period.max():g}, and are read as seconds. If they "
            "are not, convert them, or head milliseconds with T (ms)"
        )
    return period


def _one_spectrum(table: Columns, column: str | int | None) -> Columns:
    """The periods and one column of Sa."""
    if len(table.columns) < 2 or table.lines.size < 2:
        raise table.error(
            0,
            f"a spectrum needs two columns, period (s) and Sa, and two rows or more; this has "
            f"{len(table.columns)} and {table.lines.size}",
        )
    if column is not None:
        chosen = _named_column(table, str(column))
    else:
        chosen = 1 if len(table.columns) == 2 else _default_column(table)
    headings = [table.headings[0], table.headings[chosen]]
    # Units in the heading of another column are not those of this one.
    last = max(table.header, default=0)
    own = len(table.columns) == 2 or not any(table.headings)
    header = {n: text for n, text in table.header.items() if own or n != last}
    return replace(table, columns=table.columns[[0, chosen]], headings=headings, header=header)


def _named_column(table: Columns, column: str) -> int:
    wanted = _normalized(column).strip()
    names = dict(enumerate(map(_normalized, table.headings[1:]), 1))
    whole = [i for i, name in names.items() if wanted in (name, re.sub(_BRACKET, "", name).strip())]
    numbered = [i for i in names if wanted == str(i)]
    as_word = rf"(?<![a-z\d.]){re.escape(wanted)}(?![a-z\d.])"
    matches = whole or numbered or [i for i, name in names.items() if re.search(as_word, name)]
    if len(matches) != 1:
        known = [heading or str(i) for i, heading in enumerate(table.headings[1:], 1)]
        count = "several columns match" if matches else "no column matches"
        raise InputError(f"{table.path}: {count} '{column}'; {suggest(column, known)}")
    return matches[0]


def _default_column(table: Columns) -> int:
    names = dict(enumerate(map(_normalized, table.headings[1:]), 1))
    accelerations = [i for i, name in names.items() if not re.search(_NOT_ACCELERATION, name)]
    targets = [i for i in accelerations if re.search("target|目標|目标", names[i])]
    dampings = {i: _dampings(names[i]) for i in targets or accelerations}
    candidates = [i for i, own in dampings.items() if own == [REFERENCE_DAMPING]] or list(dampings)
    if len(candidates) != 1 or not names[candidates[0]]:
        listed = (
            ", ".join(filter(None, table.headings[1 : 1 + _MOST_NAMED])) or "their numbers, from 1"
        )
        raise table.error(
            0,
            f"a spectrum needs two columns, period (s) and Sa, and this has {len(table.columns)}; "
            f"set column to one of {listed}",
        )
    if any(own and own != [REFERENCE_DAMPING] for own in dampings.values()):
        warn(
            f"{table.path}: only '{table.headings[candidates[0]]}' is read. Other dampings come "
            "from the damping factor, not from the other columns; set column to confirm this"
        )
    return candidates[0]


def _dampings(heading: str) -> list[float]:
    """The fractions of critical damping that a heading states."""
    # A decimal comma, as in 'h=0,05'
    heading = re.sub(r"(?<![\d.])0,(?=\d)", "0.", heading)
    stated = re.findall(_DAMPING, heading)
    # '0.05' or '.05'
    if re.fullmatch(r"0?\.\d+", heading):
        return [float(heading)]
    return [_fraction(number, percent) for number, percent in stated]


def _fraction(number: str, percent: str) -> float:
    value = float(number)
    return value / 100 if percent or value >= 1 else value


def _check_title_damping(table: Columns) -> None:
    """A title may tell of other things than this table, so it gives a warning and no error."""
    if _dampings(_normalized(table.headings[1])):
        return
    lines = {}
    for line, text in table.header.items():
        for groups in _TITLE_DAMPING.findall(_normalized(text[:LONGEST_HEADER_LINE])):
            number, *percent = filter(None, groups)
            lines[_fraction(number, "".join(percent))] = line
    if lines and REFERENCE_DAMPING not in lines:
        damping, line = lines.popitem()
        warn(
            f"{table.path}, line {line}: states {100 * damping:g} % damping, but the table is read "
            "as a spectrum at 5 %; give the spectrum at 5 %, or correct the line"
        )


def _check_headings(table: Columns) -> None:
    first, second = (_normalized(heading) for heading in table.headings)
    if FREQUENCY.search(first):
        raise table.error(
            0, f"'{table.headings[0]}' is a frequency; the column must be the period (s), ascending"
        )
    if re.search(_NOT_ACCELERATION, second):
        raise table.error(0, f"'{table.headings[1]}' is no acceleration; give Sa")
    for damping in _dampings(second):
        if damping != REFERENCE_DAMPING:
            raise table.error(
                0,
                f"'{table.headings[1]}' is not at 5 % damping; give the spectrum at 5 %, from "
                "which the damping factor gives the others",
            )


def _normalized(heading: str) -> str:
    return unicodedata.normalize("NFKC", heading).lower()


def _stated_factor(table: Columns) -> float | None:
    """A bracket is read whole, so that '(10^-3 g)' cannot pass for g."""
    heading = re.sub(_DAMPING, " ", _normalized(table.headings[1]))
    brackets = re.findall(_BRACKET, heading)
    parts = [part.strip() for bracket in brackets for part in re.split("[,;]", bracket)]
    outside = re.sub(_BRACKET, " ", heading).strip()
    # Sa x100, 100*Sa, Sa 10^2
    if re.search(r"(?<![a-z])[x×*]\s*\d|\d\s*[x×*]|10\s*\^", outside):
        raise table.error(
            0, f"'{table.headings[1]}' has a scale factor; apply it, or give the units as 0.1 gal"
        )
    words = re.split(r"[\s_,]+", re.sub(r"^\w+\s*/(?=\s*g$)", "", outside))[::-1]  # Sa_g, Sa/g
    parts = [re.sub(r"^(in|units?)\b[\s:=]+", "", part) for part in parts]  # in g, units: g
    factor = next(filter(None, map(find_factor, parts + words)), None)
    unread = [part for part in parts if not (find_factor(part) or re.fullmatch(_REMARK, part))]
    if factor is None and unread:
        raise table.error(
            0, f"'{unread[-1]}' in the heading is no unit of acceleration; use one of {UNIT_NAMES}"
        )
    if factor is None and (titled := stated_units(table.path, table.header, [])):
        return find_factor(titled.value)
    return factor
