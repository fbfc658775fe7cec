"""The manual agrees with the product."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml

import quakecube as qc
from docgen.markdown import anchor
from docgen.navigation import NAVIGATION
from docgen.pages import generated_pages
from quakecube.analysis.report.registry import all_analyses
from quakecube.campaign import validate

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/**/*.md")]
}


def test_the_generated_pages_are_current():
    generated = generated_pages()
    stale = [path.name for path, text in generated.items() if PAGES.get(path) != text]
    stale += [path.name for path in ROOT.glob("docs/api/*") if path not in generated]
    assert not stale, "run 'make pages'"


def test_the_navigation_of_the_site_has_every_page_once():
    listed = [name for section in NAVIGATION.values() for name in section]
    paths = [(ROOT / "docs" / f"{name}.md").resolve() for name in listed]
    below_the_api_index = set(ROOT.glob("docs/api/*.md"))
    assert len(paths) == len(set(paths))
    assert set(PAGES) - below_the_api_index - set(paths) == {ROOT / "README.md"}


def test_the_example_study_is_valid_and_every_analysis_is_listed(write_study):
    page = PAGES[ROOT / "docs/study-file.md"]
    study, analyses = validate(write_study(re.search(r"```yaml\n(.*?)```", page, re.S)[1]))
    assert (len(study.sources), list(analyses)) == (47, ["phi", "a0max"])
    listed = set(re.findall(r"`(\w+)`", page))
    assert {name for name, analysis in all_analyses().items() if analysis.kinds} - listed <= {
        "waves"
    }


def test_the_manual_names_every_public_function_and_no_other():
    named = set(re.findall(r"\bqc\.(\w+)", "".join(PAGES.values())))
    assert named == set(qc.__all__)


def test_the_architecture_page_lists_the_folders_of_the_product():
    table_cells = re.findall(r"^\| (`.*?`) \|", PAGES[ROOT / "docs/architecture.md"], re.M)
    listed = {ROOT / name for name in re.findall(r"`(.*?)`", " ".join(table_cells))}
    assert [folder for folder in listed if not folder.is_dir()] == []
    packages = {
        file.parent.resolve()
        for top in ("quakecube", "analysis", "studies", "gpukern")
        for file in ROOT.glob(f"{top}/*/__init__.py")
    }
    # An editable install links these two into quakecube/.
    assert packages - listed <= {ROOT / "studies", ROOT / "analysis"}


def test_the_citation_describes_this_release():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    cited = [citation[key] for key in ("title", "version", "license")]
    assert cited == [project[key] for key in ("name", "version", "license")]


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for file, fragment in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        if fragment:
            headings = re.findall(r"^#+ (.*)", PAGES[target], re.M)
            assert fragment in map(anchor, headings), f"{file}#{fragment}"
