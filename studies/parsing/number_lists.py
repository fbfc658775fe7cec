"""Lists of numbers as they are typed in a command: ``0.02,5%,1e-1``."""

import re

from quakecube.studies.parsing.text import narrow, number


def list_items(text: str) -> list[str]:
    """The items between the commas, at any character width."""
    return [item.strip() for item in narrow(text).split(",")]


def item_value(item: str) -> float:
    """The value of one item, or of one end of a range. Raises ``ValueError`` if it has none."""
    # '0,05' falls into the items '0' and '05'.
    if re.match(r"\s*0\d", item):
        raise ValueError("a decimal comma")
    value = number(item)
    return float(item if value is None else value)
