"""Each regular expression of the readers and parsers has an example for each alternative.

An example stands in a comment at the statement, or in the docstring of its function or module.
It is a whole line, a text in quotes, or an item of a list. An alternative of plain words is its
own example. Letter case is ignored.
"""

import ast
import importlib
import io
import re
import tokenize
from pathlib import Path

import pytest

STUDIES = Path(__file__).parents[3] / "studies"
FOLDERS = ("parsing", "motions/records", "motions/design_spectra", "motions/sources")
FILES = [
    STUDIES / "motions/directions.py",
    *(path for folder in FOLDERS for path in sorted((STUDIES / folder).rglob("*.py"))),
]
# Words, or one set of characters such as [,;|] or \s+
NEEDS_NO_EXAMPLE = re.compile(r"(?:[^\\\[\](){}?*+.|]|\\[^a-z])*|(?:\[(?:\\.|[^\]])*\]|\\\w)[+*]?")
TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]])*\]|\((?:\?(?:P<\w+>|<?[:=!>]|[a-z]+:))?|.", re.S)
# Stands for a part that a function's argument gives.
ANY_PART = r"(?:.*?)"


def alternatives(pattern):
    """Every alternative, at any depth. Parts from other patterns are checked where they stand."""
    found = []
    groups = [[""]]
    for token in TOKEN.findall(pattern):
        if token == ")" and len(groups) > 1:
            closed = groups.pop()
            found += closed if len(closed) > 1 else []
        for group in groups[:-1] if token == "|" else groups:
            group[-1] += token
        if token == "|":
            groups[-1].append("")
        elif token.startswith("("):
            groups.append([""])
    return found + groups[0]


def text_of(node, names):
    """The pattern with a mark for each part from elsewhere, and the pattern of each mark."""
    if isinstance(node, ast.Constant):
        return node.value.decode("latin-1") if isinstance(node.value, bytes) else node.value, {}
    text, parts = "", {}
    for number, piece in enumerate(node.values):
        if isinstance(piece, ast.Constant):
            text += piece.value
            continue
        mark = chr(0xE000 + number)
        text += mark
        try:
            parts[mark] = str(eval(ast.unparse(piece.value), names))
        except NameError:
            parts[mark] = ANY_PART
    return text, parts


def patterns_in(node, source, above=()):
    """Each raw string, or argument of a function of ``re``, with the nodes above it."""
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    if is_text or isinstance(node, ast.JoinedStr):
        call = above[-1] if isinstance(above[-1], ast.Call) else None
        of_re = call and ast.unparse(call.func).startswith("re.")
        is_raw = re.search(r"""(?m)^\s*r[fb]?["']""", ast.get_source_segment(source, node))
        is_replacement = call and ast.unparse(call.func).endswith(("sub", "subn")) and is_raw
        if is_replacement and node is not call.args[0 if of_re else -1]:
            return
        if is_raw or (of_re and node is call.args[0]):
            yield node, above
        return
    for child in ast.iter_child_nodes(node):
        yield from patterns_in(child, source, (*above, node))


def examples_for(node, above, comments):
    statement = next(parent for parent in reversed(above) if isinstance(parent, ast.stmt))
    first = statement.lineno
    while first - 1 in comments:
        first -= 1
    last = node.end_lineno if hasattr(statement, "body") else statement.end_lineno
    texts = [comments.get(line, "") for line in range(first, last + 1)]
    for parent in above:
        if isinstance(parent, ast.Module | ast.FunctionDef):
            texts += (ast.get_docstring(parent) or "").split("\n")
    quoted = [item for text in texts for item in re.findall(r"(?<!\w)'(.*?)'(?!\w)", text)]
    listed = [item for text in texts for item in re.split(r"[,;:] (?:or |and )?| or | and ", text)]
    lines = [text.strip() for text in texts]
    return [text.replace("⇥", "\t").replace("⏎", "\n") for text in (*lines, *quoted, *listed)]


def missing_examples(path):
    source = path.read_text(encoding="utf-8")
    module = ".".join(path.relative_to(STUDIES.parent).with_suffix("").parts)
    names = vars(importlib.import_module(f"quakecube.{module}"))
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    comments = {t.start[0]: t.string[2:] for t in tokens if t.type == tokenize.COMMENT}
    for node, above in patterns_in(ast.parse(source), source):
        text, parts = text_of(node, names)
        examples = examples_for(node, above, comments)
        if isinstance(getattr(node, "value", None), bytes):
            # An example of bytes is written as Western text shows it.
            examples = [
                example.encode("cp1252", "ignore").decode("latin-1") for example in examples
            ]
        for alternative in dict.fromkeys(alternatives(text)):
            if NEEDS_NO_EXAMPLE.fullmatch(re.sub(r"\\b|^\^|\$$", "", alternative)):
                continue
            pattern = re.compile(alternative.translate(str.maketrans(parts)), re.IGNORECASE)
            if not any(map(pattern.search, filter(None, examples))):
                yield f"line {node.lineno}: {alternative}"


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.relative_to(STUDIES).as_posix())
def test_each_alternative_has_an_example(path):
    assert list(missing_examples(path)) == []


def test_alternatives_are_found_at_any_depth():
    assert alternatives(r"a(?:b|[|)]\|)c|d") == ["b", r"[|)]\|", r"a(?:b|[|)]\|)c", "d"]
