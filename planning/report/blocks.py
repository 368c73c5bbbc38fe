"""The parts that a report is made of. `report.typ` lays them out; their text stays text."""

from collections.abc import Iterable, Sequence
from typing import Any

Block = dict[str, Any]


def heading(text: str, level: int = 1, new_page: bool = False) -> Block:
    return {"kind": "heading", "text": text, "level": level, "new_page": new_page}


def paragraph(*sentences: str) -> Block:
    return {"kind": "paragraph", "text": " ".join(filter(None, sentences))}


def bullets(items: Iterable[str]) -> Block:
    return {"kind": "bullets", "items": list(items)}


def facts(rows: Iterable[tuple[str, str]]) -> Block:
    return {"kind": "facts", "rows": list(rows)}


def table(
    heads: Sequence[str], layout: str, rows: Iterable[Sequence[str]], total: Sequence[str] = ()
) -> Block:
    """`layout` has a letter for each column: `w` for text that takes the spare width, `n` for
    text that takes half as much of it, `l` for other text, `r` for numbers."""
    body = [cell for row in rows for cell in row]
    return {"kind": "table", "heads": heads, "layout": list(layout), "cells": body, "total": total}
