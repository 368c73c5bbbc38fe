"""Reading TOML files as people save them."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from control import ControlError


def load_toml(path: Path, max_bytes: int) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise ControlError(f"{path}: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise ControlError(f"{path}: larger than {max_bytes:,} bytes.")
    # Windows PowerShell writes UTF-16 when a command's output is redirected to a file.
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(data.decode("utf-16" if is_wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ControlError(f"{path}: line {line}: unknown encoding; save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise ControlError(f"{path}: not valid TOML: {error}.") from None
