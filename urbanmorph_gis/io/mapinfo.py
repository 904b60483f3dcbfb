"""MapInfo's MIF and MID as people have them: one missing, cut short, or saved by a text editor."""

import re
from pathlib import Path

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.locations import parts_of
from urbanmorph_gis.io.text import decode, guess_encoding, marked_encoding, with_plain_newlines

PARTS = (".mif", ".mid")
_CHARSET = r'(?im)^[ \t]*charset\s+"(\w*)"'
_CODE_PAGES = {
    **{"windowslatin2": 1250, "windowscyrillic": 1251, "windowsgreek": 1253, "windowsturkish": 1254},
    **{"windowshebrew": 1255, "windowsarabic": 1256, "windowsbalticrim": 1257, "windowsvietnamese": 1258},
    **{"windowsthai": 874, "windowsjapanese": 932, "windowssimpchinese": 936, "windowskorean": 949},
    "windowstradchinese": 950,
}


def prepare(path: Path, scratch: Path, name: str, encoding: str | None) -> tuple[Path, str | None]:
    """A copy of the pair in `scratch` that GDAL can open, and the encoding to read it in."""
    parts = {ending: part.read_bytes() for ending, part in parts_of(path, PARTS).items()}
    if ".mif" not in parts:
        raise InputError(f"{name}: the .mif file, which holds the geometry, is missing. Copy it beside this.")
    encoding = encoding or _encoding(parts, name)
    texts = {ending: with_plain_newlines(decode(data, name, encoding)) for ending, data in parts.items()}
    has_fields = re.search(r"(?im)^\s*columns\s+[1-9]", texts[".mif"])
    if has_fields and not texts.get(".mid", "").strip("\x1a") and not texts.pop(".mid", None):
        progress.warn(
            f"{name}: {path.stem}.mid is missing or empty, so its rows have no values in their fields. "
            "Copy the .mid beside it."
        )
    texts[".mif"] = re.sub(_CHARSET, 'Charset "Neutral"', texts[".mif"].lstrip(), count=1)
    for ending, text in texts.items():
        (scratch / (path.stem + ending)).write_bytes(text.rstrip("\x1a").encode())
    return scratch / f"{path.stem}.mif", "utf-8"


def _encoding(parts: dict[str, bytes], name: str) -> str:
    """Programs write Neutral or WindowsLatin1 whatever the text is in. Any other claim is believed."""
    found = re.search(_CHARSET, parts[".mif"][:500].replace(b"\0", b"").decode("latin-1"))
    charset = found[1].lower() if found else ""
    if page := _CODE_PAGES.get(charset) or "".join(re.findall(r"^codepage(\d+)", charset)):
        return f"cp{page}"
    if charset.startswith("iso8859_"):
        return charset.replace("_", "-")
    unmarked = b"\n".join(data for data in parts.values() if not marked_encoding(data))
    return guess_encoding(unmarked, name, claimed="cp1252" if charset == "windowslatin1" else None)


def check_whole(path: Path, rows: int) -> None:
    """GDAL stops without a word at the end of the shorter of the two files."""
    text, table = path.read_bytes(), path.with_suffix(".mid")
    data = re.split(rb"(?im)^\s*data\s*$", text, maxsplit=1)[-1]
    shapes = len(re.findall(rb"(?im)^(?:point|line|pline|region|arc|none)\b", data))
    records = len(table.read_bytes().strip().splitlines()) if table.exists() else 0
    if rows < records or (rows < shapes and b"collection" not in data.lower()):
        raise ValueError(f"{rows:,} of its {max(shapes, records):,} rows can be read")
