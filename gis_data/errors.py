import os
from pathlib import Path


class InputError(ValueError):
    """Input that cannot be used. The message names the file and the cause."""


def require_file(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path}: no such file")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a file")


def require_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written, before the long work and not after it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is a file, not a folder for the results")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: this folder cannot be written to")
