"""The ``_SearchResults.csv`` of a PEER download: facts about its records, and its spectra.

Lines that are read:

    PEER Ground Motion Database Time Series Search Report
    Damping Ratio:,5%
    Period (sec),Target pSa (g)
"""

import csv
import re
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.headers import find
from quakecube.studies.motions.records.rows import is_number, to_float
from quakecube.studies.motions.records.sections import is_numeric

# The start of each column's heading, in lower case, and its key in a motion's metadata.
_FACTS = {
    "magnitude": "magnitude",
    "rrup": "rupture_distance",
    "rjb": "joyner_boore_distance",
    "vs30": "vs30",
    "lowest us": "lowest_usable_frequency",
}
_LONGEST_LINE = 20_000


def is_report(path: Path) -> bool:
    """By its name, which a browser may have numbered: '_SearchResults (1).csv'."""
    return bool(re.fullmatch(r".*_SearchResults.*\.csv", path.name, re.IGNORECASE))


def recognises(lines: list[str]) -> bool:
    # The title, '-- Summary of PEER … Search Criteria --' or '-- Summary of Metadata … --'
    return bool(find(lines, r"PEER Ground Motion Database.*Search|-- Summary of (?:PEER|Metadata)"))


def facts_by_file(lines: list[str]) -> dict[str, dict[str, float]]:
    """For each file that the report names, in lower case. PEER writes −999 for what is unknown."""
    top = find(lines, "Record Sequence Number.*Filename|Record Sequence Number,", stop=len(lines))
    if not top:
        return {}
    table = lines[top[0] - 1 :]
    delimiter = max(",;\t", key=table[0].count)
    headings = [cell.lower() for cell in _cells(table[0], delimiter)]
    keys = [next((k for start, k in _FACTS.items() if h.startswith(start)), "") for h in headings]
    facts: dict[str, dict[str, float]] = {}
    for text in table[1:]:
        cells = _cells(text, delimiter)
        if not any(cells):
            break
        # A comma in a name without quotes would shift the columns.
        if len(cells) > len(keys) and any(cells[len(keys) :]):
            continue
        known = {
            key: to_float(cell)
            for key, cell in zip(keys, cells, strict=False)
            if key and is_number(cell.replace(",", ".")) and to_float(cell) >= 0
        }
        facts |= {cell.lower(): known for cell in cells if cell.lower().endswith(".at2")}
    return facts


def spectra_lines(path: Path, lines: list[str]) -> list[str]:
    """The lines, blank but for the first table of spectra, which holds the target."""
    damping = find(lines, r"Damping Ratio\W*?([\d.]+)\s*%?", stop=len(lines))
    if damping and damping[1][1].rstrip("0").rstrip(".") not in ("5", "0.05"):
        raise InputError(
            f"{path}, line {damping[0]}: the spectra are not at 5 % damping; search again at 5 %"
        )
    top = find(lines, r"^\W*Period \(sec\)", stop=len(lines))
    if not top:
        raise InputError(
            f"{path}: is a PEER search report that holds no spectra; name another file"
        )
    ends = (i for i in range(top[0], len(lines)) if not is_numeric(lines[i]))
    return [""] * (top[0] - 1) + lines[top[0] - 1 : next(ends, len(lines))]


def _cells(text: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([text[:_LONGEST_LINE]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]
