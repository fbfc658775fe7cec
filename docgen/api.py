"""Writes the API reference from the numpydoc docstrings."""

import inspect
import re
import textwrap
from collections.abc import Mapping
from typing import Any

from numpydoc.docscrape import NumpyDocString

import gpukern
from docgen.api_topics import RETURNED_CLASSES, TOPICS, Topic
from docgen.markdown import anchor, blocks, fenced, inline, item, table

_OPENING = """\
# API reference

```python
import quakecube as qc
```

Units are SI, and damping is a fraction of critical. Most results are `xarray.Dataset` objects, in
which each variable has the attributes `units` and `long_name`. Every example runs as it stands in
an empty folder; those that use FEMA P695 records need the `records` extra.
`help(qc.floor_spectrum)` shows the same text as these pages.

The [glossary](glossary.md) explains the words and symbols. The
[references](methods.md#references) list the papers that are cited by author."""

_LIST_SECTIONS = ("Parameters", "Attributes", "Returns", "Raises", "Warns")
_TEXT_SECTIONS = ("Notes", "Examples")
_SIGNATURE_WIDTH = 80
_INDENT = "    "


def api_pages() -> dict[str, str]:
    """Return the index and a page for each topic, by their paths below ``docs``."""
    return {"api.md": _index(), **{f"api/{topic.file}": _page(topic) for topic in TOPICS}}


def parsed(member: Any) -> NumpyDocString:
    """Split the docstring of a function or a class into its numpydoc sections."""
    return NumpyDocString(inspect.cleandoc(member.__doc__))


def _is_method(name: str) -> bool:
    return "." in name


def _heading(name: str) -> str:
    # Without "objects", the class Fit and the function fit would have the same anchor.
    return f"`{name}` objects" if name in RETURNED_CLASSES else f"`{name}`"


def _index() -> str:
    parts = [_OPENING]
    for topic in TOPICS:
        rows = []
        for name, member in topic.members().items():
            if not _is_method(name):
                link = f"[`{name}`](api/{topic.file}#{anchor(_heading(name))})"
                rows.append([link, inline(" ".join(parsed(member)["Summary"]))])
        parts += [f"## {topic.title}", table(["Name", "Summary"], rows)]
    return "\n\n".join(parts) + "\n"


def _links(page: Topic) -> dict[str, str]:
    """The address of each name, except plain words such as ``fit``, which have other meanings."""
    links = {}
    # This page comes last, so a name that both packages have is linked to this page.
    for topic in [*TOPICS, page]:
        file = "" if topic is page else topic.file
        for name in topic.members():
            if "_" in name or name[0].isupper():
                links[name] = f"{file}#{anchor(_heading(name))}"
    return links


def _page(topic: Topic) -> str:
    parts = [f"# {topic.title}"]
    links = _links(topic)
    if topic.package == "gpukern":
        parts.append(blocks(inspect.cleandoc(gpukern.__doc__ or "").splitlines(), links))
    prefix = "qc" if topic.package == "quakecube" else topic.package
    for name, member in topic.members().items():
        level = "###" if _is_method(name) else "##"
        parts.append(f"{level} {_heading(name)}")
        if inspect.isclass(member) and issubclass(member, BaseException):
            parts.append(fenced(f"class {prefix}.{name}({member.__bases__[0].__name__})", "python"))
        elif name not in RETURNED_CLASSES:
            full_name = name if _is_method(name) else f"{prefix}.{name}"
            parts.append(fenced(_signature(full_name, member), "python"))
        other_links = {other: address for other, address in links.items() if other != name}
        parts += _sections(parsed(member), other_links)
    return "\n\n".join(parts) + "\n"


class _Omitted:
    """Stands for a default that is not a plain value, such as a function."""

    def __repr__(self) -> str:
        return "..."


def _signature(name: str, member: Any) -> str:
    """The arguments and their defaults. The types are in the list of parameters."""
    arguments = []
    for argument in inspect.signature(member).parameters.values():
        default = argument.default
        is_plain = default is None or isinstance(default, str | int | float | tuple)
        if default is not argument.empty and not is_plain:
            default = _Omitted()
        if argument.name != "self":
            arguments.append(argument.replace(annotation=argument.empty, default=default))
    text = str(inspect.Signature(arguments)).replace("'", '"')
    if len(name + text) <= _SIGNATURE_WIDTH:
        return name + text
    without_brackets = text[1:-1]
    lines = textwrap.fill(without_brackets, _SIGNATURE_WIDTH - len(_INDENT), break_on_hyphens=False)
    return f"{name}(\n{textwrap.indent(lines, _INDENT)}\n)"


def _sections(doc: NumpyDocString, links: Mapping[str, str]) -> list[str]:
    parts = [blocks([*doc["Summary"], "", *doc["Extended Summary"]], links)]
    for title in _LIST_SECTIONS:
        if doc[title]:
            items = [
                item(_term(entry.name, entry.type, links), blocks(entry.desc, links))
                for entry in doc[title]
            ]
            parts += [f"**{title}**", "\n".join(items)]
    for title in _TEXT_SECTIONS:
        if doc[title]:
            parts += [f"**{title}**", blocks(doc[title], links)]
    return parts


def _term(names: str, type_text: str, links: Mapping[str, str]) -> str:
    """The names of an entry in bold, and its type, in which our classes are links."""

    def as_code_if_linked(word: re.Match[str]) -> str:
        return f"`{word[1]}`" if word[1] in links else word[0]

    type_markdown = inline(re.sub(r"`*(\w+)`*", as_code_if_linked, type_text), links)
    if not names:
        return type_markdown
    bold = ", ".join(f"**{inline(name.strip())}**" for name in names.split(","))
    return f"{bold} ({type_markdown})" if type_text else bold
