"""Names, arguments, commands, flags and study keys of a release stay in every later release."""

import re
from pathlib import Path

import pytest

from release import surface

PLUGIN_PAGE = Path(__file__).parents[2] / "docs/plugins.md"


def broken_promises(released, current):
    """The released lines that no longer hold, and the arguments that have become required."""
    sections = [set(line.split()) for line in current if line.startswith("section ")]
    broken = []
    for line in released:
        if line.startswith("section "):
            kept = any(set(line.split()) <= section for section in sections)
        else:
            kept = line in current or line.startswith("required ")
        if not kept:
            broken.append(line)
    owners = {line.split()[1] for line in released}
    now_required = [line for line in current - released if line.startswith("required ")]
    return sorted(broken + [line for line in now_required if line.split()[1] in owners])


@pytest.fixture(scope="module")
def released():
    return set(surface.STORED.read_text(encoding="utf-8").splitlines())


def test_every_released_promise_holds(released):
    assert broken_promises(released, set(surface.all_lines())) == []


@pytest.mark.parametrize(
    "line",
    ["flag run --extend", "default quakecube.run workers None", "section cores cores_each"],
)
def test_a_lost_promise_is_noticed(released, line):
    assert broken_promises(released | {line}, released - {line}) == [line]


def test_a_new_required_argument_is_noticed(released):
    line = "required quakecube.run licence"
    assert broken_promises(released, released | {line}) == [line]


@pytest.mark.parametrize("owner", surface.PLUGIN_MEMBERS)
def test_the_pinned_members_of_a_plugin_class_are_those_of_the_manual(released, owner):
    section = PLUGIN_PAGE.read_text(encoding="utf-8").partition("## What is promised")[2]
    (row,) = re.findall(rf"^\| `qc.{owner}` \|(.*)", section, re.MULTILINE)
    prefix = f"name quakecube.{owner}."
    pinned = {line.removeprefix(prefix) for line in released if line.startswith(prefix)}
    assert set(re.findall(r"`(\w+)", row)) == pinned == set(surface.PLUGIN_MEMBERS[owner].split())
