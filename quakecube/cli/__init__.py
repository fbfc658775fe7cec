"""The ``quakecube`` command."""

from quakecube.cli.app import main, make_app

__all__ = ["main", "make_app"]
