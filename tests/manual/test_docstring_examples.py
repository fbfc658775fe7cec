"""Every example in a docstring runs as it stands, in an empty folder."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import typer
from support.reference import shaking

from quakecube.cli.app import make_app

ROOT = Path(__file__).parents[2]
PACKAGES = {
    "gpukern": "gpukern",
    "quakecube": "quakecube",
    "studies": "quakecube.studies",
    "analysis": "quakecube.analysis",
}


def modules_with_examples():
    names = set()
    for folder, package in PACKAGES.items():
        for path in (ROOT / folder).rglob("*.py"):
            if ">>> " in path.read_text(encoding="utf-8"):
                parts = path.relative_to(ROOT / folder).with_suffix("").parts
                names.add(".".join([package, *parts]).removesuffix(".__init__"))
    return sorted(names)


@pytest.mark.slow
@pytest.mark.parametrize("module", modules_with_examples())
def test_examples_run_in_an_empty_folder(module, tmp_path_factory, monkeypatch):
    # With no globals, an example must import all that it uses.
    docstrings = doctest.DocTestFinder().find(importlib.import_module(module), globs={})
    assert any(docstring.examples for docstring in docstrings)
    for docstring in docstrings:
        if docstring.examples:
            monkeypatch.chdir(tmp_path_factory.mktemp("example"))
            report = []
            result = doctest.DocTestRunner(verbose=False).run(docstring, out=report.append)
            assert not result.failed, "".join(report)


@pytest.mark.slow
def test_the_examples_in_the_help_of_the_commands_run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("record.csv", np.c_[np.arange(500) / 100, 100 * shaking(0, 500)], delimiter=",")
    commands = typer.main.get_command(make_app()).commands
    # The others read what 'run' writes. 'doctor' needs no argument, and has no example.
    for name in sorted(set(commands) - {"doctor"}, key=lambda name: (name != "run", name)):
        example = re.search(r"Example: quakecube (.*)", commands[name].help)[1]
        code, _, error = cli(*shlex.split(example))
        assert code == 0, f"{example}: {error}"
