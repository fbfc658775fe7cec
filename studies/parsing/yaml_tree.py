"""YAML text as plain data, within limits that are checked while it is read.

ruamel's own loader is not used. It reads the name 007 as 7, and deep nesting overflows its stack.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from quakecube.studies.errors import InputError
from quakecube.studies.parsing.text import fold, narrow, number

MAX_YAML_BYTES = 1_000_000
# Lists and mappings within each other.
MAX_YAML_DEPTH = 32
# Keys and values, with every alias expanded. A text counts once more for every 100 characters.
MAX_YAML_VALUES = 200_000

Keys = tuple[str | int, ...]

_WORDS: dict[str, Any] = {
    "": None,
    "~": None,
    "null": None,
    "true": True,
    "false": False,
    ".nan": float("nan"),
    ".inf": float("inf"),
    "+.inf": float("inf"),
    "-.inf": -float("inf"),
}
# From this length on, the parser in Python would take more than about half a second.
_LONG_TEXT = 20_000
_CHARACTERS_IN_A_VALUE = 100
# As in 0,05. The comma is the character before the value.
_DECIMAL_COMMA = re.compile(r"\d,0\d+(?![\w.])")  # '0,05'
_LEADING_ZERO = re.compile(r"[-+]?0\d+")  # 090
_THOUSANDS = re.compile(r"[-+]?\d{1,3}(_\d{3})+(\.\d*)?")  # 10_000
_TAGS = ("str", "int", "float", "bool", "null", "seq", "map", "merge")


@dataclass
class Tree:
    """``lines`` and ``texts`` hold each place twice: as it is spelled, and folded."""

    value: Any = None
    lines: dict[Keys, int] = field(default_factory=dict)
    texts: dict[Keys, str] = field(default_factory=dict)  # as typed, of what is not text


@dataclass(slots=True)
class _Node:
    line: int
    kind: type  # str, list or dict
    text: str = ""
    quoted: bool = False
    children: list["_Node"] = field(default_factory=list)
    size: int = 1
    height: int = 0


def folded(keys: Keys) -> Keys:
    return tuple(fold(key) if isinstance(key, str) else key for key in keys)


def read_tree(path: Path, text: str) -> Tree:
    try:
        root = _parse(path, text)
    except MarkedYAMLError as error:
        line = (error.problem_mark or error.context_mark).line + 1
        context = (
            f" ({error.context}, line {error.context_mark.line + 1})" if error.context_mark else ""
        )
        raise InputError(
            f"{path}, line {line}: not valid YAML: {error.problem}{context}; check the brackets "
            "and the indentation, quote a value that starts with '*', and write paths with '/'"
        ) from None
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: holds a control character; remove it") from None
    except InputError:
        raise
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        # The parser has no error of its own for an unknown %YAML version or a bad escape.
        raise InputError(f"{path}: not valid YAML: {error}") from None
    tree = Tree(lines={(): root.line})
    tree.value = _expand(path, root, (), (), tree)
    return tree


def _parse(path: Path, text: str) -> _Node:
    """A long text goes through libyaml, so that one beyond a limit is refused at once.

    That is some thirty times as fast as ruamel, but knows only the syntax of YAML 1.1. So ruamel
    reads whatever libyaml refuses. Values get their meaning here, from neither parser.
    """
    if len(text) > _LONG_TEXT:
        import yaml  # type: ignore[import-untyped]

        with suppress(yaml.YAMLError):
            loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
            return _compose(path, text, yaml.parse(text, loader))
    return _compose(path, text, YAML(typ="safe", pure=True).parse(text))


def _error(path: Path, line: int, message: str) -> InputError:
    return InputError(f"{path}, line {line}: {message}")


def _compose(path: Path, text: str, stream: Iterator[Any]) -> _Node:
    """The document, in which an alias and its anchor are the same node."""
    opened: list[tuple[_Node, str | None]] = [(_Node(1, list), None)]
    anchors: dict[str, _Node] = {}
    values = 0
    has_aliases = False
    for event in stream:
        # The two parsers have classes of the same names.
        kind = type(event).__name__
        line = event.start_mark.line + 1
        if (tag := getattr(event, "tag", None)) and str(tag).rpartition(":")[2] not in _TAGS:
            raise _error(path, line, f"the tag '{tag}' has no meaning here; remove or quote it")
        anchor = getattr(event, "anchor", None)
        if kind == "ScalarEvent":
            node = _scalar_node(path, text, event)
            values += node.size
        elif kind == "AliasEvent":
            if anchor not in anchors:
                cure = "quote a value that starts with '*'"
                raise _error(
                    path, line, f"'*{anchor}' needs a complete '&{anchor}' above it; {cure}"
                )
            node = anchors[anchor]
            anchor = None
            values += node.size
            has_aliases = True
        elif kind in ("MappingStartEvent", "SequenceStartEvent"):
            node = _Node(line, dict if kind == "MappingStartEvent" else list)
            values += 1
        elif kind in ("MappingEndEvent", "SequenceEndEvent"):
            node, anchor = opened.pop()
            node.size += sum(child.size for child in node.children)
            node.height = 1 + max((child.height for child in node.children), default=0)
        else:
            continue
        if kind.endswith("StartEvent"):
            opened.append((node, anchor))
        else:
            opened[-1][0].children.append(node)
            if anchor:
                anchors[anchor] = node
        if len(opened) - 1 + node.height > MAX_YAML_DEPTH:
            problem = f"nesting passes the limit of {MAX_YAML_DEPTH} levels"
            raise _error(path, line, f"{problem}; flatten the file")
        if values > MAX_YAML_VALUES:
            whole = "with its aliases expanded, the file" if has_aliases else "the file"
            problem = f"{whole} passes the limit of {MAX_YAML_VALUES:,} values"
            raise _error(path, line, f"{problem}; use ranges and globs in place of long lists")
    return _only_document(path, opened[0][0])


def _scalar_node(path: Path, text: str, event: Any) -> _Node:
    line = event.start_mark.line + 1
    at = event.start_mark.index
    if at > 1 and _DECIMAL_COMMA.match(narrow(text[at - 2 : at + 30])):
        cure = "write decimals with a point (0.05, not 0,05)"
        raise _error(path, line, f"'{event.value}' starts with a zero; {cure}")
    quoted = str(event.tag).endswith(":str") if event.tag else bool(event.style)
    return _Node(
        line, str, event.value, quoted, size=1 + len(event.value) // _CHARACTERS_IN_A_VALUE
    )


def _only_document(path: Path, stream: _Node) -> _Node:
    documents = [node for node in stream.children if node.kind is not str or node.text]
    if not documents:
        raise InputError(f"{path}: the file is empty")
    if len(documents) > 1:
        raise InputError(
            f"{path}, line {documents[1].line}: a second document starts; remove the '---' above"
        )
    return documents[0]


def _expand(path: Path, node: _Node, keys: Keys, folded_keys: Keys, tree: Tree) -> Any:
    if node.kind is str:
        value = node.text if node.quoted else _scalar(node.text)
        if value is not None and not isinstance(value, str):
            tree.texts[keys] = node.text
            tree.texts.setdefault(folded_keys, node.text)
        return value
    members: dict[Any, tuple[int, _Node]] = (
        _members(path, node)
        if node.kind is dict
        else {i: (child.line, child) for i, child in enumerate(node.children)}
    )
    values = {}
    for key, (line, child) in members.items():
        below = (*keys, key)
        folded_below = (*folded_keys, fold(key) if isinstance(key, str) else key)
        tree.lines[below] = line
        tree.lines.setdefault(folded_below, line)
        values[key] = _expand(path, child, below, folded_below, tree)
    return values if node.kind is dict else list(values.values())


def _members(path: Path, node: _Node) -> dict[str, tuple[int, _Node]]:
    """Each key's line and value. A mapping's own keys override those that '<<' merges in."""
    own: dict[str, tuple[int, _Node]] = {}
    merged: dict[str, tuple[int, _Node]] = {}
    for key, value in zip(node.children[::2], node.children[1::2], strict=True):
        place = f"{path}, line {key.line}"
        if key.kind is not str:
            raise InputError(f"{place}: a key must be a name; check the brackets")
        if key.text in own:
            raise InputError(
                f"{place}: {key.text}: repeated key (first on line {own[key.text][0]}); keep one"
            )
        if key.text != "<<" or key.quoted:
            own[key.text] = key.line, value
            continue
        for source in value.children if value.kind is list else [value]:
            if source.kind is not dict:
                raise InputError(f"{place}: '<<' merges mappings only; name one, as in '<<: *base'")
            merged = _members(path, source) | merged
    return merged | own


def _scalar(text: str) -> Any:
    word = fold(text)
    if word in _WORDS:
        return _WORDS[word]
    # 090 is a name: YAML 1.1 would read 010 as 8, and 1.2 as 10.
    if _LEADING_ZERO.fullmatch(word):
        return text
    if _THOUSANDS.fullmatch(word):
        word = word.replace("_", "")
    value = number(word)
    return text if value is None else value
