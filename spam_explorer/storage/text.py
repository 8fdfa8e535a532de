"""Text as editors, Windows and spreadsheets save it, and text that is safe to hand back."""

import codecs
import os
import re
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
_FORMULA_STARTS = ("=", "+", "-", "@")


def read_bytes(path: FilePath, most_bytes: int) -> bytes:
    """Read a file or a pipe, and refuse one that is too large without reading the rest."""
    with Path(path).open("rb") as file:
        data = file.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise ValueError(
            f"{path} is larger than the limit of {most_bytes:,} bytes: "
            "check that it is the right file."
        )
    return data


def read_text(path: FilePath, most_bytes: int) -> str:
    """Read and decode a file of at most `most_bytes`."""
    data = read_bytes(path, most_bytes)
    try:
        return decode(data)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a Windows code page, and drop byte-order marks."""
    encoding = encoding or detect_encoding(data)
    try:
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
        return _code_page(b" ".join(re.findall(rb"[@-~]{0,20}[\x80-\xff][@-\xff]*", data)[:500]))
    return "utf-8"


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

    match = from_bytes(b" ".join([words] * 4), cp_isolation=_OTHER_SCRIPTS).best()
    return match.encoding if match else "cp1252"


def as_cell(text: str) -> str:
    """Keep a user's text from being run as a formula when a spreadsheet opens a CSV file."""
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return "'" + text if risky else text
