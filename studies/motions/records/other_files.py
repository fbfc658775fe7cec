"""Names a well-formed file of another sort, so that its user is not told to repair it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.directions import UNKNOWN, direction_of
from quakecube.studies.motions.records.channel import UnknownFile
from quakecube.studies.motions.records.rows import LONGEST_HEADER_LINE, BadRow, is_number
from quakecube.studies.motions.records.sections import BLANK, fields_of, is_numeric

# How each document starts.
_DOCUMENTS = {
    r"(?s)<.*FDSNStationXML": "StationXML",  # <FDSNStationXML …>
    # <!DOCTYPE html>, <?xml …?><html>, <html>
    r"(?is)<!doctype html|<.*<html|<html": "a web page",
    r"<\?xml|<\w+:?\w* xmlns": "an XML document",  # <?xml …?>, <q:quakeml xmlns=…>
    r'\[?\s*\{\s*"': "a JSON document",  # {"acc": …}, [{"acc": …}]
    r"\{\\rtf": "an RTF document",  # {\rtf1\ansi
    r"%!PS": "a PostScript document",  # %!PS-Adobe-3.0
}
# A record may start like these too, so they are named only if the file cannot be read.
_UNREADABLE_DOCUMENTS = {
    r"\[\s*[\[\d-]": "a JSON document",  # [[0, 1.5], …], [1.5, …], [-1.5, …]
    r"(?s).*\\begin\{": "a LaTeX document",  # \begin{tabular}
    r"(?ms).*^ZEROS\s+\d": "a sensor's poles and zeros",  # ZEROS 2
    # 'motions:', 'grid:' or 'layers:', alone on a line or before a bracket
    r"(?ms).*^(?:motions|grid|layers):[ \t]*(?:$|[\[{])": "a study or a site in YAML",
}
RECORD = "a record"
_SPECTRUM_LABELS = {"PGA", "ZPA"}
_START_LINES = 40
# This many lines from the bad one on show whether it is the rule or an exception.
_LINES_CHECKED = 200
_FEWEST_ALIKE = 2
_MOST_TITLE_LINES = 60
_WORD = re.compile(r"[^\W\d]{3,}")  # Velocity
_RANGE = re.compile(r"\s*[\d.]+ ?[-~] ?[\d.]*[,;\t]")  # '0.16-0.64,', '0.64~;'
_DATE = re.compile(r"\d{1,4}([-./])\d\d?\1\d{1,4}")  # 2024-01-17, 17.1.2024, 1/17/2024


def document_kind(lines: list[str], unreadable: bool = False) -> str | None:
    """What the file is, if it starts as a document does."""
    start = "\n".join(line[:LONGEST_HEADER_LINE] for line in lines[:_START_LINES]).lstrip()
    kinds = _DOCUMENTS | _UNREADABLE_DOCUMENTS if unreadable else _DOCUMENTS
    return next((kind for pattern, kind in kinds.items() if re.match(pattern, start)), None)


@contextmanager
def naming_other_files(
    path: Path, lines: list[str], wanted: str, other_cure: str = ""
) -> Iterator[None]:
    """Replaces an error of reading, if the file is not damaged but of another sort.

    ``wanted`` is what the file should hold, such as 'a record'. ``other_cure`` ends the
    message about a line.
    """
    try:
        yield
    except InputError as error:
        if kind := document_kind(lines, unreadable=True):
            raise UnknownFile(
                f"{path}: is {kind}, not {wanted}; name another file, or save the numbers as CSV"
            ) from None
        if not isinstance(error, BadRow):
            raise
        place = f"{path}, line {error.line}"
        above = [text[:LONGEST_HEADER_LINE] for text in lines[: error.line - 1] if text.strip()]
        rest = [text[:LONGEST_HEADER_LINE] for text in lines[error.line - 1 :] if text.strip(BLANK)]
        if rest and (cause := _several_tables(above, rest)):
            cure = "give the one that you need a file of its own"
            raise InputError(f"{place}: {cause}; {cure}{other_cure}") from None
        if rest and (cause := _other_table(above, rest[:_LINES_CHECKED], wanted)):
            raise UnknownFile(f"{place}: {cause}{other_cure}") from None
        raise


def _several_tables(above: list[str], rows: list[str]) -> str | None:
    """The cause, if the first of the rows ends one table or starts another."""
    if is_numeric(rows[0]):
        return _other_widths(above, rows)
    if _is_title(above, rows[:_LINES_CHECKED]):
        return (
            f"the text {rows[0].strip()[:40]!r} stands between blocks of numbers, so the file "
            "holds several series or tables, or is in a format that is not known"
        )
    return None


def _other_table(above: list[str], rows: list[str], wanted: str) -> str | None:
    """The cause and the cure, if the rows are those of another sort of table."""
    if sum(bool(_RANGE.match(text)) for text in [*above[-1:], *rows[:2]]) >= _FEWEST_ALIKE:
        return f"its rows start with ranges, such as 0.1-0.5, but {wanted} has one value in each"
    if _SPECTRUM_LABELS.intersection(fields_of(rows[0])) and wanted == RECORD:
        return "has a row 'PGA', so it looks like a spectrum; name an acceleration record"
    words = [_first_word(text) for text in rows if not is_numeric(text)]
    if len(words) >= _FEWEST_ALIKE and len(words) > len(rows) / 2:
        what = "dates" if _DATE.match(words[0]) else "text"
        return (
            f"most rows hold {what}, such as {words[0][:40]!r}, so the file is not {wanted}, "
            "whose rows have only numbers; name another file, or keep only the numbers"
        )
    return None


def _first_word(text: str) -> str:
    return next((field for field in fields_of(text) if not is_number(field)), text.strip())


def _is_title(above: list[str], rows: list[str]) -> bool:
    """Whether the first of the rows opens a new block. A damaged row has none of these signs."""
    # Text below the first row or two is more likely a header that was not recognised.
    has_block_above = sum(map(is_numeric, above[-_MOST_TITLE_LINES:])) > _FEWEST_ALIKE
    if not (has_block_above and any(map(is_numeric, rows))):
        return False
    title = " ".join(text for text in rows[:2] if not is_numeric(text))
    if len(_WORD.findall(title)) >= 2 and not _is_row_with_note(rows[0], above[-1]):
        return True
    first_titles = [text for text in above[:_MOST_TITLE_LINES] if not is_numeric(text)]
    # 'h = 5 %' below 'h = 2 %', or 'EW' below 'NS'
    is_repeated = _without_digits(rows[0]) in map(_without_digits, first_titles)
    return is_repeated or all(
        any(direction_of(text) != UNKNOWN for text in texts if len(fields_of(text)) == 1)
        for texts in (rows[:1], first_titles)
    )


def _is_row_with_note(text: str, above: str) -> bool:
    """As '0.16, no data' below '0.14, 1.5'."""
    first, *_ = fields_of(text)
    return is_number(first) and "." in first and is_numeric(above)


def _without_digits(text: str) -> str:
    return re.sub(r"[\d.\s]", "", text)


def _other_widths(above: list[str], rows: list[str]) -> str | None:
    """The cause, if the first of the rows rightly has another count of numbers."""
    widths = [len(fields_of(text)) for text in rows[:_LINES_CHECKED]]
    # Headings may have any number of words.
    if not above or not is_numeric(above[-1]) or widths[0] == len(fields_of(above[-1])):
        return None
    if len(widths) >= _FEWEST_ALIKE and len(set(widths)) == 1:
        return (
            f"the rows from here on have {widths[0]} number(s), unlike those above, so the file "
            "holds several tables, or columns of different lengths"
        )
    # A wrapped series ends in a short row. Several series of one length may follow each other.
    block = sum(map(is_numeric, above)) + 1
    ends = rows[::block]
    is_repeated = len(ends) > 1 and (len(rows) - 1) % block == 0
    if is_repeated and all(len(fields_of(text)) == widths[0] for text in ends):
        return (
            f"a short row ends each block of {block} rows, so the file holds several series, "
            "one after the other"
        )
    return None
