"""Which legacy code page a few non-ASCII cells are in."""

import re

from charset_normalizer import from_bytes

# In order of preference: a handful of words often fits several equally well.
LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850"]
OTHER_SCRIPTS = ["cp1251", "cp932", "cp949", "gb18030", "cp950", "cp1253", "cp1255", "cp1256"]
# Most bytes are valid in both of a pair, so a few words cannot settle which is meant.
RIVALS = {"cp949": "gb18030", "gb18030": "cp949", "cp950": "gb18030", "cp932": "gb18030"}
RUN = re.compile(rb"[\x80-\xff]+")
# Accented letters and signs of Western European text, and the units of a laboratory.
WESTERN = re.compile(
    "[\x00-\x7fÀ-ÏÑ-ÖØ-Üß-ïñ-öø-üœŒ\xa0°µ±×€£§®©½¼ªº´\u2013\u2014\u2018\u2019“”„…]|(?<=m)[²³]"  # noqa: RUF001
)


def guess_code_page(cells: list[bytes]) -> str:
    """A code page in which every cell is valid."""
    sample = b"\n".join(cells)
    # Latin scripts scatter accents among ASCII letters; others fill whole words with high bytes.
    runs = [len(run) for run in RUN.findall(sample)]
    is_latin = sum(runs) < 1.6 * len(runs)
    if is_latin and not WESTERN.sub("", sample.decode("cp1252", errors="replace")):
        return "cp1252"
    for family in (LATIN, OTHER_SCRIPTS) if is_latin else (OTHER_SCRIPTS, LATIN):
        matches = from_bytes(sample, cp_isolation=family, threshold=1.0, enable_fallback=False)
        if best := matches.best():
            page = min(set(best.could_be_from_charset) & set(family), key=family.index)
            return _korean_or_chinese(sample) or page if page in ("cp949", "gb18030") else page
    return "latin-1"


def _korean_or_chinese(sample: bytes) -> str | None:
    """They share their bytes, but Chinese read as Korean is full of Hanja and rare syllables."""
    try:
        korean, _ = sample.decode("cp949"), sample.decode("gb18030")
    except UnicodeDecodeError:
        return None
    letters = [each for each in korean if each.isalpha() and not each.isascii()]
    n_odd = sum(not _is_usual_syllable(each) for each in letters)
    return "gb18030" if n_odd > len(letters) / 5 else "cp949"


def _is_usual_syllable(letter: str) -> bool:
    """A word that Korean took from Chinese, as most of medicine's are, has few of the sounds."""
    if not "\uac00" <= letter <= "\ud7a3":
        return False
    first, rest = divmod(ord(letter) - 0xAC00, 21 * 28)
    last = rest % 28
    is_tense = first in (1, 4, 8, 10, 13, 15)
    return last in (0, 1, 4, 8, 16, 17, 21) and not (is_tense and last)
