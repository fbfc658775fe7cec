from pathlib import Path

import typer

from quakecube.cli.result_options import ResultsArgument

_MOST_NAMED = 50


def command(results: ResultsArgument) -> None:
    """Check every stored byte of a cube.

    The exit code is 1 if the cube is damaged or unfinished.

    Example: quakecube verify results/rd
    """
    from quakecube.studies.cube.format import EXTENSION
    from quakecube.studies.cube.read import find_cube

    path = find_cube(results)
    if path.is_file():
        are_whole = [_check_export(path)]
    else:
        are_whole = [_check_folder(path)]
        extension = results / EXTENSION
        if extension != path and extension.is_dir():
            are_whole.append(_check_folder(extension))
    if not all(are_whole):
        raise typer.Exit(1)


def _check_folder(path: Path) -> bool:
    from quakecube.studies.cube.encoding import DamagedFile
    from quakecube.studies.cube.verify import inspect_cube

    try:
        inspection = inspect_cube(path)
    except DamagedFile as error:
        _print_damage(path, {error.file: error.problem})
        return False
    blocks = inspection.layout.blocks
    waves = blocks.sizes["site"] * blocks.sizes["motion"]
    counts = (
        f"{len(inspection.blocks):,} of {blocks.count:,} blocks and "
        f"{len(inspection.waves):,} of {waves:,} waves are whole"
    )
    if inspection.damage:
        _print_damage(path, inspection.damage)
    elif inspection.complete:
        print(f"{path}: no damage found")
    else:
        print(f"{path}: UNFINISHED, and no damage found; run the study again to resume it")
    print(counts)
    if inspection.layout.version == 1:
        print("The cube has format 1, which has no checksums: a changed result can go unnoticed.")
    return inspection.complete and not inspection.damage


def _print_damage(path: Path, damage: dict[Path, str]) -> None:
    for file, problem in list(damage.items())[:_MOST_NAMED]:
        print(f"{file}: {problem}")
    if len(damage) > _MOST_NAMED:
        print(f"and {len(damage) - _MOST_NAMED:,} more files")
    print(f"{path}: DAMAGED; run the study again to recompute only what is damaged")


def _check_export(path: Path) -> bool:
    import numpy as np

    from quakecube.analysis.query import reductions
    from quakecube.analysis.query.tiles import tiles
    from quakecube.studies.cube.read import load_cube
    from quakecube.studies.errors import InputError

    try:
        with load_cube(path, dask=False) as cube:
            for variable in cube.data.data_vars.values():
                sizes = {str(dim): size for dim, size in variable.sizes.items()}
                chunks = variable.encoding.get("preferred_chunks")
                for tile in tiles(sizes, reductions.READ, chunks):
                    variable.isel(tile).load()
            for site, motion in np.ndindex(cube.data.sizes["site"], cube.data.sizes["motion"]):
                cube.wave(site, motion)
    except InputError as error:
        print(error)
        return False
    print(f"{path}: no damage found in its numbers; netCDF has no checksums for text")
    return True
