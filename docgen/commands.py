"""Writes the page of commands from the same declarations as ``--help``."""

import inspect
import re
from enum import Enum
from typing import Any, get_args, get_type_hints

import typer

from docgen.markdown import fenced, inline, table
from quakecube.cli.app import make_app

_OPENING = """\
# Commands

`quakecube COMMAND --help` prints the same text as this page, and `quakecube --version` prints the
version. Units are SI, and damping is a fraction of critical. Separate the values of a list with
commas, as in `--period 0.5,1,2`. The [glossary](glossary.md) explains the words and symbols.

The examples use the folder `results/rd` that `quakecube run rd` writes. `record.csv` stands for a
[record](records.md) of your own.

A command exits with 0 if it succeeds, with 2 after a mistake in a file or an argument, with 130
after Ctrl-C, and with 1 after any other failure."""


def commands_page() -> str:
    """Return the text of ``docs/commands.md``."""
    group: Any = typer.main.get_command(make_app())
    rows = [
        [f"[`{name}`](#{name})", inline(command.help.split("\n\n")[0])]
        for name, command in group.commands.items()
    ]
    parts = [_OPENING, table(["Command", "Summary"], rows)]
    for name, command in group.commands.items():
        parts += _section(name, command)
    return "\n\n".join(parts) + "\n"


def _section(name: str, command: Any) -> list[str]:
    """Typer's own layout of the help changes between its releases, so it is not used here."""
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    parts = [f"## `{name}`", fenced(_usage(name, arguments, options), "text")]
    # A line with only a backspace tells typer not to wrap the next paragraph.
    for paragraph in inspect.cleandoc(command.help).replace("\b\n", "").split("\n\n"):
        if paragraph.startswith("Example: "):
            parts += ["Example:", fenced(paragraph.removeprefix("Example: "), "sh")]
        else:
            parts.append(_markdown(paragraph))
    hints = get_type_hints(inspect.unwrap(command.callback))
    rows = [
        [f"`{_as_typed(parameter)}`", _meaning(parameter, hints[parameter.name])]
        for parameter in [*arguments, *options]
    ]
    return [*parts, table(["Argument", "Meaning"], rows)]


def _usage(name: str, arguments: list[Any], options: list[Any]) -> str:
    words = ["quakecube", name]
    for argument in arguments:
        words.append(_as_typed(argument) if argument.required else f"[{_as_typed(argument)}]")
    words += [_as_typed(option) for option in options if option.required]
    if options:
        words.append("[OPTIONS]")
    return " ".join(words)


def _as_typed(parameter: Any) -> str:
    """How an argument or an option is typed."""
    if parameter.param_type_name == "argument":
        placeholder = str(parameter.metavar or parameter.name.upper())
        takes_many = parameter.nargs < 0
        return f"{placeholder} ..." if takes_many else placeholder
    flag = str(parameter.opts[0])
    return f"{flag} {parameter.metavar}" if parameter.metavar else flag


def _meaning(parameter: Any, hint: Any) -> str:
    text = _markdown(parameter.help or "")
    for choices in (hint, *get_args(hint)):
        if inspect.isclass(choices) and issubclass(choices, Enum):
            text += " [one of: " + ", ".join(f"`{choice}`" for choice in choices) + "]"
    if parameter.default is not None and parameter.default is not False:
        text += f" [default: `{parameter.default}`]"
    return text


def _markdown(help_text: str) -> str:
    """Escape a help text, and show each flag in it as code."""
    return inline(re.sub(r"--[\w-]+", r"`\g<0>`", help_text))
