"""The words that stand for periods in a spectrum's table."""

import re

from quakecube.studies.parsing.text import NUMBER

# 'Period (s)', 'natural period', '周期', '固有周期', 'T', 'Tn', 'T_s',
# or 'IMT' (intensity measure type)
PERIOD = re.compile(r"^(natural )?period|^(固有)?周期|^tn?(\b|_m?s)|^imt\b", re.IGNORECASE)
# 'Frequency', 'f (Hz)', '振動数', '周波数', 'omega', 'ω (rad/s)'
FREQUENCY = re.compile(r"freq|hz|振動数|周波数|^f\b|omega|ω|(1|rad)/s", re.IGNORECASE)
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


def heads_the_axis(heading: str) -> bool:
    """Frequencies such as 'f (Hz)' count too, so that they are refused in either column."""
    return bool(PERIOD.search(heading) or re.match(r"(?i)freq|f\W*hz|振動数|周波数", heading))


def _first_cell(pattern: str) -> re.Pattern[str]:
    """Group 1 is the margin before the cell."""
    return re.compile(rf'^([\s;,"]*)(?:{pattern})(?="?[\s;,])', re.IGNORECASE)


PGA_ROW = _first_cell(_PGA)
OTHER_ROW = _first_cell(_OTHER)
SA_ROW = _first_cell(_SA)
