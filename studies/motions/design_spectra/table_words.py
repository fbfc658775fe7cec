"""The words that stand for periods in a spectrum's table."""

import re

from quakecube.studies.parsing.text import NUMBER

# 'Period (s)', 'natural period', '周期', '固有周期', 'T', or 'IMT' (intensity measure type)
PERIOD = re.compile(r"^(natural )?period|^(固有)?周期|^t\b|^imt\b", re.IGNORECASE)
_ZERO = r"0(?:\.0*)?(?: ?s)?"  # 0, 0.00, 0 s
# The label of period 0. ZPA is the zero-period acceleration.
_PGA = (
    rf"(?:PGA|ZPA)(?: ?\((?:T ?= ?)?{_ZERO}\))?"  # PGA, ZPA, PGA (0), PGA (T=0 s)
    rf"|{_ZERO} ?\((?:PGA|ZPA)\)"  # 0 (PGA), 0 (ZPA)
)
# The tables of a ground-motion model have these labels too.
_OTHER = "PG[VD]"  # PGV, PGD
_SA = rf"P?SA ?\(({NUMBER}) ?s?\)"  # SA(0.2), PSA(1s)
LABEL = re.compile(f"{_PGA}|{_OTHER}|{_SA}", re.IGNORECASE)


def _first_cell(pattern: str) -> re.Pattern[str]:
    """Group 1 is the margin before the cell."""
    return re.compile(rf'^([\s;,"]*)(?:{pattern})(?="?[\s;,])', re.IGNORECASE)


PGA_ROW = _first_cell(_PGA)
OTHER_ROW = _first_cell(_OTHER)
SA_ROW = _first_cell(_SA)
