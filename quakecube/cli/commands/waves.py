from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from quakecube.cli.options import Backend, BackendOption, StudyArgument


def command(
    study: StudyArgument,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The folder to write into.")],
    backend: BackendOption = Backend.auto,
    workers: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="The number of threads [default: all cores]."),
    ] = None,
) -> None:
    """Write the motions of a study, at each site, as CSV files.

    Each file has the columns time (s) and acc (m/s²).

    Example: quakecube waves sites --out waves
    """
    import warnings
    from functools import partial

    from quakecube.analysis.motions.correlation import Wave, correlation_warnings
    from quakecube.progress import show_progress
    from quakecube.studies.errors import QuakecubeWarning
    from quakecube.studies.run.results_folder import local_folder
    from quakecube.studies.run.wave_files import (
        INDEX,
        read_motions_and_sites,
        read_written,
        write_waves,
    )

    out = local_folder(out)
    sources, sites = read_motions_and_sites(study)
    with show_progress(True) as shown:
        shown.start("motions", len(sources) * len(sites), 0)
        advance = partial(shown.advance, "motions")
        written = write_waves(sources, sites, out, backend.value, workers, advance)
    waves = [
        Wave(
            row["motion"],
            row["site"],
            {**sources[number // len(sites)].meta, "dt": row["dt"]},
            partial(read_written, out, row),
        )
        for number, row in enumerate(written)
    ]
    for text in (*_flag_warnings(written), *correlation_warnings(waves)):
        warnings.warn(text, QuakecubeWarning, stacklevel=1)
    noun = "wave" if len(written) == 1 else "waves"
    print(f"Wrote {len(written)} {noun}, listed in {out / INDEX}")


def _flag_warnings(waves: Iterable[Mapping[str, Any]]) -> list[str]:
    """One warning for each flag, with the first wave that has it."""
    names_by_flag = defaultdict(list)
    for wave in waves:
        for flag in wave["flags"]:
            names_by_flag[flag].append(f"{wave['motion']} at {wave['site']}")
    texts = []
    for flag, (first, *others) in names_by_flag.items():
        more = f" and {len(others)} more" if others else ""
        texts.append(f"{first}{more}: {flag}")
    return texts
