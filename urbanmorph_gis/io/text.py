"""Deciding what encoding a file's text is in."""

import codecs
import re
from contextlib import suppress
from itertools import islice

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GUESSED = (
    *("cp1252", "cp1251", "koi8-r", "cp866", "cp1253", "cp1255", "cp1256"),
    *("gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949"),
)
_USUAL_NAMES = {"gb18030": "gbk", "big5hkscs": "cp950", "euc_jis_2004": "euc-jp"}
_MOST_SAMPLED = 2000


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


def guess_encoding(data: bytes, name: str, *, claimed: str | None = None) -> str:
    """The encoding of text that declares none. Anything but UTF-8 is a guess, and the user is told.

    `claimed` is what the file says, where programs say that whatever the text. A guess that agrees is silent.
    """
    if decodes(data, "utf-8"):
        return "utf-8"
    # No encoding puts these bytes inside a character.
    cells = (cell.strip() for cell in re.split(rb"[\x00-\x1f!-/:-?]+", data) if not cell.isascii())
    sample = b"\n".join(islice(dict.fromkeys(cells), _MOST_SAMPLED))
    likely = [] if _looks_western(sample) else [*_with_kana(sample), *_likely_encodings(sample)]
    encoding = next(encoding for encoding in (*likely, "cp1252", "latin-1") if decodes(data, encoding))
    if encoding != claimed:
        example = sample.partition(b"\n")[0].decode(encoding, errors="ignore")[:40]
        progress.warn(
            f"{name} does not say which encoding its text is in; it was read as {encoding}, giving for "
            f"example {example!r}. If that is garbled, pass --encoding."
        )
    return encoding


def _looks_western(sample: bytes) -> bool:
    """Accents stand alone or in pairs among plain letters. Detectors often mistake a few such names."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    words = [word for word in re.split(rb"[\x00-\x3f]+", sample) if not word.isascii()]
    high = b"".join(runs)
    share = len(high) / sum(map(len, words))
    if share >= 0.5 and 2 * len(re.findall(rb"[\x81-\x9f]", high)) > len(high) > 1:
        return False  # Half of a Japanese character can be a plain letter.
    if share >= 0.6 and len(high) >= 3 * len(words):
        return False  # So can half of a Chinese one.
    return sum(len(run) > 1 for run in runs) <= 0.7 * len(runs) or (share < 0.4 and max(map(len, runs)) < 3)


def _with_kana(sample: bytes) -> list[str]:
    """The detector passes over Japanese that is mostly kana, for having too few kinds of first byte."""
    texts = {key: sample.decode(key) for key in ("cp932", "euc-jp") if decodes(sample, key)}
    return [
        key
        for key, text in texts.items()
        if 2 * len(re.findall(r"[\u3041-\u30ff]", text)) > len(re.findall(r"[^\0-\x7f]", text))
    ]


def _likely_encodings(sample: bytes) -> list[str]:
    import chardet  # noqa: PLC0415 (slow to load, and seldom needed)

    found = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_GUESSED, compat_names=False)
    scores = {codecs.lookup(str(one["encoding"])).name: one["confidence"] for one in found if one["encoding"]}
    ranked = sorted(scores, key=lambda key: -scores[key])
    return [_USUAL_NAMES.get(encoding, encoding) for encoding in ranked]


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if marked is None and data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return marked


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """A whole text file as text. A byte-order mark outranks `encoding`, which outranks a guess.

    >>> decode("Töölö".encode("utf-16"), "streets.csv")
    'Töölö'
    """
    chosen = marked_encoding(data) or encoding or guess_encoding(data, name)
    try:
        return data.decode(chosen)
    except UnicodeError as error:
        raise InputError(f"{name}: its text is not valid {chosen}. Pass the right --encoding.") from error


def with_plain_newlines(text: str) -> str:
    """Line ends as Windows, an old Mac or a double conversion leaves them, made plain."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def decode_xml(data: bytes, name: str, encoding: str | None = None) -> str:
    """XML as text, without its declaration, which an editor that saves it again leaves untrue."""
    found = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data)
    with suppress(LookupError):
        if found and not decodes(data, "utf-8") and decodes(data, found[1].decode()):
            encoding = encoding or found[1].decode()
    return re.sub(r"^\s*(<\?xml[^>]*>)?", "", decode(data, name, encoding).rstrip("\x1a\0"), count=1)
