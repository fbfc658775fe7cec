"""YAML 1.2 files as plain data that remembers its lines.

Whether ``5%`` is a number or a name, and whether ``TB`` means ``Tb``, depends on what is expected
there. ``Entry.mapping`` and ``Entry.parse`` know that, and correct the spelling in place.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

import pydantic

from quakecube.studies.errors import InputError, suggest
from quakecube.studies.parsing.text import fold, number, read_text
from quakecube.studies.parsing.yaml_keyboard import readings
from quakecube.studies.parsing.yaml_tree import MAX_YAML_BYTES, Keys, folded, read_tree

__all__ = ["Entry", "Keys", "Section", "load_yaml", "spelled"]

M = TypeVar("M", bound=pydantic.BaseModel)

_SWITCHES = {"yes": True, "on": True, "true": True, "no": False, "off": False, "false": False}


def spelled(word: Any, known: Iterable[Any]) -> Any:
    """The one known name that differs from ``word`` only in case or width; or else ``word``."""
    known = list(known)
    if not isinstance(word, str) or word in known:
        return word
    same = {name for name in known if isinstance(name, str) and fold(name) == fold(word)}
    return same.pop() if len(same) == 1 else word


def _respell(members: dict[Any, Any], known: list[str]) -> None:
    given = dict(members)
    if not given.keys() <= set(known):
        members.clear()
        for key, value in given.items():
            name = spelled(key, known)
            members[key if name in given or name in members else name] = value


def _keys(model: type[pydantic.BaseModel]) -> list[str]:
    return [declared.alias or name for name, declared in model.model_fields.items()]


def _respell_within(value: Any, expected: Any) -> None:
    """Respell the keys of every mapping for which the type ``expected`` has a model."""
    origin = get_origin(expected)
    arguments = get_args(expected)
    if origin is list and isinstance(value, list):
        for item in value:
            _respell_within(item, arguments[0])
    elif origin is dict and isinstance(value, dict):
        for item in value.values():
            _respell_within(item, arguments[1])
    elif origin in (Union, UnionType, Annotated):
        for argument in arguments:
            _respell_within(value, argument)
    elif isinstance(value, dict) and hasattr(expected, "model_fields"):
        _respell(value, _keys(expected))
        for key, declared in zip(_keys(expected), expected.model_fields.values(), strict=True):
            _respell_within(value.get(key), declared.annotation)


class Section(pydantic.BaseModel):
    """The base class for a group of keys in a user's file.

    It is a pydantic model that refuses unknown keys, text in place of a number, and NaN. A plugin
    derives from it to declare the ``model`` of a kind, or the options of an analysis. A validator
    finds the file's folder, for relative paths, in ``info.context["folder"]``.

    Examples
    --------
    >>> import quakecube as qc
    >>> class Options(qc.Section):
    ...     limit: float = 0.05
    >>> Options(limit=0.1).limit
    0.1
    """

    model_config = pydantic.ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False
    )


@dataclass(frozen=True)
class Entry:
    """A value in a YAML file, with its place."""

    value: Any
    file: Path
    lines: dict[Keys, int]
    keys: Keys = ()
    texts: dict[Keys, str] = field(default_factory=dict)
    has_lines: bool = True  # False for a dict that was given in Python

    @property
    def text(self) -> str | None:
        """The value as it was typed, for a name or a path; None for a list, a mapping or null."""
        if isinstance(self.value, str):
            return self.value
        return self.texts.get(self.keys) or self.texts.get(folded(self.keys))

    def child(self, *keys: str | int) -> "Entry":
        """The entry below this one. One that is absent has the value None, and this line."""
        value = self.value
        for key in keys:
            if isinstance(value, list) and isinstance(key, int) and key < len(value):
                value = value[key]
            elif isinstance(value, dict):
                value = value.get(key if key in value else spelled(key, value))
            else:
                value = None
        return replace(self, value=value, keys=(*self.keys, *keys))

    def items(self) -> list["Entry"]:
        """The members of a list; any other value counts as a list of one."""
        if not isinstance(self.value, list):
            return [self]
        return [self.child(index) for index in range(len(self.value))]

    def error(self, message: str) -> InputError:
        above = (self.keys[:n] for n in range(len(self.keys), -1, -1))
        known = (spelling for keys in above for spelling in (keys, folded(keys)))
        line = next((self.lines[keys] for keys in known if keys in self.lines), 1)
        path = ".".join(key for key in self.keys if isinstance(key, str))
        place = f"{self.file}, line {line}" if self.has_lines else str(self.file)
        return InputError(f"{place}: {path}: {message}" if path else f"{place}: {message}")

    def mapping(self, known: Iterable[str]) -> dict[str, "Entry"]:
        """The members of a mapping that may have only these keys."""
        known = list(known)
        if not isinstance(self.value, dict):
            raise self.error(f"expected 'key: value' lines, with keys among {', '.join(known)}")
        _respell(self.value, known)
        unknown = [
            self.child(key).error(
                f"repeats '{name}'; keep one of the two"
                if (name := spelled(key, known)) in known
                else f"unknown key; {suggest(key, known)}"
            )
            for key in self.value
            if key not in known
        ]
        if unknown:
            raise InputError("\n".join(map(str, unknown)))
        return {key: self.child(key) for key in self.value}

    def parse(self, model: type[M]) -> M:
        self.mapping(_keys(model))
        _respell_within(self.value, model)
        reread: set[Keys] = set()
        while True:
            try:
                return model.model_validate(self.value, context={"folder": self.file.parent})
            except pydantic.ValidationError as error:
                problems = [(self._place(problem["loc"]), problem) for problem in error.errors()]
            places: dict[Keys, list[Any]] = {}
            for place, problem in problems:
                if place.keys not in reread:
                    places.setdefault(place.keys, []).append(problem)
            changed = {keys for keys, refusals in places.items() if self._reread(keys, refusals)}
            if not changed:
                messages = (str(place.error(_explain(problem))) for place, problem in problems)
                raise InputError("\n".join(dict.fromkeys(messages)))
            reread |= changed

    def _place(self, location: Keys) -> "Entry":
        place = self
        for key in location:
            # pydantic also lists the members of a union in the path; those are not in the file.
            members = range(len(place.value)) if isinstance(place.value, list) else place.value
            if isinstance(members, range | dict) and key in members:
                place = place.child(key)
        return place

    def _reread(self, keys: Keys, problems: list[Any]) -> bool:
        """Read a refused value again as the type that is wanted. Returns whether that worked."""
        below = keys[len(self.keys) :]
        place = self.child(*below)
        kinds = {problem["type"] for problem in problems}
        if place.text is None or not all(k.endswith(("_type", "literal_error")) for k in kinds):
            return False
        expected = " ".join(p["ctx"]["expected"] for p in problems if p["type"] == "literal_error")
        choices = re.findall(r"'([^']*)'", expected)  # pydantic lists them as in: 'Dh' or 'Fh'
        amount = number(place.text)
        meaning: Any
        if spelled(place.text, choices) in choices:
            meaning = spelled(place.text, choices)
        elif "string_type" in kinds:
            meaning = place.text
        elif "bool_type" in kinds and fold(place.text) in _SWITCHES:
            meaning = _SWITCHES[fold(place.text)]
        elif "float_type" in kinds and amount is not None:
            meaning = amount
        elif "int_type" in kinds and amount is not None and amount % 1 == 0:
            meaning = int(amount)
        else:
            return False
        self.child(*below[:-1]).value[below[-1]] = meaning
        return True


def _explain(problem: Any) -> str:
    if problem["type"] == "missing":
        return f"'{problem['loc'][-1]}' is missing; add it"
    if problem["type"] == "extra_forbidden":
        return "unknown key; correct or remove it"
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    # 'a valid dictionary or instance of Table'
    wanted = re.sub(r" or instance of \w+", "", problem["msg"]).removeprefix("Input ")
    message = f"{wanted[0].lower()}{wanted[1:]}, not {problem['input']!r:.60}"
    # '0,5'
    if isinstance(problem["input"], str) and re.fullmatch(r"-?\d+,\d+", problem["input"]):
        message += "; write decimals with a point"
    return message


def load_yaml(path: Path) -> Entry:
    text = read_text(path, MAX_YAML_BYTES)
    trees = []
    errors = []
    for reading in readings(text):
        try:
            trees.append(read_tree(path, reading))
        except InputError as error:
            errors.append(error)
    if not trees:
        raise errors[0]
    if any(tree.lines != trees[0].lines for tree in trees):
        # An indent such as '  ⇥Tb: 1', where ⇥ is a tab.
        odd = re.search(r"^ *[\t\u3000]", text, re.MULTILINE)
        line = text.count("\n", 0, odd.start() if odd else 0) + 1
        raise InputError(
            f"{path}, line {line}: the meaning depends on the width of a tab or a full-width "
            "space; indent with plain spaces"
        )
    return Entry(trees[0].value, path, trees[0].lines, texts=trees[0].texts)
