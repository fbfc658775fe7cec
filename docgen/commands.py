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
    arguments = [given for given in command.params if given.param_type_name == "argument"]
    options = [given for given in command.params if given.param_type_name == "option"]
    usage = [_form(a) if a.required else f"[{_form(a)}]" for a in arguments]
    usage += [_form(option) for option in options if option.required]
    usage += ["[OPTIONS]"] if options else []
    parts = [f"## `{name}`", fenced(" ".join(["quakecube", name, *usage]), "text")]
    # A line with only a backspace tells typer not to wrap the next paragraph.
    for paragraph in inspect.cleandoc(command.help).replace("\b\n", "").split("\n\n"):
        if paragraph.startswith("Example: "):
            parts += ["Example:", fenced(paragraph.removeprefix("Example: "), "sh")]
        else:
            parts.append(_text(paragraph))
    hints = get_type_hints(inspect.unwrap(command.callback))
    rows = [[f"`{_form(a)}`", _meaning(a, hints[a.name])] for a in [*arguments, *options]]
    return [*parts, table(["Argument", "Meaning"], rows)]


def _form(given: Any) -> str:
    """How an argument or an option is typed."""
    if given.param_type_name == "argument":
        return str(given.metavar or given.name.upper()) + (" ..." if given.nargs < 0 else "")
    flag = str(given.opts[0])
    return f"{flag} {given.metavar}" if given.metavar else flag


def _meaning(given: Any, hint: Any) -> str:
    text = _text(given.help or "")
    for choices in (hint, *get_args(hint)):
        if inspect.isclass(choices) and issubclass(choices, Enum):
            text += " [one of: " + ", ".join(f"`{choice}`" for choice in choices) + "]"
    if given.default is not None and given.default is not False:
        text += f" [default: `{given.default}`]"
    return text


def _text(help_text: str) -> str:
    return inline(re.sub(r"--[\w-]+", r"`\g<0>`", help_text))
