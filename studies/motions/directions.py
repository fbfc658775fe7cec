"""What the name of a component says about its direction."""

import re
import unicodedata

HORIZONTAL = "horizontal"
VERTICAL = "vertical"
UNKNOWN = "unknown"

# A SEED channel code without its last letter: HN, BN, HL, HG, EN, HH, …
SEED = "[bhe][nlgh]"
# Any small Latin letter. In the wrong encoding, Doğu is Doðu, and its last letter does not mean up.
_LETTER = "[a-zß-ɏ]"


def _words(latin: str, other: str) -> re.Pattern[str]:
    """Latin words must stand alone; Chinese, Japanese, Korean and Russian ones need not."""
    return re.compile(rf"(?<!{_LETTER})(?:{latin})(?!{_LETTER})|{other}")


_VERTICAL = _words(
    r"(?:acc(?:el)?)?u-?d|d-?u"  # U-D, accUD, D-U
    r"|u|up|upward|down|dwn|dn"  # U, UP, Upward, Down, DWN, DN
    r"|v|ver|vrt|vert|verti[ck]al\w*|dusey"  # V, VER, VRT, Vert, Verticale, Düşey
    rf"|z|a(?:cc)?z|{SEED}z",  # Z, az, accZ, HNZ
    "上下|鉛直|垂直|[竖豎垂][向直]|수직|연직|상하|верт",
)
_NORTH = _words(
    r"(?:acc(?:el)?)?n-?s|s-?n|k-g"  # N-S, accNS, SN, and the Turkish K-G
    rf"|n|north|south|norte|nord|kuzey|{SEED}n",  # N, North, South, Norte, Nord, Kuzey, HNN
    "南北|北南|남북|север|с-ю",
)
_EAST = _words(
    r"(?:acc(?:el)?)?e-?w|w-?e|e-?o|d-b"  # E-W, accEW, WE, the Spanish E-O, the Turkish D-B
    rf"|e|w|east|west|este|est|ost|dogu|{SEED}e",  # E, W, East, West, Este, Est, Ost, Doğu, HNE
    "[東东]西|동서|восток|в-з",
)
_OTHER_HORIZONTAL = _words(
    rf"h-?[12]|hor(?:iz\w*)?|{SEED}[12]"  # H1, hor, Horizontal, HN2
    r"|a?(?:cc)?[xy]"  # X, ay, accX
    r"|l|lon|long|longitudinal\w*"  # L, LON, LONG, Longitudinal
    r"|t|tra|tran|trans|transvers\w*|r|radial"  # T, TRA, TRAN, TRANS, Transverse, R, Radial
    r"|f[np]|s\d+[ew]"  # fault-normal FN, fault-parallel FP, S16W
    r"|\d+ ?(?:deg|degrees?|°)",  # 90 deg, 090 DEGREES, 90°
    "水平|수평|горизонт",
)
_BEARING = re.compile(r"(?<![a-z])([ns]) ?(\d{1,3}) ?([ew])(?![a-z])")  # N21E, S 74 E
_AZIMUTH = re.compile(r"(0|\d{2,3})(?: ?(?:deg|degrees?|°))?")  # 0, 21, 090, 90 deg, 90 degrees
# In PEER's H-E11140 and H-E06_233, the letter belongs to the station, and is no direction.
_STATION_AND_AZIMUTH = re.compile(r"(?<![a-z])[new]\d[\d_]{3,}$")
# In a file's name, only spellings that can hardly mean anything else.
_IN_FILE_NAME = re.compile(
    r"(?<![A-Za-z])(?:"
    r"(?i:n-?s|e-?w|u-?d)[12]?"  # kob.ns, wave_E-W.csv, IBRH11.UD2
    r"|(?i:vertical|dwn)|UP"  # wave_vertical.txt, ELC-DWN.txt, ELC-UP.txt
    r"|[BHE][NLG][ENZ12]"  # CI.CLC..HNZ.txt
    r"|[NS]\d{2,3}[EW]"  # Taft_N021E.csv
    r")(?![A-Za-z0-9])"
)


def _normalized(name: str) -> str:
    """Lower case, and Latin letters without their accents."""
    parts = unicodedata.normalize("NFKD", name.lower())
    # 'ş' becomes 's'
    return unicodedata.normalize("NFC", re.sub("(?<=[a-z])[\u0300-\u036f]", "", parts)).strip()


def direction_of(component: str) -> str:
    """``HORIZONTAL``, ``VERTICAL`` or ``UNKNOWN``."""
    name = _normalized(component)
    horizontal = azimuth_of(component) is not None or bool(_OTHER_HORIZONTAL.search(name))
    if not _VERTICAL.search(name):
        return HORIZONTAL if horizontal else UNKNOWN
    # In 'u_NS' or 'V2 N10E', a lone letter is not the direction.
    only_a_letter = not _VERTICAL.search(re.sub(r"(?<![a-z])[uv](?![a-z])(?!-?d)", " ", name))
    return HORIZONTAL if only_a_letter and azimuth_of(component) is not None else VERTICAL


def azimuth_of(component: str) -> float | None:
    """The line of a horizontal component, in degrees from north, from 0 to below 180."""
    name = _normalized(component)
    if bearing := _BEARING.search(name):
        clockwise = bearing[1] + bearing[3] in ("ne", "sw")
        return (int(bearing[2]) if clockwise else -int(bearing[2])) % 180
    if (azimuth := _AZIMUTH.fullmatch(name)) and int(azimuth[1]) <= 360:
        return int(azimuth[1]) % 180
    if _STATION_AND_AZIMUTH.search(name):
        return None
    if _NORTH.search(name):
        return 0
    return 90 if _EAST.search(name) else None


def split_file_name(name: str) -> tuple[str, str]:
    """A file's name without its component, and that component or ''."""
    matches = list(_IN_FILE_NAME.finditer(name))
    if not matches:
        return name, ""
    last = matches[-1]
    return name[: last.start()].rstrip("._- ") + name[last.end() :], last[0]
