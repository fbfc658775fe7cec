"""Turns the text of docstrings and of ``--help`` into Markdown."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

# Code between double or single backquotes: ``x`` or `x`.
_CODE = re.compile(r"``(.+?)``|`(.+?)`", re.DOTALL)
# What Markdown would read as markup: \ and *; the < of "<c>", but not of "a < b"; the _ of "_d"
# or "d_", but not of "e_f"; and the ] of "[a](b)".
_MARKUP = re.compile(r"[\\*]|<(?!\s)|(?<!\w)_|_(?!\w)|\](?=\()")


def inline(text: str, links: Mapping[str, str] | None = None) -> str:
    """Keep the code spans, and escape all else. A span that is a key of ``links`` is linked."""
    parts = []
    end = 0
    for span in _CODE.finditer(text):
        code = span[1] or span[2]
        parts.append(_escape(text[end : span.start()]))
        parts.append(f"[`{code}`]({links[code]})" if links and code in links else f"`{code}`")
        end = span.end()
    return "".join(parts) + _escape(text[end:])


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)


def blocks(lines: Sequence[str], links: Mapping[str, str]) -> str:
    """Convert paragraphs, lists, doctests, literal blocks after ``::`` and definition lists."""
    converted = []
    for paragraph in re.split(r"\n\s*\n", "\n".join(lines).strip("\n")):
        if paragraph.startswith(">>>"):
            converted.append(fenced(paragraph, "pycon"))
        elif paragraph.startswith(" "):
            converted.append(fenced(textwrap.dedent(paragraph), "text"))
        elif "\n " in paragraph and not paragraph.startswith("- "):
            converted.append(_definitions(inline(paragraph, links)))
        else:
            converted.append(inline(re.sub(r"::$", ":", paragraph), links))
    return "\n\n".join(converted)


def _definitions(paragraph: str) -> str:
    """Each term is followed by its indented definition. Both become one item of a list."""
    items = []
    for entry in re.split(r"\n(?! )", paragraph):
        term, _, definition = entry.partition("\n")
        items.append(item(term, textwrap.dedent(definition)))
    return "\n".join(items)


def item(term: str, text: str) -> str:
    """An item of a list, whose text may have several paragraphs."""
    return "- " + textwrap.indent(f"{term}: {text}" if text else term, "  ").lstrip()


def fenced(text: str, language: str) -> str:
    """A block of code."""
    return f"```{language}\n{text}\n```"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table. Each cell is put on one line, and its ``|`` are escaped."""

    def line(cells: Sequence[str]) -> str:
        cells = [" ".join(cell.split()).replace("|", r"\|") for cell in cells]
        return f"| {' | '.join(cells)} |"

    separator = "|---" * len(headings) + "|"
    return "\n".join([line(headings), separator, *map(line, rows)])


def anchor(heading: str) -> str:
    """The anchor of a heading, as GitHub and the site both make it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
