"""Lists the pages of the manual that are written from the code."""

from pathlib import Path

from docgen.api import api_pages
from docgen.commands import commands_page
from docgen.kinds import kinds_page

ROOT = Path(__file__).resolve().parents[1]
_NOTICE = "<!-- `make pages` writes this page from the code. Edit the code, not the page. -->\n\n"


def generated_pages() -> dict[Path, str]:
    """Return the text of each generated page, by its path."""
    pages = {"kinds.md": kinds_page(), "commands.md": commands_page(), **api_pages()}
    return {ROOT / "docs" / name: _NOTICE + text for name, text in pages.items()}
