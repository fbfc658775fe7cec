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


class _SearchWithKanji(SearchEnglish):  # type: ignore[misc]
    """Japanese has no spaces, and the search finds a part of a word only from three characters.

    Many terms have two, such as 免震, so each pair of kanji is indexed as a word too.
    """

    def split(self, text: str) -> list[str]:
        return [*super().split(text), *re.findall(r"(?=([\u4e00-\u9fff]{2}))", text)]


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
    """A link to a file becomes a download. A folder cannot, so only the link's text stays."""
    folder = Path(app.srcdir, page).parent

    def replace(link: re.Match[str]) -> str:
        return link[1] if (folder / link[2]).is_dir() else link[0]

    source[0] = re.sub(r"\[([^\]\n]+)\]\(([\w./-]+)\)", replace, source[0])


def _set_language(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Without this, a browser may draw kanji in their Chinese forms."""
    if page.endswith(".ja"):
        context["language"] = "ja"


def _copy_front_page(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.add_search_language(_SearchWithKanji)
    app.connect("source-read", _add_contents)
    app.connect("source-read", _unlink_folders)
    app.connect("html-page-context", _set_language)
    app.connect("build-finished", _copy_front_page)
