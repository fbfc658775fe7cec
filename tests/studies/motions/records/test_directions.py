"""Directions, and files that could be taken for what they are not."""

import numpy as np
import pytest
from support import records

from quakecube import InputError, QuakecubeWarning, read_motion, read_motions
from quakecube.studies.motions.directions import direction_of
from quakecube.studies.parsing.text import read_text

GAL = records.quake()
COLUMN = records.wrap(GAL, "12.4E", 1)


@pytest.mark.parametrize(
    ("direction", "names"),
    [
        ("vertical", "U UD U-D UP Down DWN V V2 Z az acc_UD HNZ BNZ Verticale 上下 竖向 垂直 수직"),
        ("horizontal", "N E N-S acc_EW HNE HN1 H2 090 0 N21E S74E L1 T X FN 南北 东西 東西 u_NS"),
        ("unknown", "1 3 ch1 acc Other A wave 2020"),
        # Doğu-Batı and Сочи3 in the wrong encoding, and Danish and German words
        ("unknown", "Doðu-Batý Ñî÷è3 Måløv Straße"),
    ],
)
def test_spellings(direction, names):
    assert {name: direction_of(name) for name in names.split()} == dict.fromkeys(
        names.split(), direction
    )


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (records.peer(GAL, 0.01).replace(", 090", ", V, (CWB)"), "a"),
        ("Orientation    : UP\nTime Increment (s) : 0.01\nunits: gal\n" + COLUMN, "a"),
        (
            records.cosmos(GAL, 0.01).replace("340 deg", "Other").replace("5 pts", "<SCNL>D.HNZ.X"),
            "a",
        ),
        (records.csv(GAL, 0.01).replace("acc", "acc_Z"), "a"),
        (records.csv(GAL, 0.01), "kobe_UD.csv"),
    ],
    ids=["AT2", "ITACA", "COSMOS", "heading", "file name"],
)
def test_a_vertical_is_no_horizontal(text, name, save):
    assert read_motions(save(text, name), component="horizontal") == []


def test_an_unknown_direction_is_told(save):
    with pytest.warns(QuakecubeWarning, match="direction of its series is unknown"):
        motion = read_motion(save(records.csv(GAL, 0.01), "a.csv"), component="horizontal")
    assert motion.meta["direction"] == "unknown"


@pytest.mark.parametrize("heading", ["acc_EW,acc_NS,acc_UD", "E,N,U", "东西,南北,竖向"])
def test_ns_finds_its_other_spellings(heading, save):
    path = save(f"{heading}\n" + "".join(f"{a / 2},{a},{a / 3}\n" for a in GAL))
    peaks = [read_motion(path, units="gal", dt=0.01, component=c).pga for c in ("NS", "EW", "UD")]
    assert peaks == pytest.approx([3, 1.5, 1])


@pytest.mark.parametrize("size", ["NPTS= 203, DT=   ,0100 SEC,", "203  ,0100  NPTS, DT"])
def test_a_step_with_a_decimal_comma(size, save):
    assert read_motion(save(records.peer(GAL, 0.01, size))).dt == 0.01


def test_an_impossible_step_never_passes_silently(save):
    for text in (records.peer(GAL, 100), records.esm(GAL, 5), records.csv(GAL, 10)):
        with pytest.raises(InputError, match="no time step of an accelerogram"):
            read_motion(save(text))
    with pytest.warns(QuakecubeWarning, match="unusual|drifts") as caught:
        read_motion(save(COLUMN), units="gal", dt=10)
    assert "unusual" in str(caught[0].message)


@pytest.mark.parametrize(
    "header",
    [
        "0.005",
        "WAVE\n300.0\n0.005\n203\n(E12.4)",
        "SampleRate(Hz): 200",
        "采样间隔: 0.005",
        "SAMPLES/SEC=200",
    ],
)
def test_a_stated_step_is_used_and_held_against_dt(header, save):
    path = save(f"{header}\n{COLUMN}")
    motion = read_motion(path, units="gal")
    assert (motion.dt, motion.acc.size) == (0.005, GAL.size)
    with pytest.raises(InputError, match=r"0\.005 s, not 0\.01"):
        read_motion(path, units="gal", dt=0.01)


def test_velocity_and_displacement_do_not_lengthen_a_record(save):
    velocity = np.cumsum(GAL) * 0.01
    blocks = [records.wrap(x, "12.4E", 1) for x in (GAL, velocity, np.cumsum(velocity) * 0.01)]
    for count in (2, 3):
        with pytest.warns(QuakecubeWarning, match="only the first 203"):
            assert read_motion(save("".join(blocks[:count])), units="gal", dt=0.01).acc.size == 203
    titled = "Acceleration\n{}Velocity\n{}Displacement\n{}".format(*blocks)
    assert read_motion(save(titled), units="gal", dt=0.01).acc.size == 203
    with pytest.raises(InputError, match="between blocks of numbers"):
        read_motion(save(f"First wave\n{COLUMN}Second wave\n{COLUMN}"), units="gal", dt=0.01)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("v\n" + COLUMN, "may mean velocity"),
        ("0.02\n" + records.wrap(GAL, ".2f", 1), "read as the first sample"),
        (records.wrap(np.abs(GAL) + 1, ".2f", 1), "not a spectrum"),
    ],
    ids=["v", "step", "spectrum"],
)
def test_doubts_are_warnings(text, words, save):
    with pytest.warns(QuakecubeWarning, match=words):
        read_motion(save(text), units="gal", dt=0.02)


def test_a_knet_file_cut_in_its_last_count(save):
    for count in (203, 201, 200):
        with pytest.raises(InputError, match="cut short"):
            read_motion(save(records.knet(GAL[:count], 0.01)[:-3]))


@pytest.mark.parametrize(
    ("text", "words"),
    [("<!DOCTYPE html>\n<p>404</p>", "web page"), ('{"acc": [1, 2]}', "JSON")],
)
def test_other_files_are_named(text, words, save):
    with pytest.raises(InputError, match=words):
        read_motion(save(text))


@pytest.mark.parametrize(
    ("known", "name", "encoding"),
    [
        ("楼面反应谱", "汶川卧龙", "gbk"),
        ("응답 스펙트럼", "경주", "cp949"),
        ("Спектр", "Газли", "cp1251"),
    ],
)
def test_old_encodings_are_right_or_warned_of(known, name, encoding, save):
    assert read_text(save(f"name: {known}\n", encoding=encoding)) == f"name: {known}\n"
    with pytest.warns(QuakecubeWarning, match="encoding was guessed"):
        read_text(save(f"name: {name}\n", encoding=encoding))


@pytest.mark.parametrize("header", ["SAMPLES/SEC 200", "# sps 200", "200 samples/sec 203 points"])
def test_a_rate_needs_no_equals_sign(header, save):
    assert read_motion(save(f"{header}\n{COLUMN}"), units="gal").dt == 0.005
