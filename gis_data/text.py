import codecs
from pathlib import Path

from gis_data.errors import InputError


def decode_file(path: Path, line_word: str) -> str:
    """UTF-8, or UTF-16 by its mark. `line_word` is what an error calls a line of this file."""
    data = path.read_bytes()
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, {line_word} {line}: the text is not UTF-8; save it as UTF-8"
        ) from None
