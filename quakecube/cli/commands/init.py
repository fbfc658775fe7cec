import shutil
from pathlib import Path
from typing import Annotated

import typer


def command(
    name: Annotated[
        str | None,
        typer.Argument(metavar="NAME", help="The study to copy. Without a name, all are listed."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="The folder to copy it into.")
    ] = Path(),
) -> None:
    """List the studies that come with quakecube, or copy one to edit.

    The files that the study names are copied too.

    Example: quakecube init rd
    """
    from quakecube.studies.errors import InputError, suggest
    from quakecube.studies.shipped import CONFIGS, shipped_studies

    shipped = shipped_studies()
    if name is None:
        for known, path in shipped.items():
            first_line = path.read_text(encoding="utf-8").splitlines()[0]
            print(f"{known:20}{first_line.lstrip('# ')}")
        return
    if name not in shipped:
        raise InputError(f"'{name}' is no shipped study; {suggest(name, shipped)}")
    text = shipped[name].read_text(encoding="utf-8")
    others = [path.relative_to(CONFIGS) for path in sorted(CONFIGS.glob("*/*"))]
    study = Path(shipped[name].name)
    files = [study, *(path for path in others if path.as_posix() in text)]
    for path in files:
        target = out / path
        if not target.exists():
            continue
        # A file that the study names may be there from an earlier copy.
        if path == study or target.read_bytes() != (CONFIGS / path).read_bytes():
            raise InputError(f"{target}: exists already; move it, or choose a folder with --out")
    for path in files:
        (out / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(CONFIGS / path, out / path)
        print(f"Wrote {out / path}")
    print(f"Edit it, then: quakecube run {out / study}")
