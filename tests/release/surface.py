"""Lists what a release promises: names, arguments, commands, flags and study keys.

Each promise is one line of text. ``stored/surface.txt`` holds the lines of all releases.
In the folder ``tests``, ``python -m release.surface`` adds the new lines to it, and removes none.
"""

import dataclasses
import enum
import importlib
import inspect
import pkgutil
import typing
from pathlib import Path

import pydantic
import typer

import gpukern
import quakecube
from quakecube.studies.kinds import all_kinds

# Release 0.1.0 installed `studies` and `analysis` at the top level.
OUR_PACKAGES = ("quakecube", "studies", "analysis")
STORED = Path(__file__).parent / "stored/surface.txt"
# Of these classes, only these members and arguments are promised. docs/plugins.md lists the same.
PLUGIN_MEMBERS = {
    "Kind": "name description axes variables compute check cost model inner",
    "Axis": "name units description rule required",
    "Variable": "name dims units description",
    "Block": "motions grid backend precision peaks model cases cells",
    "Section": "",
    "Analysis": "name title run kinds options check automatic needs_crossed_grid",
    "Finding": "fit headlines warnings notes tables charts",
    "Chart": "name caption table draw",
}
# Members of other public classes that only our own code uses.
INTERNAL = ("sa", "range_warnings", "short_period_warnings")


def python_lines():
    lines = []
    for package in (quakecube, gpukern):
        for name in package.__all__:
            lines += _member_lines(f"{package.__name__}.{name}", getattr(package, name))
    return [line for line in lines + _indirect_lines() if _is_promised(line)]


def _indirect_lines():
    """The classes that a user is given, but never imports."""
    from quakecube.analysis.formulas.saved import Fit
    from quakecube.studies.cube.read import Cube
    from quakecube.studies.study.definition import Study

    promised = {
        Fit: ("name", "entry", "parameters", "__call__", "design", "at_site"),
        Cube: ("data", "wave"),
        Study: ("coordinates",),
    }
    lines = []
    for owner, names in promised.items():
        paths = [f"{owner.__name__}.{name}" for name in names]
        lines += [line for line in _member_lines(owner.__name__, owner) if line.split()[1] in paths]
    return lines


def _is_promised(line):
    what, path, *rest = line.split()
    # The text of such a default, as of a function, names internal code.
    if what == "default" and rest[1].startswith("<") and path.split(".")[1] in PLUGIN_MEMBERS:
        return False
    _, owner, *members = path.split(".")
    if owner not in PLUGIN_MEMBERS:
        return not set(members) & set(INTERNAL)
    # A line about the class itself names an argument, which is also a member.
    return set(members or rest[:1]) <= set(PLUGIN_MEMBERS[owner].split())


def _member_lines(path, member):
    lines = [f"name {path}"]
    if not inspect.isclass(member):
        return lines + _argument_lines(path, member)
    if issubclass(member, BaseException):
        builtin = [base for base in member.__mro__ if base.__module__ == "builtins"]
        return lines + [f"base {path} {base.__name__}" for base in builtin]
    lines += _argument_lines(path, member)
    fields = dataclasses.fields(member) if dataclasses.is_dataclass(member) else ()
    lines += [f"name {path}.{field.name}" for field in fields]
    for name, attribute in inspect.getmembers(member):
        if not name.startswith("_") or name == "__call__":
            lines.append(f"name {path}.{name}")
            is_field = any(field.name == name for field in fields)
            if inspect.isfunction(attribute) and not is_field:
                lines += _argument_lines(f"{path}.{name}", attribute)
    return lines


def _argument_lines(path, function):
    """An argument keeps its name, its position and its default."""
    lines = []
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        lines.append(f"argument {path} {argument.name}")
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            lines.append(f"position {path} {argument.name} {position}")
        if argument.default is not argument.empty:
            lines.append(f"default {path} {argument.name} {argument.default!r}")
        elif argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            lines.append(f"required {path} {argument.name}")
    return lines


def command_lines():
    from quakecube.cli import make_app

    app = typer.main.get_command(make_app())
    lines = []
    for name, command in {"quakecube": app, **app.commands}.items():
        lines.append(f"command {name}")
        positional = [given for given in command.params if given.param_type_name == "argument"]
        lines += [f"operand {name} {place}" for place in range(len(positional))]
        hints = typing.get_type_hints(inspect.unwrap(command.callback))
        for given in command.params:
            flags = [flag for flag in given.opts if flag.startswith("-")]
            lines += [f"flag {name} {flag}" for flag in flags]
            choices = _choices(hints.get(given.name))
            lines += [f"choice {name} {flag} {choice}" for flag in flags for choice in choices]
            if given.required:
                lines.append(f"required {name} {flags[0] if flags else positional.index(given)}")
    return lines


def _choices(hint):
    for option in (hint, *typing.get_args(hint)):
        if inspect.isclass(option) and issubclass(option, enum.Enum):
            return [member.value for member in option]
    return []


def _our_modules():
    for package in OUR_PACKAGES:
        if package == "quakecube" or quakecube.Motion.__module__.startswith("studies."):
            paths = importlib.import_module(package).__path__
            for module in pkgutil.walk_packages(paths, f"{package}."):
                if not module.name.endswith("__main__"):
                    yield importlib.import_module(module.name)


def study_lines():
    """The axes and variables of each kind, the options of each analysis, and all other keys."""
    lines = []
    sections = set()
    for module in _our_modules():
        for kind in (one for one in vars(module).values() if isinstance(one, quakecube.Kind)):
            names = [axis.name for axis in kind.axes]
            spellings = [name for axis in kind.axes for name in (axis.name, *axis.spellings)]
            lines += [f"axis {kind.name} {name}" for name in spellings]
            variables = kind.declared_variables(names)
            lines += [f"variable {kind.name} {v.name} {v.units}" for v in variables]
        if analysis := getattr(module, "ANALYSIS", None):
            kinds = filter(analysis.suits, all_kinds())
            lines += [f"analysis {analysis.name} {name}" for name in kinds]
            lines += [f"option {analysis.name} {key}" for key in _keys(analysis.options)]
        for member in vars(module).values():
            ours = inspect.isclass(member) and member.__module__.startswith(OUR_PACKAGES)
            if ours and issubclass(member, pydantic.BaseModel) and member.model_fields:
                sections.add(member)
    return lines + [f"section {' '.join(sorted(_keys(section)))}" for section in sections]


def _keys(section):
    return [field.alias or name for name, field in section.model_fields.items()]


def all_lines():
    return sorted({*python_lines(), *command_lines(), *study_lines()})


if __name__ == "__main__":
    stored = STORED.read_text(encoding="utf-8").splitlines()
    STORED.write_text("\n".join(sorted({*stored, *all_lines()})) + "\n", encoding="utf-8")
