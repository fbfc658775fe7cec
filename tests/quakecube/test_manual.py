"""The manual agrees with the product."""

import re
from pathlib import Path

import pytest

import quakecube as qc
from quakecube.analysis.report.registry import all_analyses
from quakecube.campaign import validate
from quakecube.studies.kinds.manual import kinds_page

ROOT = Path(__file__).parents[2]
PAGES = {p: p.read_text(encoding="utf-8") for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def test_the_page_of_kinds_is_current():
    assert PAGES[ROOT / "docs/kinds.md"] == kinds_page(), (
        "python -m quakecube.studies.kinds.manual docs/kinds.md"
    )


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


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[target], re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
