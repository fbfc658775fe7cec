"""Chooses among the old encodings, which a file does not name.

They agree on digits, so a wrong choice can garble a name or a heading, but no number.
"""

import re
from contextlib import suppress

# Words of the field. A wrong encoding is very unlikely to produce one of them.
_WORDS = {
    "cp932": "加速度|時間|時刻|地震|単位|成分|周期|南北|東西|上下|観測|応答|ガル",
    "euc_jp": "加速度|時間|時刻|地震|単位|成分|周期|南北|東西|上下|観測|応答|[ぁ-んァ-ン]{2}",
    "gbk": "加速度|时间|地震|单位|分量|周期|南北|东西|竖向|垂直|台站|反应谱|采样",
    "cp950": "加速度|時間|地震|單位|分量|週期|南北|東西|垂直|測站|反應譜",
    "cp949": "가속도|시간|지진|단위|성분|주기|남북|동서|수직|관측소|응답|스펙트럼",
    "cp1251": "(?i)ускорени|время|землетряс|станци|период|спектр|компонент|запись",
}
# A single character is weaker evidence, so it is tried last.
_JAPANESE_TOWN = ("euc_jp", "市|町")
_AFAD_TITLE = b"STRONG GROUND MOTION RECORDS OF T"
# Western text has its accents and signs one by one, or two within a word, as in 'ção'.
# Read as Western text, 地震 is 'µØÕð' and 東 is 'Åì'.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}"  # three bytes in a row, as in 地震
    rb"|(?<![a-zA-Z])[\xc0-\xff]{2}(?![a-zA-Z])"  # one character of two bytes, as in 東
)
# Read as Western text, Bełchatów is 'Be³chatów'.
_RARELY_WESTERN = re.compile(
    rb"[\xd0\xdd\xde\xf0\xfd\xfe]"  # Ð, Ý and Þ, where Turkish has Ğ, İ and Ş
    rb"|[a-zA-Z][\xa3\xa5\xb3\xb9\xba\xbe\xbf][a-zA-Z]"  # a sign in a word: Polish ł, Romanian ş
)
# The first byte of most characters in Shift_JIS.
_SHIFT_JIS_START = re.compile(rb"[\x81-\x9f]")
_LONG_STRETCH = re.compile(rb"[\xa0-\xff]{3}")  # 'µØÕð'
# Bytes that are usual in EUC-JP, and are no letter of Shift_JIS's half-width katakana.
_NOT_KATAKANA = re.compile(rb"[\xa1\xa4\xa5\xe0-\xfe]")
_MOST_STRETCHES = 200
_HEAD_BYTES = 2000


def choose(raw: bytes) -> tuple[list[str], bool]:
    """The encodings to try for text that is not UTF-8, and whether the first that fits is sure."""
    sample = _non_ascii_parts(raw)
    for encoding, words in (*_WORDS.items(), _JAPANESE_TOWN):
        with suppress(UnicodeDecodeError):
            if re.search(words, sample.decode(encoding)):
                return [encoding, "cp1252"], True
    if _AFAD_TITLE in raw[:_HEAD_BYTES]:
        return ["cp1254", "cp1252"], True
    is_western = not _NOT_WESTERN.search(sample)
    if _SHIFT_JIS_START.search(sample):
        return ["cp932", "cp1252"], is_western or _is_usual_shift_jis(sample)
    if not _LONG_STRETCH.search(sample):
        return ["cp1252"], is_western and not _RARELY_WESTERN.search(sample)
    if _NOT_KATAKANA.search(sample):
        return ["euc_jp", "cp932", "cp1252"], False
    return ["cp932", "cp1252"], False


def _non_ascii_parts(raw: bytes) -> bytes:
    """The first stretches of text that are not ASCII, with the letters around them."""
    # Read as Western text, a stretch is 'ção' or 'µØÕð'.
    stretches = re.finditer(rb"[\x80-\xff][\x40-\xff]{0,2000}", raw)
    return b"\n".join(
        raw[max(0, stretch.start() - 1) : stretch.end()]
        for stretch, _ in zip(stretches, range(_MOST_STRETCHES), strict=False)
    )


def _is_usual_shift_jis(sample: bytes) -> bool:
    """Chinese and Korean, read as Shift_JIS, come out mostly as half-width katakana."""
    try:
        text = sample.decode("cp932")
    except UnicodeDecodeError:
        return False
    half_width = len(re.findall("[\uff61-\uff9f]", text))
    return half_width < len(re.findall(r"[^\0-\x7f]", text)) / 2
