"""What a user writes to ask for a fit, and its expressions as trees."""

import keyword
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import xarray as xr
from pydantic import Field, ValidationError, model_validator

from quakecube.analysis.formulas.expression import (
    Name,
    Node,
    conditions_in,
    evaluate,
    is_condition,
    names_in,
    parse,
    plain_name,
    substitute,
)
from quakecube.analysis.formulas.namespace import Namespace, name_in_cube
from quakecube.analysis.formulas.operations import CONSTANTS
from quakecube.analysis.regression.fitting import FitOptions, Model
from quakecube.studies.errors import InputError, suggest

DEFAULT_NAME = "fit"
MOST_PARAMETERS = 20
MOST_DEFINITIONS = 50
_NAME = re.compile(r"\w[\w-]{0,59}")
# Text in quotes, a number such as 1e-3, or a name with the sign of a power after it, if any.
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|\d[\d.]*(?:[eE][-+]?\d+)?|(\w+)( ?(?:\*\*|\^|²|³))?""")

Limits = Annotated[list[float | None], Field(min_length=2, max_length=2)]


class Options(FitOptions):
    """The options of ``fit`` in a study file."""

    name: str = DEFAULT_NAME
    y: str
    formula: str
    parameters: dict[str, float] = Field(min_length=1, max_length=MOST_PARAMETERS)
    let: dict[str, str] = Field(default={}, max_length=MOST_DEFINITIONS)
    where: str | None = None
    scale: Literal["linear", "log"] = "linear"
    bounds: dict[str, Limits] = Field(default={})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not _NAME.fullmatch(self.name):
            raise ValueError(f"name: {self.name!r:.70} must be up to 60 letters, digits, _ and -")
        for name, (low, high) in self.limits.items():
            if name not in self.parameters:
                raise ValueError(f"bounds: '{name}' is unknown; {suggest(name, self.parameters)}")
            if not low <= self.parameters[name] <= high or low == high:
                raise ValueError(f"bounds: give {name} two limits with its starting value between")
        return self

    @property
    def limits(self) -> dict[str, tuple[float, float]]:
        return {
            name: (-float("inf") if low is None else low, float("inf") if high is None else high)
            for name, (low, high) in self.bounds.items()
        }


def options_from(given: Mapping[str, Any]) -> Options:
    """The options from a function's arguments, under the rules of a study file."""
    values = {key: value for key, value in given.items() if value is not None}
    if isinstance(let := values.get("let"), Mapping):
        values["let"] = {name: str(text) for name, text in let.items()}
    try:
        return Options.model_validate(values, strict=False)
    except ValidationError as error:
        problem = error.errors()[0]
        if problem["type"] == "value_error":
            raise InputError(str(problem["ctx"]["error"])) from None
        place = ".".join(map(str, problem["loc"]))
        raise InputError(f"{place}: {problem['msg'].removeprefix('Input ')}") from None


@dataclass(frozen=True)
class Definition:
    """The parsed expressions of a fit. Only ``formula`` has names of ``let`` left in it."""

    options: Options
    y: Node
    # The parts of ``where``, which must all hold.
    conditions: list[Node]
    # Of the parameters and the variables.
    formula: Node
    # Each variable of the formula, in the names of the cube.
    variables: dict[str, Node]
    lets: dict[str, Node]

    @classmethod
    def of(cls, options: Options) -> "Definition":
        parameters = [_checked_name("parameters", name) for name in options.parameters]
        lets: dict[str, Node] = {}
        # A definition with a parameter in it, or with numbers alone, is part of the formula.
        inlined: dict[str, Node] = {}
        for given, text in options.let.items():
            name = _checked_name("let", given)
            if name in parameters:
                raise InputError(f"'{name}' is both a parameter and under 'let'; rename one")
            with _within(f"let: {name}"):
                tree = parse(text)
                lets[name] = substitute(tree, lets)
            used = {one.name for one in names_in(lets[name])}
            if later := used & set(options.let):
                raise InputError(f"let: {name} uses '{min(later)}' before it is defined")
            if used & set(parameters) or used <= set(CONSTANTS):
                inlined[name] = substitute(tree, inlined)

        def of_the_cube(key: str, text: str) -> Node:
            with _within(key):
                tree = substitute(parse(text), lets)
                if used := {one.name for one in names_in(tree)} & set(parameters):
                    raise InputError(f"'{min(used)}' is a parameter; use it in the formula only")
            return tree

        y = of_the_cube("y", options.y)
        where = None if options.where is None else of_the_cube("where", options.where)
        if where is not None and not is_condition(where):
            raise InputError("where: give a comparison, such as gamma == 1")
        with _within("formula"):
            constants = {n: v for n, v in CONSTANTS.items() if n not in (*parameters, *lets)}
            formula = substitute(substitute(parse(options.formula), inlined), constants)
            substitute(formula, lets)  # only checks the size, with the definitions written out
            for name in parameters:
                if Name(name) not in names_in(formula):
                    raise InputError(f"the parameter '{name}' is not used; remove it")
        variables = {
            str(name): substitute(name, lets)
            for name in names_in(formula)
            if str(name) not in parameters
        }
        conditions = [] if where is None else conditions_in(where)
        return cls(options, y, conditions, formula, variables, lets)

    def namespace(self, data: xr.Dataset) -> Namespace:
        """The cube's variables that the fit needs. Every name is checked."""
        parameters = self.options.parameters
        for name in (*parameters, *self.lets):
            if name_in_cube(data, name):
                raise InputError(f"the cube has '{name}' too; give yours another name")
        for name in {one.name for one in names_in(parse(self.options.formula))} & set(CONSTANTS):
            if name_in_cube(data, name):
                raise InputError(f"formula: '{name}' is a constant, and a name of the cube too")
        parts = {f"let: {name}": [tree] for name, tree in self.lets.items()}
        parts |= {"y": [self.y], "formula": [*self.variables.values()], "where": self.conditions}
        for key, trees in parts.items():
            names = [name for name in names_in(*trees) if str(name) not in parameters]
            with _within(key):
                Namespace.of(data, *names, also_known=[*parameters, *self.lets])
        return Namespace.of(data, self.y, *self.variables.values(), *self.conditions)

    def predict(self, /, **values: Any) -> Any:
        """The formula, from its parameters and its variables."""
        return evaluate(self.formula, values)

    @property
    def model(self) -> Model:
        options = self.options
        text = f"{_template(options.y, {})} = {_template(options.formula, options.parameters)}"
        return Model(
            options.y.strip() if options.name == DEFAULT_NAME else options.name,
            text,
            self.predict,
            start=options.parameters,
            scale=options.scale,
            bounds=options.limits,
        )


def _checked_name(key: str, name: str) -> str:
    if not name.isidentifier() or keyword.iskeyword(name) or name != plain_name(name):
        raise InputError(f"{key}: {name!r:.40} cannot be a name; use one such as c, a1 or h_mean")
    return name


@contextmanager
def _within(key: str) -> Iterator[None]:
    """Puts the key of an expression before the message of an error in it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _template(text: str, parameters: Mapping[str, float]) -> str:
    """The text with each parameter in braces, for ``str.format``."""

    def marked(token: re.Match[str]) -> str:
        name, power = token.groups()
        if name not in parameters:
            return token[0]
        # The brackets keep the sign of a negative value inside the power.
        return f"({{{name}}}){power}" if power else f"{{{name}}}"

    return _TOKEN.sub(marked, " ".join(text.split()).replace("{", "{{").replace("}", "}}"))
