"""Rewrites the generated pages of the manual: ``make pages``, or ``python -m docgen``."""

from docgen.pages import ROOT, generated_pages

pages = generated_pages()
for old in set(ROOT.glob("docs/api/*.md")) - set(pages):
    old.unlink()
for path, text in pages.items():
    path.write_text(text, encoding="utf-8", newline="\n")
