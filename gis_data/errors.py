from pathlib import Path


class InputError(ValueError):
    """Input that cannot be used. The message names the file and the cause."""


def require_file(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path}: no such file")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a file")
