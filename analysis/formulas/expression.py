"""Users' expressions. They are parsed into the nodes below, and never run as Python."""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from quakecube.analysis.formulas import operations
from quakecube.analysis.formulas.operations import FUNCTIONS, OPERATORS, Operation
from quakecube.studies.errors import InputError, suggest
from quakecube.studies.parsing.text import narrow

MOST_CHARACTERS = 2000
# Both hold after each name of ``let`` is replaced by its definition.
MOST_NODES = 1000
MOST_DEPTH = 50

_SIGNS = str.maketrans(
    {"^": "**", "·": "*", "×": "*", "≤": "<=", "≥": ">=", "≠": "!=", "²": "**2", "³": "**3"}
    | {"\n": " ", "\r": " ", "\t": " ", "‘": "'", "’": "'"}
)
# Text in quotes, such as 'KOBE/*' or "bedrock".
_QUOTED = re.compile(r"""('[^']*'|"[^"]*")""")
_REFUSED: dict[type[ast.AST], str] = {
    ast.Attribute: "an attribute (a name after a point)",
    ast.Subscript: "an index in brackets; write at(Sa, damping=0.05) for one value of an axis",
    ast.Lambda: "'lambda'",
    ast.IfExp: "'if … else'; write where(condition, a, b)",
    ast.Tuple: "a comma; write decimals with a point",
    ast.List: "a list",
    ast.NamedExpr: "':='; define names under 'let'",
    ast.JoinedStr: "an f-string",
    ast.ListComp: "a comprehension",
    ast.GeneratorExp: "a comprehension",
    ast.BitAnd: "'&'; write 'and'",
    ast.BitOr: "'|'; write 'or'",
    ast.Invert: "'~'; write 'not'",
    ast.Mod: "'%'; write 5 % as 0.05",
    ast.FloorDiv: "'//'",
    ast.MatMult: "'@'",
    ast.LShift: "'<<'",
    ast.RShift: "'>>'",
    ast.In: "'in'; join comparisons with 'or'",
    ast.NotIn: "'not in'; join comparisons with 'and'",
    ast.Is: "'is'; write ==",
    ast.IsNot: "'is not'; write !=",
}


@dataclass(frozen=True)
class Name:
    """A value from outside. ``at`` fixes some axes of a variable; ``pattern`` compares text."""

    name: str
    at: tuple[tuple[str, float | str], ...] = ()
    pattern: str | None = None

    def __str__(self) -> str:
        fixed = ", ".join(f"{axis}={value!r}" for axis, value in self.at)
        text = f"at({self.name}, {fixed})" if fixed else self.name
        return text if self.pattern is None else f"{text} == {self.pattern!r}"


@dataclass(frozen=True)
class Call:
    operation: Operation
    arguments: tuple["Node", ...]


Node = float | Name | Call


def parse(text: str) -> Node:
    """The tree of an expression. Anything outside the language raises ``InputError``."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"an expression may have {MOST_CHARACTERS:,} characters, not {len(text):,}; shorten it"
        )
    parts = _QUOTED.split(text)
    parts[::2] = [narrow(part).translate(_SIGNS) for part in parts[::2]]
    if any("#" in part for part in parts[::2]):
        raise InputError("an expression cannot have '#'; remove the comment")
    source = "".join(parts).strip()
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"cannot read {text!r:.80}: {_syntax_cure(source, error)}") from None
    return substitute(_convert(tree.body, 1), {})


def plain_name(text: str) -> str:
    """A name as it is spelled in a parsed expression."""
    return unicodedata.normalize("NFKC", text.strip())


def _syntax_cure(source: str, error: Exception) -> str:
    if not source:
        return "it is empty"
    if not isinstance(error, SyntaxError) or "too many nested" in error.msg:
        return f"it is nested more than {MOST_DEPTH} deep; simplify it"
    if re.search(r"(?<![=<>!])=(?!=)", source) and "at(" not in source:
        return "write == to compare, and give a formula without its left side"
    if reserved := re.search(r"\b(lambda|import|as|def|del|for|from|yield)\b", source):
        return f"'{reserved[0]}' is a reserved word; use another name"
    if "%" in source:
        return "write 5 % as 0.05"
    return f"{error.msg.split(';')[0]}; check the brackets, and write * for each product"


def _refusal(node: ast.AST) -> InputError:
    what = _REFUSED.get(type(node)) or repr(ast.unparse(node)[:60])
    if isinstance(node, ast.Attribute):
        what = f"the attribute '.{node.attr}'; write a function by its name alone, as in sqrt(x)"
    return InputError(f"an expression cannot have {what}")


def _operator(node: ast.AST) -> Operation:
    if type(node) not in OPERATORS:
        raise _refusal(node)
    return OPERATORS[type(node)]


def _convert(node: ast.expr, depth: int) -> Node:
    if depth > MOST_DEPTH:
        raise InputError(f"an expression may be nested {MOST_DEPTH} deep; simplify it")
    match node:
        case ast.Constant(value=str() as text):
            raise InputError(f"the text {text!r:.40} can only be compared with a name, by == or !=")
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if not math.isfinite(number := float(str(value))):
                raise InputError("a number in the expression is too large")
            return number
        case ast.Name():
            return Name(node.id)
        case ast.BinOp():
            sides = _convert(node.left, depth + 1), _convert(node.right, depth + 1)
            return Call(_operator(node.op), sides)
        case ast.UnaryOp():
            return Call(_operator(node.op), (_convert(node.operand, depth + 1),))
        case ast.BoolOp():
            return Call(_operator(node.op), tuple(_convert(v, depth + 1) for v in node.values))
        case ast.Compare():
            pairs = zip(node.ops, pairwise([node.left, *node.comparators]), strict=True)
            links = tuple(_comparison(sign, *sides, depth + 1) for sign, sides in pairs)
            return links[0] if len(links) == 1 else Call(operations.all_of, links)
        case ast.Call(func=ast.Name(id="at")):
            return _fixed_variable(node)
        case ast.Call(func=ast.Name(id=name)):
            return _function_call(name, node, depth)
        case ast.Call(func=ast.Attribute() | ast.Lambda()):
            raise _refusal(node.func)
        case ast.Call():
            raise InputError(f"write * for the product in {ast.unparse(node)!r:.60}")
    raise _refusal(node)


def _comparison(sign: ast.cmpop, left: ast.expr, right: ast.expr, depth: int) -> Node:
    match sign, left, right:
        case (ast.Eq() | ast.NotEq(), ast.Name(id=name), ast.Constant(value=str() as text)) | (
            ast.Eq() | ast.NotEq(),
            ast.Constant(value=str() as text),
            ast.Name(id=name),
        ):
            same = Name(name, pattern=text)
            return same if isinstance(sign, ast.Eq) else Call(operations.negation, (same,))
    return Call(_operator(sign), (_convert(left, depth), _convert(right, depth)))


def _function_call(name: str, node: ast.Call, depth: int) -> Node:
    if name not in FUNCTIONS:
        raise InputError(f"'{name}' is not a function; {suggest(name, [*FUNCTIONS, 'at'])}")
    function = FUNCTIONS[name]
    given = len(node.args)
    if node.keywords:
        raise InputError(f"{name} takes no named argument; give the values alone")
    has_right_count = (given == function.arguments) if function.arguments else (given >= 2)
    if not has_right_count:
        raise InputError(f"{name} takes {function.arguments or '2 or more'} value(s), not {given}")
    return Call(function.compute, tuple(_convert(value, depth + 1) for value in node.args))


def _fixed_variable(node: ast.Call) -> Name:
    usage = InputError("write 'at' with a variable and values of axes: at(Sa, damping=0.05)")
    if len(node.args) != 1 or not isinstance(node.args[0], ast.Name) or not node.keywords:
        raise usage
    fixed: dict[str, float | str] = {}
    for keyword in node.keywords:
        match keyword:
            case ast.keyword(str() as axis, ast.Constant(int() | float() | str() as value)):
                given = value
            case ast.keyword(
                str() as axis, ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as size))
            ):
                given = -size
            case _:
                raise usage
        if axis in fixed:
            raise InputError(f"'at' has {axis} twice; keep one")
        fixed[axis] = given
    return Name(node.args[0].id, tuple(fixed.items()))


def substitute(tree: Node, definitions: Mapping[str, Node]) -> Node:
    """The tree with each defined name replaced, if the result is within the limits."""
    nodes = 0

    def copy(node: Node, depth: int, defined: Mapping[str, Node]) -> Node:
        nonlocal nodes
        if isinstance(node, Name) and node.name in defined:
            if node != Name(node.name):
                raise InputError(f"{node}: '{node.name}' must be a name of the cube here")
            return copy(defined[node.name], depth, {})
        nodes += 1
        if nodes > MOST_NODES or depth > MOST_DEPTH:
            raise InputError(
                f"an expression may have {MOST_NODES:,} parts, nested {MOST_DEPTH} deep, "
                "with its definitions written out; simplify it"
            )
        if not isinstance(node, Call):
            return node
        return Call(node.operation, tuple(copy(a, depth + 1, defined) for a in node.arguments))

    return copy(tree, 1, definitions)


def names_in(*trees: Node) -> list[Name]:
    """Each once, in the order of writing."""

    def walk(node: Node) -> Iterator[Name]:
        if isinstance(node, Name):
            yield node
        elif isinstance(node, Call):
            for argument in node.arguments:
                yield from walk(argument)

    return list(dict.fromkeys(name for tree in trees for name in walk(tree)))


def conditions_in(tree: Node) -> list[Node]:
    """The parts that 'and' joins."""
    if isinstance(tree, Call) and tree.operation is operations.all_of:
        return [part for argument in tree.arguments for part in conditions_in(argument)]
    return [tree]


def is_condition(tree: Node) -> bool:
    """Whether it is a comparison, or comparisons joined by 'and', 'or' and 'not'."""
    if isinstance(tree, Name):
        return tree.pattern is not None
    logical = (op for sign, op in OPERATORS.items() if issubclass(sign, ast.cmpop | ast.boolop))
    return isinstance(tree, Call) and tree.operation in (operations.negation, *logical)


def evaluate(tree: Node, values: Mapping[str, Any]) -> Any:
    """``values`` has a number or an array for the text of each name. Arrays broadcast."""
    # No inner function here: one that calls itself would keep the arrays until garbage collection.
    if not isinstance(tree, Call):
        return values[str(tree)] if isinstance(tree, Name) else np.float64(tree)
    arguments = [evaluate(argument, values) for argument in tree.arguments]
    with np.errstate(all="ignore"):
        return tree.operation(*arguments)
