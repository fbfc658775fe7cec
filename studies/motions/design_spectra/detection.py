"""Tells a file that holds a spectrum from one that holds a record."""

import re
import warnings
from pathlib import Path

import numpy as np

from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.design_spectra.table_rows import read_table
from quakecube.studies.motions.records.columns import table_lines


def holds_spectrum(path: Path) -> bool:
    """By its first heading; failing that, a record changes sign and a spectrum does not."""
    try:
        with warnings.catch_warnings():
            # The reader that follows gives them.
            warnings.simplefilter("ignore", QuakecubeWarning)
            table = read_table(path, table_lines(path))
    except InputError:
        return False
    if len(table.columns) < 2:
        return False
    heading = table.headings[0].lower()
    if re.search(r"period|freq|周期|振動数|周波数", heading):  # Period (s), Frequency, …
        return True
    if re.search(r"time|時間|時刻", heading):
        return False
    steps = np.diff(table.columns[0])
    ordered = (steps >= 0).all() or (steps <= 0).all()
    return bool(ordered and all((column >= 0).all() for column in table.columns))
