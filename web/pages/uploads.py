"""Keeping files that users send, under names that cannot lead out of their folder."""

import re
import secrets
import unicodedata
from pathlib import Path

from django.core.files.uploadedfile import UploadedFile

MAX_NAME_BYTES = 200


def safe_name(name: str) -> str:
    last = re.split(r"[/\\]", unicodedata.normalize("NFC", name))[-1]
    plain = "".join(c if c.isprintable() and c not in ':*?"|' else "_" for c in last).strip(". ")
    return plain.encode()[-MAX_NAME_BYTES:].decode(errors="ignore") or "file"


def save_upload(file: UploadedFile, folder: Path) -> str:
    """It takes the place of a file of that name without changing it, as plans hold links to it."""
    name, staged = safe_name(file.name or ""), folder / f".{secrets.token_hex(8)}"
    try:
        with staged.open("wb") as target:
            target.writelines(file.chunks())
        staged.replace(folder / name)
    finally:
        staged.unlink(missing_ok=True)
    return name
