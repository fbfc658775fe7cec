"""Every example in a docstring runs as it stands, in an empty folder."""

import doctest
import importlib
from pathlib import Path

import pytest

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
