"""Files of every sort are cut, flipped, zeroed and deleted."""

import json
import random
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support.campaigns import arguments, assert_same_cube, write_record, write_study

import quakecube as qc
from quakecube.studies.cube.encoding import DamagedFile, encode_chunk, read_chunk
from quakecube.studies.cube.read import load_cube
from quakecube.studies.cube.verify import inspect_cube
from quakecube.studies.cube.waves import Packs, place_in, read_excitation

HARMS = ("cut", "flip", "zero", "delete")
# A file of each sort, with the cells and the waves that its loss costs.
SORTS = {
    "Saf/0.1.0.0.0.0": (2, 0),
    "Rb/0.2.1.0": (2, 0),
    "blocks/record/5": (1, 0),
    "waves/1": (0, 1),
    **dict.fromkeys(["Tb/0", "motion/0", "dt/0", "PGA/0.0", "flags/0.0"], (0, 0)),
    **dict.fromkeys([".zmetadata", ".zattrs", "Saf/.zarray", "blocks/metadata.json"], (0, 0)),
}


def inflict(harm, file, chance):
    content = bytearray(file.read_bytes())
    if harm == "delete":
        file.unlink()
        return
    if harm == "cut":
        del content[chance.randrange(len(content)) :]
    elif harm == "zero":
        content = bytes(len(content))
    else:
        content[chance.randrange(len(content))] ^= 1 << chance.randrange(8)
    file.write_bytes(content)


def swap_file_and_folder(path):
    """Returns the user's own file, which is now at that path or inside it."""
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink()
        path.mkdir()
        path /= "notes.txt"
    path.write_text("mine")
    return path


def damage_in(path):
    try:
        return set(inspect_cube(path).damage)
    except DamagedFile as error:
        return {error.file}


def read_everything(folder):
    cube = load_cube(folder, dask=False)
    waves = [cube.wave(*place).acc.tolist() for place in np.ndindex(cube.data.PGA.shape)]
    return cube.data.load(), waves


@pytest.fixture
def cube(study, out, undisturbed):
    return shutil.copytree(undisturbed, out) / "cube.zarr"


@pytest.mark.parametrize("share", [0.05, pytest.param(1, marks=pytest.mark.slow)])
def test_any_harm_to_any_file_is_named_and_never_read_as_a_number(share, cube):
    chance, (data, waves) = random.Random(1), read_everything(cube)
    files = sorted(filter(Path.is_file, cube.rglob("*")))
    cases = [(file, harm) for file in files for harm in HARMS]
    for file, harm in chance.sample(cases, int(share * len(cases))):
        content = file.read_bytes()
        inflict(harm, file, chance)
        assert damage_in(cube) == {file}
        try:
            read = read_everything(cube)
        except qc.InputError as error:
            assert str(file) in str(error)  # noqa: PT017 (a file that is never read raises nothing)
        else:
            assert (read[0].identical(data), read[1]) == (True, waves)
        file.write_bytes(content)


def test_every_byte_of_a_pack_and_of_a_chunk_is_checked(cube):
    chance, stored = random.Random(2), load_cube(cube, dask=False)
    for name, read in {
        "waves/0": lambda: read_excitation(Packs(cube, 1), place_in(stored.study, 0, 0)),
        "Saf/0.0.0.0.0.0": lambda: stored.data.Saf[0, 0, 0].values,
    }.items():
        content = (cube / name).read_bytes()
        for at in range(0, len(content), 1 + len(content) // 200):
            flipped = bytearray(content)
            flipped[at] ^= 1 << chance.randrange(8)
            (cube / name).write_bytes(flipped)
            with pytest.raises(DamagedFile, match=re.escape(name)):
                read()
        (cube / name).write_bytes(content)


@pytest.mark.parametrize("name", SORTS)
def test_a_run_recomputes_only_what_is_hurt(name, cube, cli, study, undisturbed, computed, excited):
    chance = random.Random(name)
    for harm in chance.sample(HARMS, 2):
        inflict(harm, cube / name, chance)
        code, printed, _ = cli("verify", cube.parent)
        assert (code, str(cube / name) in printed) == (1, True)
        computed.clear()
        excited.clear()
        code, _, log = cli(*arguments(study, cube.parent))
        assert (code, name in log) == (0, True), log
        assert (len(computed), len(excited)) == SORTS[name]
        assert cli("verify", cube.parent)[0] == 0
    assert_same_cube(cube.parent, undisturbed)


@pytest.mark.parametrize("name", [*SORTS, "Saf", "waves", "blocks", "blocks/record", "PGA"])
def test_a_folder_for_a_file_or_the_reverse_is_moved_away(name, cube, cli, study, undisturbed):
    own = swap_file_and_folder(cube / name).relative_to(cube.parent)
    code, printed, _ = cli("verify", cube.parent)
    assert (code, str(cube / name) in printed) == (1, True)
    code, _, log = cli(*arguments(study, cube.parent))
    assert (code, "It is moved to" in log) == (0, True), log
    (moved,) = cube.parent.glob("moved-*")
    assert (moved / own).read_text() == "mine"
    shutil.rmtree(moved)
    assert_same_cube(cube.parent, undisturbed)


def test_every_way_of_reading_names_the_file(cube, cli, study, tmp_path):
    assert cli(*arguments(write_study(tmp_path, analyses=["accuracy"]), cube.parent))[0] == 0
    inflict("cut", cube / "Saf/0.1.0.0.0.0", random.Random(3))
    with pytest.raises(qc.InputError, match=r"Saf.0\.1\.0"):
        qc.open_cube(cube.parent).Saf.mean().compute()
    with pytest.raises(RuntimeError, match="checksum"):
        xr.open_zarr(cube).Saf.load()
    for command, *more in [
        ("query", "Saf"),
        ("export", tmp_path / "a.nc"),
        ("export", tmp_path / "a.csv"),
        ("report",),
    ]:
        code, _, log = cli(command, cube.parent, *more)
        assert (code > 0, "0.1.0.0.0.0: the file is damaged" in log) == (True, True), command


def test_a_chunk_in_the_wrong_place_is_found(cube):
    shutil.copy(cube / "Saf/0.1.0.0.0.0", cube / "Saf/0.2.0.0.0.0")
    assert damage_in(cube) == {cube / "Saf/0.2.0.0.0.0"}


def test_a_copy_without_hidden_files_is_restored(cube, cli, study, undisturbed, computed):
    for file in list(cube.rglob(".z*")):
        file.unlink()
    assert cli(*arguments(study, cube.parent))[0] == 0
    assert not computed
    assert_same_cube(cube.parent, undisturbed)


def test_the_whole_waves_of_a_damaged_pack_are_kept(cli, study, out, excited, monkeypatch):
    monkeypatch.setattr("quakecube.studies.run.plan._pack_motions", lambda *given: 3)
    assert cli(*arguments(study, out))[0] == 0
    pack = out / "cube.zarr/waves/0"
    content = pack.read_bytes()
    pack.write_bytes(content[:-10])
    assert cli(*arguments(study, out))[0] == 0
    assert excited == [["b.csv", "d.csv", "f.csv"], ["f.csv"]]
    assert pack.read_bytes() == content


def test_an_extension_takes_over_no_damage(cube, cli, study, computed, tmp_path):
    for name in ("Saf/0.1.0.0.0.0", "waves/2", "Tb/0", ".zmetadata"):
        inflict("flip", cube / name, random.Random(name))
    write_record(tmp_path, "g", 7)
    assert cli(*arguments(study, cube.parent, "--extend"))[0] == 0
    assert sorted(computed) == sorted("dd" + "g" * 6)
    assert cli(*arguments(study, tmp_path / "fresh"))[0] == 0
    assert_same_cube(cube.parent, tmp_path / "fresh")


def test_an_export_opens_and_is_checked(cube, cli, tmp_path):
    file = tmp_path / "cube.nc"
    qc.export(cube.parent, file)
    with qc.open_cube(file) as exported:
        xr.testing.assert_identical(exported.compute(), qc.open_cube(cube.parent).compute())
        value = exported.Saf.values.flat[0].tobytes()
    assert cli("verify", file)[0] == 0
    file.write_bytes(file.read_bytes().replace(value, bytes(8)))
    assert cli("verify", file)[0] == 1
    with pytest.raises(qc.InputError, match=r"cube\.nc: the file is damaged"):
        qc.query(file, "Saf")


@pytest.fixture
def released(tmp_path, monkeypatch):
    """A cube of format 1, with four records."""
    monkeypatch.setattr("quakecube.campaign._report", lambda *given, **more: [])
    stored = Path(__file__).parents[2] / "release/stored/format1-relative.zip"
    shutil.unpack_archive(stored, tmp_path)
    return tmp_path / "finished/cube.zarr"


def test_a_record_stored_again_in_format_1_is_checked_against_its_hash(released, cli, tmp_path):
    folder = min(released.glob("waves/*/0")).parent
    shutil.rmtree(folder)
    assert cli(*arguments(tmp_path / "study.yaml", released.parent))[0] == 0
    meta = json.loads((folder / ".zarray").read_text())
    # With the other sign, the record keeps its PGA and PGV.
    (folder / "0").write_bytes(encode_chunk(-read_chunk(folder / "0", meta), meta))
    assert folder / "0" in inspect_cube(released).damage


def replacing(old, new):
    return lambda file: file.write_text(re.sub(old, new, file.read_text(), count=1))


@pytest.mark.parametrize(
    ("pattern", "harm"),
    [
        ("RD/0.*", "cut"),
        ("RD/0.*", "zero"),
        ("alpha/0", "delete"),
        ("alpha/0", "flip"),
        ("PGA/0.0", "delete"),
        ("input_Sa/0.0.0", "flip"),
        ("waves/*/0", "flip"),
        ("waves/*/.zattrs", "cut"),
        ("waves/*/.zattrs", replacing(r"(input_Sa.*?data\\\": \[)\d", r"\g<1>9")),
        ("waves/*/0", swap_file_and_folder),
        ("waves/[0-9a-f]*", swap_file_and_folder),
        ("blocks/record/0", "zero"),
        (".zmetadata", "delete"),
        (".zmetadata", replacing("<f8", ">f8")),
    ],
)
def test_format_1_gets_the_checks_that_need_no_checksum(pattern, harm, released, cli, tmp_path):
    before, _ = read_everything(released)
    assert cli("verify", released.parent)[0] == 0
    file = min(released.glob(pattern))
    harm(file) if callable(harm) else inflict(harm, file, random.Random(5))
    assert cli("verify", released.parent)[0] == 1
    if harm in ("cut", "zero", "delete") and "record" not in pattern:
        with pytest.raises(qc.InputError, match=re.escape(str(file))):
            read_everything(released)
    code, _, log = cli(*arguments(tmp_path / "study.yaml", released.parent))
    assert code == 0, log
    assert cli("verify", released.parent)[0] == 0
    after, _ = read_everything(released)
    # A repair also stores the facts and coordinates that later releases added.
    added = after.variables.keys() - before.variables.keys()
    xr.testing.assert_allclose(after.drop_vars(added), before, rtol=1e-8)
    assert json.loads((released / ".zattrs").read_text())["format_version"] == 1
