"""The options that define a design spectrum: each code's own, the soil type and the damping."""

from enum import StrEnum
from typing import Annotated

import typer

_ANNEX = "eurocode8: a national annex's corner period (s)."


class Factor(StrEnum):
    Dh = "Dh"
    Fh = "Fh"


LevelOption = Annotated[
    int | None, typer.Option(metavar="N", help="kokuji: the level, 1 or 2 [default: 2].")
]
ZoneOption = Annotated[
    float | None,
    typer.Option(
        "--Z", metavar="NUMBER", help="kokuji and road_bridge: the zone factor [default: 1]."
    ),
]
AgOption = Annotated[
    float | None,
    typer.Option(metavar="NUMBER", help="eurocode8: the acceleration on ground type A (m/s²)."),
]
GroundOption = Annotated[
    str | None,
    typer.Option(
        metavar="TYPE", help="The ground type. eurocode8: A to E. road_bridge: I, II or III."
    ),
]
TypeOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="eurocode8: the type of spectrum, 1 or 2 [default: 1]."),
]
SoilFactorOption = Annotated[
    float | None,
    typer.Option("--S", metavar="NUMBER", help="eurocode8: a national annex's soil factor."),
]
TBOption = Annotated[float | None, typer.Option("--TB", metavar="NUMBER", help=_ANNEX)]
TCOption = Annotated[float | None, typer.Option("--TC", metavar="NUMBER", help=_ANNEX)]
TDOption = Annotated[float | None, typer.Option("--TD", metavar="NUMBER", help=_ANNEX)]
SDSOption = Annotated[
    float | None,
    typer.Option("--SDS", metavar="NUMBER", help="asce7: Sa at short periods (g)."),
]
SD1Option = Annotated[
    float | None, typer.Option("--SD1", metavar="NUMBER", help="asce7: Sa at 1 s (g).")
]
TLOption = Annotated[
    float | None,
    typer.Option("--TL", metavar="NUMBER", help="asce7: the long-period transition period (s)."),
]
PgaOption = Annotated[
    float | None,
    typer.Option(metavar="NUMBER", help="rg160: the peak ground acceleration (m/s²)."),
]
MotionOption = Annotated[
    str | None,
    typer.Option(metavar="LEVEL", help="road_bridge: the design motion, 1, 2-I or 2-II."),
]
SoilTypeOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="Multiply a spectrum by Gs of soil type 1, 2 or 3."),
]
DampingFactorOption = Annotated[
    Factor | None,
    typer.Option(
        help="The rule that converts a spectrum from 5 % to other dampings [default: Dh]."
    ),
]
AlphaOption = Annotated[
    float | None,
    typer.Option(metavar="NUMBER", help="The α of Dh; 25 suits records [default: 75]."),
]
