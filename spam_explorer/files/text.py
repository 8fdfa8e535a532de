"""Text as editors, Windows and spreadsheets save it, and text that is safe to hand back."""

import codecs
import os
import re
from itertools import islice
from pathlib import Path
from typing import TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]

_MARKS = (  # UTF-32 comes first, as its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SYMBOLS = "\xa0°µ²³±·×÷€£§½¼‰–—…«»„“”\u2018’"
_WESTERN = ("àâçéèêëîïôœùûü", "äöüß", "áéíñóúüºª", "áàâãçéêíóôõúºª", "àèéìòù", "åäæöøé")
_ALPHABETS = (
    *(("cp1252", letters) for letters in _WESTERN),
    *(("cp1250", letters) for letters in ("ąćęłńóśźż", "áčďéěíľňóôřšťúůýž", "áéíóöőúüű", "čćđšž")),
    ("cp1254", "çğ\u0131\u0130öşü"),
    ("cp1252", "".join(_WESTERN)),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_MIXED = "a mix of UTF-8 and cp1252"
_STRAY = re.compile("[\udc80-\udcff]")
_ACCENTED_WORD = re.compile(rb"[@-~]{0,20}[\x80-\xff][@-\xff]{0,200}")
_HALF_WIDTH = re.compile("[\uff61-\uff9f]")  # what Chinese and Korean look like in cp932
_FORMULA_STARTS = ("=", "+", "-", "@")


def read_bytes(path: FilePath, max_bytes: int) -> bytes:
    """Read a file or a pipe, and refuse one that is too large without reading the rest."""
    with Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        data = file.read(max_bytes + 1) if size <= max_bytes else b""
    if max(size, len(data)) > max_bytes:
        raise ValueError(
            f"{path} is larger than the limit of {max_bytes:,} bytes: "
            "check that it is the right file."
        )
    return data


def first_bytes(path: FilePath, count: int) -> bytes:
    """Return the start of a regular file, or nothing if there is no such file."""
    if not Path(path).is_file():
        return b""
    with Path(path).open("rb") as file:
        return file.read(count)


def read_text(path: FilePath, max_bytes: int) -> str:
    """Read and decode a file of at most `max_bytes`."""
    data = read_bytes(path, max_bytes)
    try:
        return decode(data)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a Windows code page, and drop byte-order marks."""
    encoding = encoding or detect_encoding(data)
    try:
        if encoding == _MIXED:
            text = _STRAY.sub(_as_western, data.decode("utf-8", "surrogateescape"))
        else:
            text = data.decode(encoding)
    except LookupError:
        raise ValueError(f"encoding is {encoding!r}: give one such as utf-8 or cp1250.") from None
    except UnicodeError:
        raise ValueError(f"This is not {encoding} text: save it as UTF-8.") from None
    if _CONTROL.search(text):
        raise ValueError("This is binary data, not text: save it as UTF-8 text.")
    # Files that were joined have marks in the middle, and DOS programs end with Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")


def detect_encoding(data: bytes) -> str:
    """Name the encoding of `data`. Any name that does not start with "utf" is a guess."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        words = b" ".join(m[0] for m in islice(_ACCENTED_WORD.finditer(data), 500))
        text = words.decode("utf-8", "surrogateescape")
        # A Windows program may have added a word to a UTF-8 file.
        mixed = len(re.findall("[\xa0-\u017f]", text)) >= len(_STRAY.findall(text))
        return _MIXED if mixed else _code_page(words)
    return "utf-8"


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _code_page(words: bytes) -> str:
    """Guess the code page of the words that are not ASCII."""
    # A few accented names are too little for statistics, so Latin pages go by their alphabets.
    if not re.search(rb"[\x80-\xff]{4}", words) or re.search(rb"[a-z]{2}[\xc0-\xff]", words):
        for page, letters in _ALPHABETS:
            used = {char for char in words.decode(page, "replace") if not char.isascii()}
            if used <= set(letters + letters.upper() + _SYMBOLS):
                return page
        return "cp1252"

    from charset_normalizer import from_bytes

    matches = from_bytes(b" ".join([words] * 4), cp_isolation=_OTHER_SCRIPTS)
    return next((m.encoding for m in matches if not _HALF_WIDTH.search(str(m))), "cp1252")


def without_colours(text: str) -> str:
    """Drop the codes with which a program colours its output in a terminal."""
    return re.sub(r"\x1b\[[0-9;]*m", "", text)


def as_cell(text: str) -> str:
    """Keep a user's text from being run as a formula when a spreadsheet opens a CSV file."""
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return "'" + text if risky else text
