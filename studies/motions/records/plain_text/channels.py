"""Gives each series of a plain file the units, quantity and component that its header states."""

import re
from pathlib import Path

import numpy as np

from quakecube.studies.errors import InputError
from quakecube.studies.motions.directions import UNKNOWN, direction_of
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records import quantities, statements
from quakecube.studies.motions.records.channel import (
    Channel,
    not_acceleration,
)
from quakecube.studies.motions.records.plain_text.arrangement import (
    Arrangement,
)
from quakecube.studies.motions.records.statements import Stated
from quakecube.studies.units import find_factor

_AMBIGUOUS = {"v": "velocity, or vertical", "d": "displacement", "u": "displacement, or up"}


def _names_component(label: str, arranged: Arrangement) -> bool:
    """Above a lone column, the last line may be a title, in which any word may occur."""
    is_heading = bool(arranged.time_heading) or len(label.split()) == 1
    # 'x' and 'y' are also the usual names of any series.
    is_plain = label.lower() in ("x", "y") or label.isdigit()
    return is_heading and not is_plain and direction_of(label) != UNKNOWN


def to_channels(
    path: Path, arranged: Arrangement, header: dict[int, str], step: Stated[float] | None
) -> list[Channel]:
    own_units = [quantities.heading_units(name) for name, _ in arranged.series]
    peaks = [float(np.abs(values).max()) for _, values in arranged.series]
    heading_line = max((n for n, text in header.items() if re.search(r"\w", text)), default=0)
    # The units of one column are not those of its neighbours.
    titles = {n: text for n, text in header.items() if n != heading_line or not any(own_units)}
    common = quantities.stated_units(path, titles, peaks)
    factors = {find_factor(unit) for unit in own_units if unit} - {None}
    if common and factors and find_factor(common.value) not in {*factors, None}:
        raise InputError(
            f"{path}, line {heading_line}: the headings contradict the units of {common.value} on "
            f"line {common.line}; correct the header, or set skip to the number of its lines"
        )
    other_quantity = quantities.stated_quantity(titles)
    facts = statements.stated_facts(header)
    channels = []
    for number, ((name, values), unit) in enumerate(
        zip(arranged.series, own_units, strict=True), 1
    ):
        units = Stated(unit, heading_line) if unit else common
        refusal = None
        # Above one column, the last line may be a title as well as a heading.
        quantity = quantities.heading_quantity(name) if len(name.split()) < 3 else None
        if quantity:
            refusal = not_acceleration(path, heading_line, f"{quantity} ('{name}')")
        elif other_quantity and not units and not (arranged.time_heading and "acc" in name.lower()):
            refusal = not_acceleration(path, other_quantity.line, other_quantity.value)
        # 'NS (gal)' or 'NS [gal]'
        label = re.sub(r"\s*[(\[][^)\]]*[)\]]", "", name).strip() if unit else name
        # A column's number, '1' to '99', is no azimuth.
        direction = UNKNOWN if len(own_units) > 1 and re.fullmatch(r"|[1-9]\d?", label) else None
        if len(own_units) > 1:
            facts["component"] = label or str(number)
        elif label.lower() in _AMBIGUOUS and not units:
            warn(
                f"{path}, line {heading_line}: the column is headed '{label}', which may mean "
                f"{_AMBIGUOUS[label.lower()]}; check that it holds acceleration"
            )
        elif _names_component(label, arranged):
            facts["component"] = label
        channels.append(
            Channel(
                values,
                units.value if units else None,
                step.value if step else None,
                dict(facts),
                units.line if units else None,
                step.line if step else None,
                direction=direction,
                refusal=refusal,
            )
        )
    return channels
