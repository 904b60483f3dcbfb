"""Deciding what encoding a file's text is in."""

import codecs
import re

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_encoding(encoding: str) -> str:
    """The name of an encoding, spelt so that both Python and GDAL know it."""
    try:
        "a".encode(encoding)
    except LookupError:
        raise InputError(f"Unknown --encoding {encoding!r}. Try utf-8, cp1252, latin-1 or gbk.") from None
    return codecs.lookup(encoding).name.replace("_", "-").replace("mac-roman", "macintosh")


def decodes(data: bytes, encoding: str) -> bool:
    """Whether `data` is valid in `encoding`."""
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def guess_encoding(data: bytes, name: str) -> str:
    """The encoding of text that declares none. Anything but UTF-8 is a guess, and the user is told."""
    if decodes(data, "utf-8"):
        return "utf-8"
    # Western accents stand alone among plain letters; Chinese takes two high bytes a character.
    runs = re.findall(rb"[\x80-\xff]+", data)
    chinese = sum(len(run) > 1 for run in runs) > 0.7 * len(runs) and decodes(data, "gbk")
    encoding = "gbk" if chinese else "cp1252" if decodes(data, "cp1252") else "latin-1"
    word = next(word for word in re.split(rb"[\x00-\x3f]+", data) if not word.isascii())
    progress.warn(
        f"{name} does not say which encoding its text is in; it was read as {encoding}, giving for example "
        f"{word[:40].decode(encoding, errors='ignore')!r}. If that is garbled, pass --encoding."
    )
    return encoding


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """A whole text file as text. A byte-order mark outranks `encoding`, which outranks a guess.

    >>> decode("Töölö".encode("utf-16"), "streets.csv")
    'Töölö'
    """
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if not (marked or encoding) and b"\0" in data[:2]:
        marked = "utf-16-le" if data[0] else "utf-16-be"
    chosen = marked or encoding or guess_encoding(data, name)
    try:
        return data.decode(chosen)
    except UnicodeError as error:
        raise InputError(f"{name}: its text is not valid {chosen}. Pass the right --encoding.") from error
