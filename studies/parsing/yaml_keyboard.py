"""YAML as it is typed with a Japanese keyboard or with tabs, rewritten as standard YAML.

Only punctuation and white space change, and never inside quotes or within a name or a path.
Every line keeps its number.
"""

import re

from quakecube.studies.parsing.text import narrow

_SPACE = " \t\u3000\xa0"
# A line's indent, the dashes of its lists ('- ', '－ ' or '− '), and the rest.
_LEAD = re.compile(rf"([{_SPACE}]*)((?:[-－−][{_SPACE}]+)*)(.*)")
# 'Tb：' with a full-width colon, or 'Tb: ' with a plain one.
_KEY = re.compile(rf"((?>[\w%％<]+))[{_SPACE}]*(?:：|:(?![^{_SPACE}]))[{_SPACE}]*")
# "text", 'text' or “text”.
# A backslash escapes a quote: "a \" b".
_QUOTED = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^']|'')*'|“[^”"\\]*”)"""
# A quoted text, spaces, a plain value such as 0.05, or one sign such as [ or 、.
_FLOW_TOKEN = re.compile(rf"{_QUOTED}|[{_SPACE}]+|[^{_SPACE}\[\]{{}}［］｛｝,，、:：]+|.")
_JAPANESE = re.compile(r"[\u3040-\u30ff\u3400-\u9fff]")
# '# note' at the start of a line, or ' ＃ note' after a space.
_COMMENT = re.compile(rf"(?:^|[{_SPACE}])[#＃].*")


def readings(text: str) -> list[str]:
    """The text in standard YAML, once for each width that its indentation may have had."""
    if text.isascii() and "\t" not in text:
        return [text]
    lines = []
    depth = 0
    for line in text.split("\n"):
        parts = _LEAD.match(line)
        assert parts
        indent, dashes, rest = parts.groups()
        rest, depth = _flow_style(rest, depth) if depth else _block_style(rest)
        lines.append((indent.replace("\xa0", " "), narrow(dashes).replace("\t", " ") + rest))
    texts = (
        "\n".join(
            indent.replace("\u3000", " " * wide).expandtabs(tab) + rest if rest else ""
            for indent, rest in lines
        )
        for tab in (2, 4, 8)
        for wide in (2, 1)
    )
    return list(dict.fromkeys(texts))


def _block_style(text: str) -> tuple[str, int]:
    """What follows the indentation, and how many brackets it leaves open."""
    head = ""
    if key := _KEY.match(text):
        head = f"{key[1]}: "
        text = text[key.end() :]
    # '&base {…}'
    if anchor := re.match(rf"(&[\w-]+)[{_SPACE}]+", text):
        head = f"{head}{anchor[1]} "
        text = text[anchor.end() :]
    if re.match(_QUOTED, text) or text.startswith(("[", "{")):
        text, depth = _flow_style(text, 0)
        return head + text, depth
    bare = _COMMENT.sub("", text).rstrip(_SPACE)
    if bare.startswith(("［", "｛")) and bare[-1] in "］｝]}，、,［｛" and head != "name: ":
        text, depth = _flow_style(text, 0)
        return head + text, depth
    return (head + bare.replace("\t", " ")).rstrip(" "), 0


def _flow_style(text: str, depth: int) -> tuple[str, int]:
    """The same for text within brackets. ``depth`` brackets are open at its start."""
    tokens = _FLOW_TOKEN.findall(text)
    out = []
    open_in_name = 0  # brackets that are part of a name
    for before, token, after in zip([" ", *tokens], tokens, [*tokens[1:], " "], strict=False):
        if token[0] in "#＃" and before[0] in _SPACE:
            break
        if token[0] == "“" and token[-1] == "”":
            token = f'"{token[1:-1]}"'
        elif token[0] in _SPACE:
            inside_text = all(narrow(t) not in "[]{},: " for t in (before, after))
            token = token if inside_text and after[0] not in "#＃" and "\t" not in token else " "
        elif token in "［｛" and _within_name(before[-1], token, after[0]):
            open_in_name += 1
        elif token in "］｝" and open_in_name:
            open_in_name -= 1
        elif token in "［］｛｝，、：" and not _within_name(before[-1], token, after[0]):
            token = ": " if token == "：" else narrow(token)
        if token in "[{":
            depth += 1
        elif token in "]}":
            depth -= 1
        out.append(token)
    return "".join(out).rstrip(" "), max(depth, 0)


def _within_name(before: str, mark: str, after: str) -> bool:
    """As in 東京、大阪.csv or 波形［1］.csv."""
    if mark in "［｛":
        return narrow(before) not in " \t[{,:"
    return mark not in "］｝" and bool(_JAPANESE.match(before) and _JAPANESE.match(after))
