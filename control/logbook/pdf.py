"""Records as PDF."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from django.utils import timezone

from control import ControlError
from control.logbook.reading import printable

MAX_ROWS = 2000
MAX_CELL_LENGTH = 1200
TIMEOUT_S = 120
LONG_WORD = re.compile(r"[^\s-]{17,}")
# In a process of its own, at low priority: the site's process must stay free to take an order.
PROGRAM = """
import os, sys, typst
if hasattr(os, "nice"):
    os.nice(10)
typst.compile(sys.argv[1], output=sys.argv[2], pdf_tags=False)
"""

_one_at_a_time = threading.Lock()


class Busy(ControlError):
    pass


@dataclass(frozen=True)
class Section:
    """Any of: named facts, a remark, and a table whose columns have these relative widths."""

    title: str
    facts: Sequence[tuple[str, str]] = ()
    remark: str = ""
    heads: Sequence[str] = ()
    widths: Sequence[int] = ()
    rows: Sequence[Sequence[str]] = ()


def typeset(title: str, sections: Sequence[Section], *, landscape: bool = False) -> bytes:
    if not _one_at_a_time.acquire(blocking=False):
        raise Busy("Another PDF is being made. Try again in a moment.")
    try:
        made = f"Uvaha · {timezone.now():%F %T} UTC"
        parts = [_fitted(section) for section in sections]
        return _compile({"title": title, "made": made, "landscape": landscape, "sections": parts})
    except (OSError, subprocess.SubprocessError) as error:
        said = getattr(error, "stderr", None) or str(error).encode()
        cause = said.decode(errors="replace").strip().splitlines()[-1][-200:]
        raise ControlError(f"The PDF could not be made: {cause}") from error
    finally:
        _one_at_a_time.release()


def _compile(document: dict[str, object]) -> bytes:
    with tempfile.TemporaryDirectory() as name:
        source, result = Path(name, "record.typ"), Path(name, "record.pdf")
        shutil.copyfile(Path(__file__).with_name(source.name), source)
        source.with_suffix(".json").write_text(json.dumps(document), "utf-8")
        command = [sys.executable, "-P", "-c", PROGRAM, str(source), str(result)]
        subprocess.run(command, check=True, capture_output=True, timeout=TIMEOUT_S)
        return result.read_bytes()


def _fitted(section: Section) -> dict[str, object]:
    return {
        **vars(section),
        "facts": [(name, _cut(value)) for name, value in section.facts],
        "rows": [[_breakable(_cut(cell)) for cell in row] for row in section.rows],
    }


def _cut(text: str) -> str:
    return printable(text if len(text) <= MAX_CELL_LENGTH else text[:MAX_CELL_LENGTH] + "…")


def _breakable(text: str) -> str:
    """With places to break a word that may be too long for its column."""
    return LONG_WORD.sub(lambda word: re.sub(r".{8}(?=.)", "\\g<0>\u200b", word[0]), text)
