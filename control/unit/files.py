"""Reading settings, and writing files that a power cut cannot leave half written."""

import os
import tempfile
import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from control import ControlError

MAX_TOML_BYTES = 1 << 20

M = TypeVar("M", bound=BaseModel)


def read_toml(path: Path, model: type[M]) -> M:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TOML_BYTES + 1)
        if len(data) > MAX_TOML_BYTES:
            raise ControlError(f"{path}: larger than 1 MiB.")
        return model.model_validate(tomllib.loads(data.decode("utf-8-sig")))
    except OSError as error:
        raise ControlError(f"{path}: {error.strerror}.") from None
    except ValidationError as error:
        # The values are left out: some are secrets.
        causes = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise ControlError(f"{path}: {'; '.join(causes)}") from None
    except (ValueError, RecursionError) as error:
        raise ControlError(f"{path}: not valid TOML: {error}") from None


def write_atomically(path: Path, text: str, *, durable: bool = True) -> None:
    """Replace the file whole, readable by its owner alone. `durable` waits for the disk."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(text)
            if durable:
                file.flush()
                os.fsync(descriptor)
        Path(draft).replace(path)
    except OSError:
        Path(draft).unlink(missing_ok=True)
        raise
    if durable and os.name == "posix":
        directory = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)
