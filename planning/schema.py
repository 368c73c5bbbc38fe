"""Checking the files that people write by hand, with errors that name the key and the cause."""

import difflib
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from gis_data.errors import InputError, require_file
from gis_data.notes import Notes
from gis_data.text import decode

MAX_FILE_BYTES = 5_000_000


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in sorted(table.keys() - set(known)) if isinstance(table, dict) else ():
            if cls.model_config["extra"] == "forbid" or difflib.get_close_matches(
                key, known, 1, 0.85
            ):
                raise ValueError(f"unknown key '{key}'; {suggest(key, known)}")
        return table


def suggest(word: str, known: list[str]) -> str:
    folded = {choice.casefold(): choice for choice in known}
    for close in difflib.get_close_matches(word.casefold(), folded, n=1):
        return f"did you mean '{folded[close]}'?"
    return f"the choices are: {', '.join(known)}"


def read_text(path: Path, notes: Notes | None = None) -> str:
    require_file(path)
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    return decode(path.read_bytes(), path, None, notes or Notes())


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None


Checked = TypeVar("Checked", bound=Table)


def check(shape: type[Checked], data: object, path: Path) -> Checked:
    try:
        return shape.model_validate(data, context={"folder": path.parent})
    except ValidationError as error:
        problem = error.errors()[0]
        key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in problem["loc"])
        cause = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "missing":
            cause = "this key is required"
        elif isinstance(problem["input"], str | int | float):
            cause += f" (found {problem['input']!r:.60})"
        raise InputError(": ".join(filter(None, (str(path), key.lstrip("."), cause)))) from None
