"""Installs the folders ``studies`` and ``analysis`` inside the package ``quakecube``.

At the top level, a user's own ``analysis.py`` would hide them. A wheel gets copies of the two
folders. An editable install gets links, which git ignores.
"""

import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

FOLDERS = ("studies", "analysis")


class NestFolders(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            link_folders(Path(self.root))
            return
        for name in FOLDERS:
            build_data["force_include"][name] = f"quakecube/{name}"
        build_data["force_include"]["configs"] = "quakecube/studies/_configs"


def link_folders(root: Path) -> None:
    for name in FOLDERS:
        link = root / "quakecube" / name
        if link.exists():
            continue
        if sys.platform == "win32":
            # Unlike a symbolic link, a junction needs no administrator.
            import _winapi

            _winapi.CreateJunction(str(root / name), str(link))
        else:
            link.symlink_to(Path("..", name), target_is_directory=True)
