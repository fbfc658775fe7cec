"""Configures Sphinx for ``make docs``.

The site is built from the top of the repository, so that each page keeps its relative links. The
pages are plain Markdown: their tables of contents are added here, while they are read.
"""

import re
import shutil
from pathlib import Path
from typing import Any

from sphinx.search.en import SearchEnglish

from docgen.api_topics import TOPICS
from docgen.navigation import NAVIGATION

project = html_title = "quakecube"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs", "docs/**"]
exclude_patterns = [".*", "results", "site"]
myst_heading_anchors = 4
smartquotes = False

# Furo uses the reader's own fonts, and loads nothing from another host.
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_use_index = False

# The pairs overlap: 免震層 gives 免震 and 震層.
_KANJI_PAIR = re.compile(r"(?=([\u4e00-\u9fff]{2}))")
# A relative link with no anchor: [text](../folder/name).
_LINK = re.compile(r"\[(?P<text>[^\]\n]+)\]\((?P<path>[\w./-]+)\)")


class _SearchWithKanji(SearchEnglish):  # type: ignore[misc]
    """Indexes each pair of kanji as a word too.

    Japanese has no spaces, and the search finds a part of a word only if that part has three
    characters or more. Many terms have two, such as 免震.
    """

    def split(self, text: str) -> list[str]:
        return [*super().split(text), *_KANJI_PAIR.findall(text)]


def _contents(pages: list[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["", "", "```{toctree}", *options, "", *pages, "```", ""])


def _add_contents(app: Any, page: str, source: list[str]) -> None:
    if page == root_doc:
        for caption, pages in NAVIGATION.items():
            source[0] += _contents([f"docs/{name}" for name in pages], caption)
    elif page == "docs/api":
        source[0] += _contents([f"api/{topic.file}" for topic in TOPICS])


def _unlink_folders(app: Any, page: str, source: list[str]) -> None:
    """Replace each link to a folder by its text. The site can offer only files for download."""
    folder = Path(app.srcdir, page).parent

    def replace(link: re.Match[str]) -> str:
        return link["text"] if (folder / link["path"]).is_dir() else link[0]

    source[0] = _LINK.sub(replace, source[0])


def _set_language(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Mark the Japanese pages, or a browser may draw their kanji in Chinese forms."""
    if page.endswith(".ja"):
        context["language"] = "ja"


def _copy_front_page(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    """Add our steps to the build. Sphinx calls this."""
    app.add_search_language(_SearchWithKanji)
    app.connect("source-read", _add_contents)
    app.connect("source-read", _unlink_folders)
    app.connect("html-page-context", _set_language)
    app.connect("build-finished", _copy_front_page)
