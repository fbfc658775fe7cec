"""Every public name has a complete docstring and a readable signature."""

import inspect
import re

import numpy as np
import pytest
import typer
from numpydoc.validate import validate

import gpukern
import quakecube as qc
from docgen.api import parsed
from docgen.api_topics import RETURNED_CLASSES, TOPICS
from docgen.markdown import blocks, inline, table
from quakecube.cli.app import make_app

MEMBERS = {
    f"{topic.package}.{name}": member
    for topic in TOPICS
    for name, member in topic.members().items()
}
# numpydoc's rules that we do not follow.
IGNORED = {
    "GL01",  # Our summary starts on the line of the quotes.
    "ES01",  # An extended summary is optional,
    "SA01",  # and so is "See Also".
    "PR03",  # Related arguments share an entry, and so can be out of order.
}
NO_ARGUMENT_LIST, NO_EXAMPLE = "PR01", "EX01"
UNIT = re.compile(
    r"\((s|m|m/s²?|Hz|kg|N/m|1/s)\)"
    r"|\b(unit|units|ratios?|factor|share|Multiplies|Percentiles|Ductilities|constants|[αε])\b"
    r"|(over|divided by) the (weight|initial|first)"
)
MOTION = qc.Motion(np.sin(np.arange(100) / 5), 0.01)


def is_error(member):
    return inspect.isclass(member) and issubclass(member, BaseException)


@pytest.mark.parametrize("package", [qc, gpukern], ids=lambda package: package.__name__)
def test_the_reference_has_every_public_name_once(package):
    topics = [topic for topic in TOPICS if topic.package == package.__name__]
    names = [name for topic in topics for name in topic.names.split() if "." not in name]
    assert sorted(name for name in names if name not in RETURNED_CLASSES) == sorted(package.__all__)


@pytest.mark.parametrize("name", MEMBERS)
def test_the_docstring_is_complete(name):
    member = MEMBERS[name]
    own_name = name.partition(".")[2]
    ignored = set(IGNORED)
    if is_error(member) or "." in own_name:
        ignored |= {NO_EXAMPLE}
    if own_name in RETURNED_CLASSES:
        ignored |= {NO_ARGUMENT_LIST, NO_EXAMPLE}
    errors = validate(f"{member.__module__}.{member.__qualname__}")["errors"]
    assert [message for code, message in errors if code not in ignored] == []
    for argument in parsed(member)["Parameters"]:
        assert argument.desc, f"{argument.name} has no description"
        if re.search(r"float\b|array_like", argument.type):
            assert UNIT.search(" ".join(argument.desc)), f"{argument.name} has no unit"


@pytest.mark.parametrize("name", [name for name in MEMBERS if not is_error(MEMBERS[name])])
def test_help_shows_the_types_as_they_are_written(name):
    for argument in inspect.signature(MEMBERS[name]).parameters.values():
        shown = inspect.formatannotation(argument.annotation)
        assert not re.search(r"numpy\._typing|collections\.abc|quakecube\.", shown), (
            "start the module with 'from __future__ import annotations'"
        )


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (qc.response_spectrum, {"period": 1}),
        (qc.rotd_spectrum, {"h2": MOTION.scaled(2), "period": 1}),
        (qc.floor_spectrum, {"Tb": 1, "hb": 0.05, "ha": 0.02, "Ta": 1}),
        (qc.floor_spectrum, {"Tb": 1, "hb": 0.3, "ha": 0.2, "Ta": 1, "model": {"storeys": 2}}),
        (qc.relative_displacement, {"period": 1, "alpha": 2}),
        (qc.bilinear_response, {"period": 1, "damping": 0.05, "mu": 1}),
        (qc.bilinear_history, {"period": 1, "damping": 0.05, "Cy": 0.1}),
        (qc.isolation_response, {"T0": 0, "Tf": 2, "hv": 0.5, "ha": 0.2, "Ta": 1, "masses": 1}),
        (qc.isolation_history, {"T0": 0, "Tf": 2, "hv": 0.5, "masses": 1}),
        (qc.direct_floor_spectrum, {"Tb": 1, "hb": 0.05, "ha": 0.02, "Ta": 1, "broaden": 0.1}),
        (qc.t_response_spectrum, {"period": 1}),
        (qc.four_term_history, {"Tb": 1, "hb": 0.05, "ha": 0.02, "gamma": 2}),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_docstring_names_every_variable_of_the_result(function, arguments):
    result = function(MOTION, **arguments, backend="numpy")
    assert [name for name in result.data_vars if f"``{name}``" not in function.__doc__] == []


def test_every_argument_of_a_command_has_help_and_no_python_type():
    for name, command in typer.main.get_command(make_app()).commands.items():
        context = command.context_class(command, info_name=name)
        assert all(argument.help for argument in command.params), name
        assert not re.search(r"--\S+ <(list|str>|float>|int|path)", command.get_help(context)), name


def test_markdown_keeps_formulas_and_code_as_they_are():
    assert inline("(*a, b*) <c> ``x**2`` _d e_f") == r"(\*a, b\*) \<c> `x**2` \_d e_f"
    assert table(["a"], [["max|u|"]]).endswith(r"| max\|u\| |")
    lines = ["See ``Fit``::", "", "    a * b", "", "- one,", "  two", "", ">>> 2 * 3", "6"]
    assert blocks(lines, {"Fit": "#fit"}).split("\n\n") == [
        "See [`Fit`](#fit):",
        "```text\na * b\n```",
        "- one,\n  two",
        "```pycon\n>>> 2 * 3\n6\n```",
    ]
