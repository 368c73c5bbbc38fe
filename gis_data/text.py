"""Bytes to text, whatever code page they were saved in."""

import codecs
import re
from pathlib import Path

from gis_data.errors import InputError
from gis_data.notes import Note, Notes

MARKS = (  # UTF-32's begin like UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
COMMON_CYRILLIC = set("оаниівертскл")  # about two thirds of any Ukrainian or Russian text
LATIN_SIGNS = set("°ºª²³µ€£§«»·´‘’“”„–—…×±½¿¡©®™•\xa0")
LATIN_WORDS = {word.encode("latin-1") for word in "àèé"}
CYRILLIC = re.compile("[А-яЁёІіЇїЄєҐґ№]")


def decode(data: bytes, path: Path, encoding: str | None, notes: Notes) -> str:
    """A byte-order mark settles the matter; then `encoding`; then the bytes themselves."""
    marked = next((name for marks, name in MARKS if data.startswith(marks)), None)
    chosen = marked or (encoding and find_codec(encoding, path)) or guess(data, path, notes)
    try:
        return data.decode(chosen).lstrip("\ufeff")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: the text is not {chosen}; give its `encoding`"
        ) from None


def find_codec(name: str, path: Path) -> str:
    """Also knows the spellings of a shapefile's .cpg, such as "ANSI 1251" and "88591"."""
    plain = re.sub(r"^(ansi|oem|win)[ -]*(?=\d)", "", name.strip().lower())
    plain = re.sub(r"^8859-?", "iso8859-", plain)
    plain = {"65001": "utf-8"}.get(plain, f"cp{plain}" if plain.isdigit() else plain)
    try:
        "".encode(plain)  # refuses codecs such as zlib, which lookup would give
        return codecs.lookup(plain).name
    except (LookupError, ValueError):
        raise InputError(f"{path}: the encoding '{name:.40}' is not known; try cp1251") from None


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def guess(data: bytes, path: Path, notes: Notes) -> str:
    head = data[:2000]
    if head.count(0) > len(head) / 10 and head[::2].count(0) != head[1::2].count(0):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if is_utf8(data):
        return "utf-8"
    start = max(0, _first_high_byte(data) - 100)
    words = re.findall(rb"[A-Za-z\x80-\xff]+", data[start : start + 1_000_000])
    words = [word for word in words if not word.isascii()]
    encoding = _code_page(words)
    if encoding is None:
        line = data.count(b"\n", 0, _first_high_byte(data)) + 1
        raise InputError(
            f"{path}: the text (first at line {line}) is none of UTF-8, cp1251, cp866 and "
            "Latin-1, or is a mix of them; give its `encoding`"
        )
    notes.warnings.append(
        Note.of(
            "{file}: the text is taken as {encoding}, which gives “{sample}”; "
            "if that is wrong, give its `encoding`.",
            file=path.name,
            encoding=encoding,
            sample=max(words[:50], key=len).decode(encoding, "replace")[:40],
        )
    )
    return encoding


def _first_high_byte(data: bytes) -> int:
    found = re.search(rb"[\x80-\xff]", data)
    return found.start() if found else 0


def _code_page(words: list[bytes]) -> str | None:
    """Cyrillic fills whole words with high bytes; western accents stand among plain letters."""
    joined = b" ".join(words)
    high = bytes(byte for byte in joined if byte > 127)
    if sum(len(word) for word in words if is_utf8(word) and len(word) > 5) > len(high) / 10:
        return None
    letters = sum(letter not in LATIN_SIGNS for letter in high.decode("cp1252", "replace"))
    in_runs = sum(map(len, re.findall(rb"[\x80-\x9f\xa1-\xff]{3,}", joined)))
    whole = [word for word in words if word not in LATIN_WORDS]
    alone = sum(len(word) for word in whole if min(word) >= 0xC0 or word == b"\xb9")
    if b"\xb9" in words or (letters and max(in_runs, alone) > letters / 2):
        best = max(("cp1251", "cp866"), key=lambda name: _cyrillic_score(high, name))
        if _cyrillic_score(high, best) >= (0.4 if letters > 30 else 0):
            return best
    western = all(
        sign.isalpha() or sign in LATIN_SIGNS for sign in high.decode("cp1252", "replace")
    )
    return "cp1252" if western and in_runs <= letters / 2 else None


def _cyrillic_score(high: bytes, encoding: str) -> float:
    signs = [sign for sign in high.decode(encoding, "replace") if sign not in LATIN_SIGNS]
    if sum(not CYRILLIC.match(sign) for sign in signs) > len(signs) / 20:
        return -1
    return sum(sign.lower() in COMMON_CYRILLIC for sign in signs) / max(1, len(signs))
