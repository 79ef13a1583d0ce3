"""Which encoding a text file has. A legacy code page is named only on strong evidence."""

import codecs
import re
from collections.abc import Callable
from functools import lru_cache

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
NAMES = {
    "utf-8": "UTF-8",
    "utf-8-sig": "UTF-8",
    "utf-16": "UTF-16",
    "utf-16-le": "UTF-16",
    "utf-16-be": "UTF-16",
    "cp1252": "Windows-1252",
    "cp932": "Shift-JIS",
    "gb18030": "GB18030",
}
_PUNCTUATION = "–—‘’“”„…•†‡°±µ×·§©®€£«»²³¹ºª½\xa0"
# Common in place names: district, city, county, province, country, capital, river and so on.
_CHINESE_PLACES = set("区市县省镇乡州国京港东江汉湖")
_JAPANESE_PLACES = set("区市県都府道町村")
_FOREIGN = re.compile(r"[^\x00-\x7f]+")


def marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark declares."""
    return next((name for mark, name in _MARKS if content.startswith(mark)), None)


@lru_cache(maxsize=8)
def detect(content: bytes) -> str | None:
    """The encoding, or None when the bytes leave it open."""
    if name := marked(content):
        return name
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if content.isascii() or _decoded(content, "utf-8") is not None:
        return "utf-8"
    # None of these separators can be the second byte of a character in the encodings tried.
    cells = (match[0] for match in re.finditer(rb"[^,;\t\r\n\"]+", content))
    sample = b"\n".join(list(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:5000])
    lines = sample.split(b"\n")
    if sum(_decoded(line, "utf-8") is not None for line in lines) > max(len(lines) / 2, 2):
        return "utf-8"  # with stray bytes, whose row the caller then names
    fits = [
        name
        for name, natural in (("cp1252", _western), ("cp932", _japanese), ("gb18030", _chinese))
        if (text := _decoded(sample, name)) is not None and natural(text)
    ]
    return fits[0] if len(fits) == 1 else None


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return None


def _western(text: str) -> bool:
    """Accents come one or two at a time within Latin words, and so does punctuation."""
    runs = list(_FOREIGN.finditer(text))
    natural = 0
    for run in runs:
        letters = [c for c in run[0] if c not in _PUNCTUATION]
        if _decoded(run[0].encode("cp1252"), "utf-8") and run[0][0] in "ÂÃâ":
            return False  # UTF-8 with a stray byte elsewhere.
        if letters:
            in_word = _beside_latin(run) or run[0] in "àéèÀÉ"
            # A capital after a small letter is another code page's small letter.
            in_word &= not (letters[0].isupper() and text[run.start() - 1 : run.start()].islower())
            natural += in_word and len(run[0]) <= 3 and all(c.isalpha() for c in letters)
        else:
            natural += len(run[0].strip("\xa0")) <= 1
    return natural >= 0.95 * len(runs)


def _beside_latin(run: re.Match[str]) -> bool:
    around = run.string[max(run.start() - 1, 0) : run.end() + 1]
    return bool(re.search("[A-Za-z]", around))


def _everyday(text: str, encoding: str, common: Callable[[bytes], bool]) -> bool:
    """Nearly all characters are everyday ones, and they do not just stand in for accents."""
    runs = list(_FOREIGN.finditer(text))
    codes = [c.encode(encoding, "replace") for run in runs for c in run[0]]
    words = sum(len(run[0]) > 1 or not _beside_latin(run) for run in runs)
    usual = sum(len(code) == 2 and common(code) for code in codes)
    return words > len(runs) / 2 and usual >= 0.85 * len(codes)


def _japanese(text: str) -> bool:
    # Punctuation, kana and the first level of kanji.
    return _everyday(text, "cp932", lambda code: code[0] <= 0x83 or 0x88 <= code[0] <= 0x98)


def _chinese(text: str) -> bool:
    if _CHINESE_PLACES & set(text):
        return _everyday(text, "gb2312", lambda code: code[0] <= 0xA3 or code[0] >= 0xB0)
    # Korean and EUC-JP use the same bytes as GB2312's everyday characters; Korean's end at C8.
    codes = "".join(_FOREIGN.findall(text)).encode("gb18030")
    if max(codes[::2]) <= 0xC8 or _JAPANESE_PLACES & set(codes.decode("euc_jp", "ignore")):
        return False
    return _everyday(text, "gb2312", lambda code: code[0] <= 0xA3 or 0xB0 <= code[0] <= 0xD7)
