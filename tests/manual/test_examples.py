"""The examples of the README and the tutorials run, and print what the pages say."""

import re

import pytest
from manual.pages import BLOCK, ROOT, missing_lines, read_page, read_steps, run_page

PAGES = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/tutorials/*.md"))
TRANSLATIONS = [name for name in PAGES if name.endswith(".ja.md")]
TUTORIALS = [name for name in PAGES if name not in TRANSLATIONS]
DECIMAL = re.compile(r"\d+\.\d+")
# The ceiling's second peak, which test_answers.py checks.
READ_FROM_A_CHART = {"docs/tutorials/ceiling.md": {"0.2"}}


def code_blocks(name):
    return [block[0] for block in BLOCK.finditer(read_page(name))]


def quoted_numbers(name):
    return set(DECIMAL.findall(BLOCK.sub("", read_page(name))))


def is_rounded_from(quoted, number):
    decimals = len(quoted.partition(".")[2])
    return abs(float(quoted) - float(number)) <= 0.5001 * 10**-decimals


@pytest.mark.slow
@pytest.mark.parametrize("name", ["README.md", *TUTORIALS])
def test_the_examples_print_what_the_page_shows(name, tmp_path):
    results = run_page(read_page(name), tmp_path)
    assert any(command.shown for command, _ in results)
    for command, printed in results:
        assert missing_lines(command.shown, printed) == [], printed


@pytest.mark.parametrize("name", TUTORIALS)
def test_the_text_quotes_the_numbers_of_the_examples(name):
    shown = DECIMAL.findall("".join(code_blocks(name)))
    unsupported = {
        quoted
        for quoted in quoted_numbers(name)
        if not any(is_rounded_from(quoted, number) for number in shown)
    }
    assert unsupported == READ_FROM_A_CHART.get(name, set())


@pytest.mark.parametrize("name", TRANSLATIONS)
def test_a_translation_has_the_examples_and_numbers_of_its_original(name):
    original = name.replace(".ja.md", ".md")
    assert code_blocks(name) == code_blocks(original)
    assert quoted_numbers(name) == quoted_numbers(original)


def test_only_the_install_and_the_real_queue_are_not_run():
    not_run = []
    for name in ["README.md", "docs/README.ja.md", *TUTORIALS]:
        page = read_page(name)
        read_steps(page)
        not_run += [name for block in BLOCK.finditer(page) if block["mark"]]
    assert not_run == ["README.md", "docs/tutorials/campaign.md"]


def test_the_pictures_are_small():
    sizes = {picture.name: picture.stat().st_size for picture in ROOT.glob("docs/images/*")}
    assert max(sizes.values()) <= 30_000, sizes


@pytest.mark.parametrize(
    "page",
    [
        "```sh\nquakecube run rd\n```\n",
        "```yaml\nkind: local\n```\n",
        "```python\nprint(1)\n```\n",
        "- item\n\n  ```console\n  $ quakecube init\n  ```\n",
    ],
)
def test_a_block_that_would_go_unchecked_is_refused(page):
    with pytest.raises(ValueError, match="block"):
        read_steps(page)


def test_a_wrong_number_or_order_is_noticed():
    printed = "start\ngap   0.614 m\nend\n"
    assert missing_lines("…\ngap 0.61… m\nend", printed) == []
    assert missing_lines("gap 0.61 m", printed) == ["gap 0.61 m"]
    assert missing_lines("gap 0.62… m", printed) == ["gap 0.62… m"]
    assert missing_lines("end\nstart", printed) == ["start"]


def test_a_failing_example_is_noticed(tmp_path):
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        run_page("```python\nprint(1)\n1 / 0\n```\n\n```text\n1\n```\n", tmp_path)
