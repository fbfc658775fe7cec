"""Reads a design spectrum from a user's table."""

import os
import re
import unicodedata
import warnings
from dataclasses import replace

from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.design_spectra.spectra import (
    REFERENCE_DAMPING,
    TableSpectrum,
    table_fault,
)
from quakecube.studies.motions.records.columns import Columns, read_columns
from quakecube.studies.motions.records.statements import stated_units
from quakecube.studies.units import UNIT_NAMES, find_factor, to_si

# A table with no units that goes above this (m/s²) is more likely in gal.
_LARGEST = 60.0
_PERIOD = r"^(natural )?period|^(固有)?周期|^t\b"
_NO_SECONDS = r"freq|hz|振動数|周波数|^f\b|omega|ω|(1|rad)/s|(?<![a-z])(ms|msec|millisec\w*)\b"
_BRACKET = r"[(\[]([^()\[\]]*)[)\]]"
# A heading's own damping, as in 'h=5', 'h0.05' or '5 %'; not the component H1, nor '2 % in 50 yr'.
_DAMPING = (
    r"(?:(?<![a-z])(?:h|ζ|ξ|zeta|xi|damping)\s*(?:[=:]\s*|(?=0?\.|[\d.]+\s*%))"
    r"|(?<![\d.])(?=[\d.]+\s*%(?!\s*(?:in\s*\d|/\s*\d|ile|pe\b|poe\b))))"
    r"(\d*\.?\d+)\s*(%?)(?:[\s-]*damp(?:ed|ing))?"
)
# What a heading's bracket may hold besides units.
_REMARK = r"[\d.]*|t|.*(=|\d\s*%).*"


def read_spectrum(path: str | os.PathLike[str], units: str | None = None) -> TableSpectrum:
    """A file of two columns: period (s) and Sa at 5 %.

    Sa is in the units that its heading names, such as ``Sa (gal)``, or in ``units``; with neither,
    it is taken to be in m/s², with a warning.
    """
    table = read_columns(path)
    if len(table.columns) != 2 or table.lines.size < 2:
        raise table.error(
            0,
            f"a spectrum needs two columns, period (s) and Sa, and two rows or more; this has "
            f"{len(table.columns)} and {table.lines.size}",
        )
    if [bool(re.search(_PERIOD, heading.lower())) for heading in table.headings] == [False, True]:
        table = replace(table, columns=table.columns[::-1], headings=table.headings[::-1])
    _check_headings(table)
    period, Sa = table.columns
    if fault := table_fault(period, Sa):
        raise table.error(*fault)

    stated = _stated_factor(table)
    if units and stated and stated != to_si(units):
        raise InputError(
            f"{path}: its header disagrees with the units '{units}'; correct one of them"
        )
    factor = to_si(units) if units else stated
    if factor is None and Sa.max() > _LARGEST:
        raise table.error(
            int(Sa.argmax()),
            f"Sa is {Sa.max():g}, which is too large for m/s²; give the units, such as "
            "'units: gal', or write them in the heading: Sa (gal)",
        )
    if factor is None:
        warnings.warn(
            f"{path}: states no units, so Sa is taken to be in m/s². If it is in g, the results "
            "are 9.8 times too low. Give 'units', or write them in the heading: Sa (m/s2)",
            QuakecubeWarning,
            stacklevel=2,
        )
    return TableSpectrum(period, Sa * (factor or 1))


def _check_headings(table: Columns) -> None:
    first, second = (_plain(heading) for heading in table.headings)
    if re.search(_NO_SECONDS, first):
        raise table.error(0, "the first column must be the period (s), and the second Sa")
    if re.search(r"\bp?s_?[vd]\b|(?<!加)速度|変位", second):
        raise table.error(0, f"'{table.headings[1]}' is no acceleration; give Sa")
    for number, percent in re.findall(_DAMPING, second):
        if float(number) not in ((5,) if percent else (5, REFERENCE_DAMPING)):
            raise table.error(
                0,
                f"'{table.headings[1]}' is not at 5 % damping; give the spectrum at 5 %, from "
                "which the damping factor gives the others",
            )


def _plain(heading: str) -> str:
    return unicodedata.normalize("NFKC", heading).lower()


def _stated_factor(table: Columns) -> float | None:
    """A bracket is read whole, so that '(10^-3 g)' cannot pass for g."""
    heading = re.sub(_DAMPING, " ", _plain(table.headings[1]))
    brackets = re.findall(_BRACKET, heading)
    parts = [part.strip() for bracket in brackets for part in re.split("[,;]", bracket)]
    outside = re.sub(_BRACKET, " ", heading).strip()
    if re.search(r"(?<![a-z])[x×*]\s*\d|\d\s*[x×*]|10\s*\^", outside):
        raise table.error(
            0, f"'{table.headings[1]}' has a scale factor; apply it, or give the units as 0.1 gal"
        )
    words = re.split(r"[\s_,]+", re.sub(r"^\w+\s*/(?=\s*g$)", "", outside))[::-1]
    parts = [re.sub(r"^(in|units?)\b[\s:=]+", "", part) for part in parts]
    factor = next(filter(None, map(find_factor, parts + words)), None)
    unread = [part for part in parts if not (find_factor(part) or re.fullmatch(_REMARK, part))]
    if factor is None and unread:
        raise table.error(
            0, f"'{unread[-1]}' in the heading is no unit of acceleration; use one of {UNIT_NAMES}"
        )
    if factor is None and (titled := stated_units(table.path, table.header, [])):
        return find_factor(titled.value)
    return factor
